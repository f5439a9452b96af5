-- What `match trips` asks of the database.

-- The set's trips, a sample of them, or those named. In a set with roles a blank one is 'either';
-- in any other, cars are taxis and the role is null.
CREATE OR REPLACE FUNCTION ridedb_internal.trips_to_pool(
    set_id int, sample bigint, seed bigint, named text[] DEFAULT NULL
) RETURNS TABLE (
    trip text, seq int, person text, party int, role text, activity text, place text,
    is_flexible boolean, depart_s float8, arrive_s float8, max_delay_s float8,
    max_delay_share float8, origin_node int, destination_node int
)
LANGUAGE sql STABLE AS $$
    WITH given AS NOT MATERIALIZED (
        SELECT * FROM ridedb_internal.trips WHERE trips.set_id = trips_to_pool.set_id
    ), kinds AS MATERIALIZED (
        SELECT activity, NOT fixed_place AS is_flexible
        FROM (SELECT DISTINCT activity FROM given WHERE activity IS NOT NULL) AS wanted,
            ridedb_internal.fixedness_of(activity)
    )
    SELECT trip, seq, person, party,
        coalesce(role, (SELECT 'either' FROM given WHERE role IS NOT NULL LIMIT 1)),
        activity, place, coalesce(is_flexible, false), date_part('epoch', depart_at),
        date_part('epoch', arrive_at), max_delay_s, max_delay_share, origin_node, destination_node
    FROM given LEFT JOIN kinds USING (activity)
    WHERE named IS NULL OR trip = ANY(named)
    ORDER BY CASE WHEN sample IS NOT NULL THEN ridedb_internal.draw(seed, 'sample:' || trip) END, seq
    LIMIT sample
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.all_streets_sql() RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT ridedb_internal.edges_sql('drive', ST_Expand(extent, 1), false) FROM ridedb_internal.region
$$;

-- The best drives from each source to the stops that it reaches without passing another. Any best
-- drive between stops is a chain of these links, so they make a graph of the stops alone. The edges
-- out of a stop leave from a made-up node, so that no search goes through it.
CREATE OR REPLACE FUNCTION ridedb_internal.stop_links(sources int[], stops int[], limit_s float8)
RETURNS TABLE (source int, target int, weight bigint)
LANGUAGE sql STABLE AS $$
    SELECT found.source - 1000000000, found.node, found.weight::bigint
    FROM ridedb_internal.search_around(
        format(
            'SELECT id, tail + 1000000000 * (tail = ANY(%L::int[]))::int AS source,'
            ' head AS target, weight AS cost, -1 AS reverse_cost FROM (%s) AS edge,'
            ' LATERAL (VALUES (source, target, cost), (target, source, reverse_cost))'
            ' AS way (tail, head, weight) WHERE weight >= 0',
            stops, ridedb_internal.all_streets_sql()),
        ARRAY(SELECT 1000000000 + unnest(sources)),
        ridedb_internal.weight_limit('drive', limit_s)) AS found
    WHERE found.node = ANY(stops)
$$;

-- The drives from each source to the stops within a limit, along those links or else the streets.
-- Where many nodes are stops, this is several times cheaper than asking for pairs. Times are
-- free-flow tenths of a millisecond, and a source's drive to itself may be left out.
CREATE OR REPLACE FUNCTION ridedb_internal.drive_rows(
    sources int[], limit_s float8, stops int[],
    link_sources text DEFAULT NULL, link_targets text DEFAULT NULL, link_weights text DEFAULT NULL
) RETURNS TABLE (source int, target int, ticks int, centimetres int)
LANGUAGE sql STABLE AS $$
    SELECT found.source, found.node, (ridedb_internal.seconds_of('drive', found.weight) * 1e4)::int,
        (ridedb_internal.metres_of('drive', found.weight) * 100)::int
    FROM ridedb_internal.search_around(
        CASE WHEN link_sources IS NULL THEN ridedb_internal.all_streets_sql() ELSE format(
            'SELECT 1 AS id, unnest(%L::int[]) AS source, unnest(%L::int[]) AS target,'
            ' unnest(%L::bigint[])::float8 AS cost, -1 AS reverse_cost',
            link_sources, link_targets, link_weights) END,
        sources, ridedb_internal.weight_limit('drive', least(limit_s, 2e5))) AS found
    WHERE found.node = ANY(stops)
$$;
