-- The checks of a chain. They compare with pgRouting's routes in the temporary table fresh_empty_drives.

-- For each ride but a vehicle's first, the drive from where and when the one before it ends.
CREATE OR REPLACE FUNCTION ridedb_internal.empty_drives_to_verify(run int)
RETURNS TABLE (
    ride_id int, source int, target int, left_s float8, gap_s float8, speed_share float8,
    claimed_s float8
)
LANGUAGE sql STABLE AS $$
    SELECT * FROM (
        SELECT link.ride_id, lag(finish.node) OVER same_vehicle AS source, start.node,
            date_part('epoch', lag(finish.arrive_at) OVER same_vehicle),
            ridedb_internal.seconds_between(lag(finish.arrive_at) OVER same_vehicle, start.depart_at),
            lag(rides.speed_share) OVER same_vehicle, link.empty_s
        FROM ridedb.chained_rides AS link
        JOIN ridedb.rides ON rides.id = link.ride_id
        JOIN ridedb_internal.ride_stops AS start ON start.ride_id = rides.id AND start.seq = 1
        CROSS JOIN LATERAL (
            SELECT * FROM ridedb_internal.ride_stops WHERE ride_id = rides.id ORDER BY seq DESC LIMIT 1
        ) AS finish
        WHERE link.run_id = run
        WINDOW same_vehicle AS (PARTITION BY link.vehicle_number ORDER BY link.seq)
    ) AS drives
    WHERE source IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.chain_violations(run int)
RETURNS TABLE (rule text, subject text, detail text)
LANGUAGE plpgsql SET enable_nestloop = off SET jit = off AS $$
DECLARE
    chain ridedb.chains;
BEGIN
    SELECT * INTO chain FROM ridedb.chains WHERE run_id = run;
    IF NOT FOUND AND NOT EXISTS (SELECT FROM ridedb.chained_rides WHERE run_id = run) THEN
        RETURN;
    END IF;
    RETURN QUERY
    WITH links AS MATERIALIZED (
        SELECT ride_id, vehicle_number AS vehicle, seq, empty_s, empty_m,
            ST_StartPoint(geom) AS leaves, ST_EndPoint(geom) AS reaches,
            row_number() OVER (PARTITION BY vehicle_number ORDER BY seq) AS turn
        FROM ridedb.chained_rides WHERE run_id = run
    )
    SELECT 'chain_coverage', 'ride ' || id, format('It has %s vehicles.', count(ride_id))
    FROM ridedb.rides LEFT JOIN links ON ride_id = id
    WHERE run_id = run GROUP BY id HAVING count(ride_id) <> 1
    UNION ALL
    SELECT broken.rule, 'ride ' || ride_id, broken.detail
    FROM links
    LEFT JOIN pg_temp.fresh_empty_drives AS fresh USING (ride_id)
    LEFT JOIN ridedb_internal.nodes AS a ON a.id = fresh.source
    LEFT JOIN ridedb_internal.nodes AS b ON b.id = fresh.target,
        unnest(
            ARRAY['chain_order', 'chain_gap', 'chain_speed', 'chain_drive', 'chain_line'],
            ARRAY[
                seq IS DISTINCT FROM turn,
                gap_s > chain.max_gap_s + 0.001,
                seconds > gap_s + 0.001,
                ridedb_internal.differs(empty_s, coalesce(seconds, 0), 0.01)
                    OR ridedb_internal.differs(empty_m, coalesce(metres, 0), 1),
                greatest(leaves <-> a.geom, reaches <-> b.geom) > 1e-5],
            ARRAY[
                format('It is number %s of vehicle %s, and claims to be %s.', turn, vehicle, seq),
                format('It starts %s s after the ride before it ends.', gap_s),
                'Its vehicle cannot get there in time from the ride before.',
                format('Its empty drive claims %s s and %s m, unlike the best route.', empty_s, empty_m),
                'The line of its empty drive does not join it to the ride before.']
        ) AS broken (rule, is_broken, detail)
    WHERE is_broken
    UNION ALL
    SELECT 'chain_summary', 'run ' || run,
        format('Its chain gives %s as %s; its rides add up to %s.', name, claimed, counted)
    FROM (
        SELECT ARRAY[count(*), count(DISTINCT vehicle), coalesce(sum(empty_s), 0) / 3600,
            coalesce(sum(empty_m), 0) / 1000] AS totals
        FROM links
    ) AS added, unnest(
        ARRAY['rides', 'vehicles', 'empty_hours', 'empty_km'],
        ARRAY[chain.rides, chain.vehicles, chain.empty_hours, chain.empty_km], totals
    ) AS figures (name, claimed, counted)
    WHERE ridedb_internal.differs(claimed, counted, 1e-6);
END
$$;
