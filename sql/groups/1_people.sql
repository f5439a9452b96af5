-- Who takes part in `match groups`, and where they may go and meet.

-- The sampled trips in the file's order; times are seconds since 1970. A trip `is_fixed` if it has
-- a destination of its own and no activity that could be done anywhere else.
CREATE OR REPLACE FUNCTION ridedb_internal.group_people(set_id int, sample int, seed bigint)
RETURNS TABLE (
    trip text, person text, activity text, party int, node int, x float8, y float8,
    depart_s float8, arrive_s float8, max_detour_share float8, destination_node int, place text,
    is_fixed boolean
)
LANGUAGE sql STABLE AS $$
    WITH sampled AS (
        SELECT * FROM ridedb_internal.trips
        WHERE trips.set_id = group_people.set_id
        ORDER BY ridedb_internal.draw(seed, 'sample:' || trip)
        LIMIT sample
    ), flexible AS (
        SELECT activity
        FROM (SELECT DISTINCT activity FROM sampled WHERE activity IS NOT NULL) AS named,
            ridedb_internal.fixedness_of(activity) AS fixedness
        WHERE NOT fixedness.fixed_place AND EXISTS (
            SELECT FROM ridedb_internal.categories_of(activity)
            JOIN ridedb_internal.places USING (category))
    )
    SELECT trip, person, sampled.activity, party, origin_node, nodes.x, nodes.y,
        date_part('epoch', depart_at), date_part('epoch', arrive_at), max_detour_share,
        destination_node, place, flexible.activity IS NULL AND destination_node IS NOT NULL
    FROM sampled
    JOIN ridedb_internal.nodes ON nodes.id = origin_node
    LEFT JOIN flexible ON flexible.activity = sampled.activity
    ORDER BY seq
$$;

-- An activity's places, or a seeded draw of them. A smaller draw is part of a larger one.
CREATE OR REPLACE FUNCTION ridedb_internal.group_places(activity text, sample int, seed bigint)
RETURNS TABLE (place text, node int)
LANGUAGE sql STABLE AS $$
    SELECT place, node
    FROM (
        SELECT place, min(node) AS node
        FROM ridedb_internal.categories_of(activity)
        JOIN ridedb_internal.places USING (category)
        GROUP BY place
        ORDER BY ridedb_internal.draw(seed, 'sample-place:' || place)
        LIMIT sample
    ) AS drawn
    ORDER BY place COLLATE "C"
$$;

-- The places that `--meet-at` names: a category, or those of an activity of that name.
CREATE OR REPLACE FUNCTION ridedb_internal.meeting_places(meet_at text)
RETURNS TABLE (place text, name text, node int)
LANGUAGE sql STABLE STRICT AS $$
    SELECT place, name, node FROM ridedb_internal.places
    WHERE category = meet_at
        OR NOT EXISTS (SELECT FROM ridedb_internal.places WHERE category = meet_at)
            AND category IN (SELECT category FROM ridedb_internal.categories_of(meet_at))
$$;
