-- The one way by which trips reach a matcher: the fields of ridedb/matchers/demand.py.

-- A set's trips, a sample of them, or those named, in the order of writing. In a set with roles or
-- seats a blank role is 'either'; in any other, cars are taxis and the role is null.
CREATE OR REPLACE FUNCTION ridedb_internal.trips_to_match(
    set_id int, sample bigint, seed bigint, named text[]
) RETURNS TABLE (
    trip text, person text, has_person boolean, party int, role text, activity text, place text,
    is_flexible boolean, origin int, origin_walk_node int, origin_walk_snap_m float8,
    origin_lon float8, origin_lat float8, destination int, destination_lon float8,
    destination_lat float8, own_depart_s float8, own_arrive_s float8, own_arrive_by_s float8,
    own_walk_m float8, own_walk_s float8, own_delay_s float8, own_delay_share float8,
    own_detour_share float8, own_seats float8, own_depart_by_s float8, own_arrive_after_s float8,
    own_max_ride_s float8, own_stop_s float8, own_booked_s float8
)
LANGUAGE sql STABLE AS $$
    WITH given AS NOT MATERIALIZED (
        SELECT * FROM ridedb_internal.trips WHERE trips.set_id = trips_to_match.set_id
    ), taken AS MATERIALIZED (
        SELECT * FROM given
        WHERE named IS NULL OR trip IN (SELECT unnest(named))
        ORDER BY CASE WHEN sample IS NOT NULL THEN ridedb_internal.draw(seed, 'sample:' || trip) END
        LIMIT sample
    ), kinds AS MATERIALIZED (
        SELECT activity, NOT fixed_place AS is_flexible
        FROM (SELECT DISTINCT activity FROM taken WHERE activity IS NOT NULL) AS wanted,
            ridedb_internal.fixedness_of(activity)
    )
    SELECT trip, person, has_person, party,
        CASE WHEN car_seats = 0 THEN 'rider' ELSE coalesce(role,
            (SELECT 'either' FROM given WHERE num_nonnulls(role, car_seats) > 0 LIMIT 1)) END,
        activity, place, coalesce(is_flexible, false), origin_node, origin_walk_node,
        origin_walk_snap_m, ST_X(origin), ST_Y(origin), destination_node, ST_X(destination),
        ST_Y(destination), date_part('epoch', depart_at), date_part('epoch', arrive_at),
        date_part('epoch', arrive_by_at), max_walk_m, max_walk_s, max_delay_s, max_delay_share,
        max_detour_share, car_seats, date_part('epoch', depart_by_at),
        date_part('epoch', arrive_after_at), max_ride_s, stop_s, date_part('epoch', booked_at)
    FROM taken LEFT JOIN kinds USING (activity)
    ORDER BY seq
$$;
