-- What `match fleet` adds to a run.

-- From the temporary tables plan_vehicles and plan_calls, once the plan's rides are stored.
CREATE OR REPLACE FUNCTION ridedb_internal.store_fleet(run int) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts, geom)
    SELECT run, 'vehicle', to_jsonb(car) - 'number', nodes.geom
    FROM pg_temp.plan_vehicles AS car
    JOIN ridedb_internal.nodes ON nodes.id = car.node
    ORDER BY car.number;

    INSERT INTO ridedb_internal.vehicle_stops (
        run_id, vehicle, seq, kind, trip, arrive_at, begin_at, depart_at, aboard, ride_id, node, geom)
    SELECT run, vehicle.vehicle, call.seq, call.kind, call.trip, to_timestamp(arrive_s),
        to_timestamp(begin_s), to_timestamp(depart_s), aboard, ride.id, call.node, nodes.geom
    FROM pg_temp.plan_calls AS call
    JOIN pg_temp.plan_vehicles AS vehicle USING (number)
    JOIN ridedb_internal.nodes ON nodes.id = call.node
    LEFT JOIN pg_temp.plan_ride_ids AS ride USING (ride)
    ORDER BY number, call.seq;
    ANALYZE (SKIP_LOCKED) ridedb_internal.vehicle_stops (run_id, vehicle, seq, trip, ride_id);
END
$$;

CREATE OR REPLACE VIEW ridedb.vehicle_stops AS
SELECT id, run_id, vehicle, seq, kind, trip, arrive_at, begin_at, depart_at, aboard, ride_id, geom
FROM ridedb_internal.vehicle_stops;

SELECT ridedb_internal.describe_view(
    'ridedb.vehicle_stops', 'What each vehicle of `match fleet` does, if it sets out at all.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    vehicle: The vehicle's id, as it was given.
    seq: Its place in the vehicle's day, from 1.
    kind: start, pickup, dropoff, end, or rebalance: where it waits for demand or turns off its way.
    trip: The trip that gets in or out.
    arrive_at: When the vehicle gets there.
    begin_at: When the pick-up or drop-off begins.
    depart_at: When the vehicle leaves.
    aboard: People in it as it leaves.
    ride_id: The ride by which it got there. An empty drive is a ride with no riders.
    geom: The stop node.
$$);
