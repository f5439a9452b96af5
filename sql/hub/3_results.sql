-- What `match hub` adds to a run.

CREATE OR REPLACE FUNCTION ridedb_internal.store_hub_pools(run int, hub int, pools jsonb)
RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts, geom)
    SELECT run, 'pool', listed.facts, nodes.geom
    FROM jsonb_array_elements(pools) WITH ORDINALITY AS listed (facts, n), ridedb_internal.nodes
    WHERE nodes.id = hub
    ORDER BY listed.n
$$;

CREATE OR REPLACE VIEW ridedb.pools AS
SELECT id, run_id, to_timestamp((facts ->> 'leaves_s')::float8) AS at_hub,
    jsonb_array_length(facts -> 'trips') - (facts ->> 'rolled_over')::int AS trips,
    (facts ->> 'taxis')::int AS taxis, (facts ->> 'rolled_over')::int AS rolled_over,
    (facts ->> 'speed_share')::float8 AS speed_share, (facts ->> 'seconds')::float8 AS seconds,
    geom::geometry(Point, 4326) AS geom
FROM ridedb_internal.run_details
WHERE kind = 'pool';

SELECT ridedb_internal.describe_view(
    'ridedb.pools', 'Trips that `match hub` matched with each other.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    at_hub: When its taxis leave the hub; with --to-hub, when they reach it.
    trips: The trips in its taxis, including those that rolled over into it.
    taxis: How many taxis they take.
    rolled_over: Further trips that found no partner in it and waited for the next pool.
    speed_share: Its taxis' speed as a share of free flow.
    seconds: Seconds of computing: its own search, and its part of the routing for all pools.
    geom: The hub's stop node.
$$);

-- A trip, and then those that were in a pool with it (or the named one), the likeliest partners
-- first: by what bars the two, and then by the detour in straight lines.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_neighbours(
    run int, set_id int, own_trip text, named text, to_hub boolean, seats int, seed bigint,
    willing_share float8
) RETURNS TABLE (trip text, solo_s float8, speed_share float8, willing_draw float8, leaves_s float8)
LANGUAGE sql STABLE AS $$
    WITH met AS MATERIALIZED (
        SELECT DISTINCT ON (listed.trip) listed.trip, (facts ->> 'speed_share')::float8 AS share,
            (facts ->> 'leaves_s')::float8 AS leaves_s
        FROM ridedb_internal.run_details, jsonb_array_elements_text(facts -> 'trips') AS listed (trip)
        WHERE run_id = run AND kind = 'pool' AND facts -> 'trips' ? own_trip
            AND (named IS NULL OR listed.trip IN (own_trip, named))
        ORDER BY listed.trip, id
    ), placed AS MATERIALIZED (
        SELECT trips.trip, trips.party, trips.seq, met.share, met.leaves_s, solo_s,
            point(door.x, door.y) AS at,
            point(door.x, door.y) <-> point(hub.x, hub.y) AS far_m,
            ridedb_internal.draw(seed, 'willing:' || met.trip) AS draw
        FROM met
        JOIN ridedb_internal.trips ON trips.set_id = hub_neighbours.set_id AND trips.trip = met.trip
        JOIN ridedb.matches ON matches.run_id = run AND matches.trip = met.trip
        JOIN ridedb_internal.nodes AS hub ON hub.id = CASE WHEN to_hub THEN to_node ELSE from_node END
        JOIN ridedb_internal.nodes AS door ON door.id = CASE WHEN to_hub THEN from_node ELSE to_node END
        WHERE from_node <> to_node
    )
    SELECT other.trip, other.solo_s, other.share, other.draw, other.leaves_s
    FROM placed AS own, placed AS other
    WHERE own.trip = own_trip
    ORDER BY other.trip <> own_trip,
        (own.party + other.party > seats)::int + (other.draw >= willing_share)::int,
        (least(own.far_m, other.far_m) + (own.at <-> other.at)) / greatest(own.far_m, other.far_m, 1),
        other.seq
$$;

-- Of the run's other trips that need a taxi, the named one or the one whose time is nearest.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_nearest_in_time(
    run int, set_id int, own_trip text, named text, to_hub boolean
) RETURNS TABLE (trip text, later_s float8)
LANGUAGE sql STABLE AS $$
    WITH timed AS MATERIALIZED (
        SELECT matches.trip, trips.seq, CASE
            WHEN to_hub THEN least(date_part('epoch', trips.arrive_by_at), coalesce(
                date_part('epoch', trips.arrive_at), date_part('epoch', trips.depart_at) + solo_s))
            ELSE coalesce(
                date_part('epoch', trips.depart_at), date_part('epoch', trips.arrive_at) - solo_s)
        END AS wished_s
        FROM ridedb.matches
        JOIN ridedb_internal.trips
            ON trips.set_id = hub_nearest_in_time.set_id AND trips.trip = matches.trip
        WHERE run_id = run AND from_node <> to_node
    )
    SELECT other.trip, other.wished_s - own.wished_s
    FROM timed AS own JOIN timed AS other ON other.trip <> own.trip
    WHERE own.trip = own_trip AND coalesce(other.trip = named, true)
    ORDER BY abs(other.wished_s - own.wished_s), other.seq
    LIMIT 1
$$;
