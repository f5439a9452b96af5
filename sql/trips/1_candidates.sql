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
