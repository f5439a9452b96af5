-- A run's hours of driving alone and as planned, by the local hour in which trips and rides begin.
CREATE OR REPLACE FUNCTION ridedb_internal.driving_by_hour(run int)
RETURNS TABLE (hour text, solo_h float8, driven_h float8)
LANGUAGE sql STABLE AS $$
    SELECT to_char(depart_at AT TIME ZONE runs.timezone, 'HH24":00"'), sum(solo_s) / 3600,
        sum(driven_s) / 3600
    FROM ridedb.runs, (
        SELECT depart_at, solo_s, CASE WHEN ride_id IS NULL THEN solo_s ELSE 0 END AS driven_s
        FROM ridedb.matches WHERE run_id = run
        UNION ALL
        SELECT depart_at, 0, duration_s FROM ridedb.rides WHERE run_id = run
    ) AS driving
    WHERE runs.id = run AND depart_at IS NOT NULL
    GROUP BY 1
    ORDER BY 1
$$;
