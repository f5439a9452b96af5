-- A service's day, on its way to become a run.

-- The fields of ridedb/results/day.py. It is one statement, so the worker need not hold still.
CREATE OR REPLACE FUNCTION ridedb_internal.service_day(
    name text, from_at timestamptz, until_at timestamptz
) RETURNS TABLE (from_s float8, until_s float8, requests jsonb, calls jsonb, vehicles jsonb)
LANGUAGE sql STABLE AS $$
    WITH asked AS MATERIALIZED (
        SELECT * FROM ridedb_internal.requests
        WHERE service = name AND depart_at >= from_at AND depart_at < until_at
            AND state IS NOT NULL AND answered_at IS NOT NULL
    ), span AS MATERIALIZED (
        SELECT from_at AS first_at, greatest(until_at, max(expected_dropoff_at)) AS last_at FROM asked
    ), made AS (
        SELECT calls.* FROM ridedb_internal.service_calls AS calls, span
        WHERE service = name AND begin_at BETWEEN first_at AND last_at
        UNION ALL (
            SELECT DISTINCT ON (vehicle) * FROM ridedb_internal.service_calls
            WHERE service = name AND begin_at < from_at
            ORDER BY vehicle, id DESC)
    )
    SELECT date_part('epoch', from_at), date_part('epoch', until_at), (
        SELECT jsonb_agg(jsonb_build_object(
            'request', request, 'status', status, 'reason', reason, 'vehicle', vehicle, 'state', state,
            'dropoff_node', CASE WHEN state ? 'dropoff_node' THEN ridedb_internal.node_again(
                (state -> 'dropoff_node')::int, dropoff) END) ORDER BY id)
        FROM asked
    ), (
        SELECT coalesce(jsonb_agg(jsonb_build_object(
            'vehicle', vehicle, 'kind', kind, 'request', request,
            'node', ridedb_internal.node_again(node, geom), 'arrive_s', date_part('epoch', arrive_at),
            'begin_s', date_part('epoch', begin_at), 'depart_s', date_part('epoch', depart_at)
        ) ORDER BY id), '[]')
        FROM made
    ), (
        SELECT coalesce(jsonb_object_agg(vehicle, jsonb_build_object(
            'status', status, 'aboard', aboard, 'node', ridedb_internal.node_again(node, geom),
            'stops', ridedb_internal.stops_again(stops), 'state', state)), '{}')
        FROM ridedb_internal.service_vehicles WHERE service = name
    )
$$;

-- A new set of trips. The points were near enough to the streets when they were asked for.
CREATE OR REPLACE FUNCTION ridedb_internal.store_requests(name text, new_set text, trips jsonb)
RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('ridedb.max_snap_m', '1e7', true);
    INSERT INTO ridedb.trips (
        set_name, trip, person, party, activity, origin, destination, depart_at, depart_by,
        arrive_after, arrive_by, max_ride_s, stop_time_s, max_walk_m, max_walk_s, max_delay_s,
        max_delay_share, place, origin_zone, destination_zone, booked_at)
    SELECT new_set, request, person, party, activity, from_point, to_point,
        -- Whoever joins a queue late cannot be asked to have left before it.
        least(coalesce(to_timestamp(value::float8), depart_at), depart_by, arrive_by), depart_by,
        arrive_after, arrive_by, max_ride_s, stop_time_s, max_walk_m, max_walk_s, max_delay_s,
        max_delay_share, place, origin_zone, destination_zone,
        requested_at
    FROM jsonb_each_text(trips) AS given
    JOIN ridedb_internal.requests ON (service, request) = (name, key)
    ORDER BY id;
    UPDATE ridedb_internal.sets SET source = 'service' WHERE sets.name = new_set;
END
$$;
