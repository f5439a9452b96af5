-- What `explain` reads of a fleet's run.

-- The vehicles that come nearest to a node between two moments, by straight lines and by the clock.
-- Each stands at its first row from the start of its duty, and at its last until the end.
CREATE OR REPLACE FUNCTION ridedb_internal.vehicles_near(
    run int, near_node int, from_s float8, until_s float8, most int
) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH cars AS MATERIALIZED (
        SELECT id, facts->>'vehicle' AS vehicle, (facts->>'node')::int AS node,
            (facts->>'from_s')::float8 AS on_s, (facts->>'until_s')::float8 AS off_s
        FROM ridedb_internal.run_details WHERE run_id = run AND kind = 'vehicle'
    ), stays AS MATERIALIZED (
        SELECT vehicle, node, kind,
            CASE WHEN kind <> 'start' THEN date_part('epoch', arrive_at) END AS came_s,
            CASE WHEN kind <> 'end' THEN date_part('epoch', depart_at) END AS left_s
        FROM ridedb_internal.vehicle_stops
        WHERE run_id = run AND (kind IN ('start', 'end')
            OR arrive_at < to_timestamp(until_s + 3600) AND depart_at > to_timestamp(from_s - 3600))
    )
    SELECT vehicle
    FROM cars
    LEFT JOIN stays USING (vehicle)
    JOIN ridedb_internal.nodes AS here ON here.id = coalesce(stays.node, cars.node)
    JOIN ridedb_internal.nodes AS there ON there.id = near_node
    GROUP BY cars.id, vehicle
    -- In a town, a car gains about 5 m a second as the crow flies.
    ORDER BY min(
        sqrt((here.x - there.x) ^ 2 + (here.y - there.y) ^ 2) / 5 + greatest(
            0, coalesce(came_s, on_s) - until_s, from_s - coalesce(left_s, off_s))), cars.id
    LIMIT most
$$;

-- Where the drive to a row might have been broken off: its stop nodes, and how far each is.
CREATE OR REPLACE FUNCTION ridedb_internal.stops_passed(run int, vehicle text, seq int)
RETURNS TABLE (node int, metres float8, stop_s float8)
LANGUAGE sql STABLE AS $$
    SELECT step.node, step.metres, nodes.stop_s
    FROM (
        SELECT max(ride_id) FILTER (WHERE seq = stops_passed.seq) AS ride_id,
            array_agg(ride_id) AS rides
        FROM ridedb_internal.vehicle_stops
        WHERE run_id = run AND vehicle = stops_passed.vehicle AND seq <= stops_passed.seq
    ) AS so_far
    JOIN ridedb_internal.ride_stops AS stop ON stop.ride_id = so_far.ride_id
        AND stop.seq = 1 + cardinality(array_positions(so_far.rides, so_far.ride_id))
    CROSS JOIN LATERAL (
        SELECT seq, node, sum(metres) OVER (ORDER BY seq) AS metres
        FROM ridedb_internal.drive_steps(stop.path)
    ) AS step
    JOIN ridedb_internal.nodes ON nodes.id = step.node AND nodes.is_stop
    ORDER BY step.seq
$$;
