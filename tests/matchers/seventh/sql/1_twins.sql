CREATE OR REPLACE FUNCTION ridedb_internal.twin_trips(wanted int)
RETURNS TABLE (trip text, source int, target int, depart_s float8, drive_s float8)
LANGUAGE sql STABLE AS $$
    SELECT trip, origin_node, destination_node, date_part('epoch', depart_at), drive.seconds
    FROM ridedb_internal.trips, ridedb.route(origin, destination) AS drive
    WHERE set_id = wanted
    ORDER BY origin_node, destination_node, depart_at
$$;

CREATE OR REPLACE VIEW ridedb.waits AS
SELECT id, run_id, trip, delay_s, ST_StartPoint(geom)::geometry(Point, 4326) AS geom
FROM ridedb.matches
WHERE delay_s > 0;
