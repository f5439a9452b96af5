-- What differs between two runs.

-- The trips that both took up. In another set a trip is the same only if its ends are too, since
-- ids such as row numbers recur.
CREATE OR REPLACE FUNCTION ridedb_internal.trip_changes(before_run int, after_run int)
RETURNS TABLE (id bigint, trip text, person text, change text, geom geometry)
LANGUAGE sql STABLE AS $$
    SELECT after.id, trip, after.person,
        CASE
            WHEN before.ride_id IS NULL AND after.ride_id IS NOT NULL THEN 'gained_ride'
            WHEN before.ride_id IS NOT NULL AND after.ride_id IS NULL THEN 'lost_ride'
            WHEN after.shared AND NOT before.shared THEN 'began_sharing'
            WHEN before.shared AND NOT after.shared THEN 'stopped_sharing'
        END,
        ST_StartPoint(after.geom)
    FROM ridedb.matches AS before
    JOIN ridedb.matches AS after USING (trip)
    WHERE before.run_id = before_run AND after.run_id = after_run AND (
        (
            SELECT one.set_name = other.set_name FROM ridedb.runs AS one, ridedb.runs AS other
            WHERE one.id = before_run AND other.id = after_run
        )
        OR (before.solo_from_node, before.solo_to_node)
            IS NOT DISTINCT FROM (after.solo_from_node, after.solo_to_node))
$$;

-- Each street edge on which the plans have different numbers of cars. It is known by its line.
CREATE OR REPLACE FUNCTION ridedb_internal.load_changes(before_run int, after_run int)
RETURNS TABLE (id bigint, more_cars bigint, geom geometry)
LANGUAGE sql STABLE AS $$
    SELECT id, more_cars, ST_GeomFromEWKB(line)
    FROM (
        SELECT min(id) AS id, ST_AsEWKB(geom) AS line,
            sum(CASE WHEN run_id = after_run THEN cars_after ELSE -cars_after END) AS more_cars
        FROM ridedb.street_load
        WHERE run_id IN (before_run, after_run)
        GROUP BY line
    ) AS summed
    WHERE more_cars <> 0
$$;

-- What the map of a difference tells of those trips in each of the runs.
CREATE OR REPLACE FUNCTION ridedb_internal.told_trips(runs int[], named text[])
RETURNS TABLE (trip text, person text, outcomes json)
LANGUAGE sql STABLE AS $$
    SELECT trip, min(person), json_agg(json_build_object(
        'run', run_id, 'served', ride_id IS NOT NULL, 'reason', reason,
        'departs', ridedb_internal.clock(depart_at), 'delay_s', delay_s::int
    ) ORDER BY array_position(runs, run_id))
    FROM ridedb.matches
    WHERE run_id = ANY(runs) AND trip IN (SELECT unnest(named))
    GROUP BY trip
    ORDER BY min(id)
$$;
