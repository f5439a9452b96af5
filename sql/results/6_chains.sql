-- A run's rides as vehicles' days. ridedb/results/chain.py stages them in the temporary tables chain_*.

CREATE OR REPLACE FUNCTION ridedb_internal.rides_to_chain(run int)
RETURNS TABLE (
    id int, start_node int, end_node int, start_s float8, end_s float8, speed_share float8
)
LANGUAGE sql STABLE AS $$
    SELECT id, nodes[1], nodes[cardinality(nodes)], date_part('epoch', depart_at),
        date_part('epoch', arrive_at), speed_share
    FROM ridedb.rides JOIN (
        SELECT ride_id AS id, array_agg(node ORDER BY seq) AS nodes
        FROM ridedb_internal.ride_stops WHERE run_id = run GROUP BY ride_id
    ) AS stops USING (id)
    WHERE run_id = run
    ORDER BY depart_at, arrive_at, id
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.store_chain(run int, max_gap_s float8) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    -- Of two chains made at once, the later replaces the earlier.
    PERFORM FROM ridedb.runs WHERE id = run FOR NO KEY UPDATE;
    DELETE FROM ridedb_internal.run_details WHERE run_id = run AND kind IN ('chain', 'chained_ride');
    WITH links AS MATERIALIZED (
        SELECT link.*, row_number() OVER (PARTITION BY vehicle ORDER BY n) AS seq,
            coalesce(route.metres, 0) AS empty_m, route.path::int[]
        FROM pg_temp.chain_links AS link LEFT JOIN pg_temp.chain_routes AS route USING (source, target)
    ), stored AS (
        INSERT INTO ridedb_internal.run_details (run_id, kind, facts, geom)
        SELECT run, 'chained_ride', jsonb_build_object(
                'ride_id', ride_id, 'vehicle', vehicle, 'seq', seq, 'empty_s', empty_s,
                'empty_m', empty_m),
            line.geom
        FROM links, ridedb_internal.line_along(target::int, coalesce(path, '{}')) AS line
        ORDER BY vehicle, seq
    )
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts)
    SELECT run, 'chain', jsonb_build_object(
        'max_gap_s', max_gap_s, 'rides', count(*), 'vehicles', coalesce(max(vehicle), 0),
        'empty_hours', coalesce(sum(empty_s::numeric), 0) / 3600,
        'empty_km', coalesce(sum(empty_m::numeric), 0) / 1000)
    FROM links;
    ANALYZE (SKIP_LOCKED) ridedb_internal.run_details (run_id, kind);
END
$$;

CREATE OR REPLACE VIEW ridedb.chains AS
SELECT id, run_id, (facts ->> 'max_gap_s')::float8 AS max_gap_s, (facts ->> 'rides')::int AS rides,
    (facts ->> 'vehicles')::int AS vehicles, (facts ->> 'empty_hours')::float8 AS empty_hours,
    (facts ->> 'empty_km')::float8 AS empty_km
FROM ridedb_internal.run_details
WHERE kind = 'chain';

SELECT ridedb_internal.describe_view(
    'ridedb.chains', 'The figures of a run''s latest `ridedb chain`.', $$
    id: Unique number of the row.
    run_id: The run whose rides were chained.
    max_gap_s: The most seconds allowed from one ride's end to the next one's start.
    rides: How many rides were chained: all of the run's.
    vehicles: The fewest vehicles that can drive them.
    empty_hours: The least driving between rides, for so many vehicles.
    empty_km: The length of that driving.
$$);

CREATE OR REPLACE VIEW ridedb.chained_rides AS
SELECT link.id, link.run_id, rides.id AS ride_id, (facts ->> 'vehicle')::int AS vehicle_number,
    (facts ->> 'seq')::int AS seq, rides.depart_at, rides.arrive_at,
    (facts ->> 'empty_s')::float8 AS empty_s, (facts ->> 'empty_m')::float8 AS empty_m,
    link.geom::geometry(LineString, 4326) AS geom
FROM ridedb_internal.run_details AS link
JOIN ridedb.rides ON rides.id = (facts ->> 'ride_id')::int AND rides.run_id = link.run_id
WHERE kind = 'chained_ride';

SELECT ridedb_internal.describe_view(
    'ridedb.chained_rides', 'A ride with its vehicle and the empty drive before it, after `ridedb chain`.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    ride_id: The ride.
    vehicle_number: Its vehicle, counted from 1 in the order of their first rides.
    seq: The ride's place in that vehicle's day, from 1.
    depart_at: When the ride leaves its first stop.
    arrive_at: When it reaches its last.
    empty_s: Seconds of driving from the end of the ride before; 0 for a vehicle's first.
    empty_m: Metres of that drive.
    geom: Its way along the streets. Without a drive, it has no length and lies at the ride's start.
$$);
