-- The live questions about streets. They only read, so they run for a read-only role or on a
-- replica.

CREATE OR REPLACE FUNCTION ridedb.route(
    origin geometry, destination geometry, mode text DEFAULT 'drive',
    walk_speed_kmh float8 DEFAULT 5, max_snap_m float8 DEFAULT 500
) RETURNS TABLE (
    seconds float8, metres float8, from_snap_m float8, to_snap_m float8, geom geometry
)
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    kind text := CASE mode WHEN 'drive' THEN 'stop' WHEN 'walk' THEN 'walk' END;
BEGIN
    IF kind IS NULL THEN
        RAISE EXCEPTION 'There is no mode ''%''.', mode USING HINT = 'Use drive or walk.';
    ELSIF walk_speed_kmh <= 0 THEN
        RAISE EXCEPTION 'The walking speed must be more than zero.' USING HINT = 'Try 5.';
    END IF;
    RETURN QUERY
    SELECT coalesce(found.seconds, found.metres * 3.6 / walk_speed_kmh), found.metres,
        a.snap_m, b.snap_m, line.geom
    FROM ridedb_internal.locate(origin, 'The origin', kind, max_snap_m) AS a,
        ridedb_internal.locate(destination, 'The destination', kind, max_snap_m) AS b,
        ridedb_internal.route_paths(mode, ARRAY[a.node], ARRAY[b.node]) AS found,
        ridedb_internal.line_along(a.node, found.path) AS line;
END
$$;
COMMENT ON FUNCTION ridedb.route IS
    'The fastest drive or shortest walk between the nodes nearest two points; no row without one.';

CREATE OR REPLACE FUNCTION ridedb.drive_costs(
    origins geometry[], destinations geometry[], max_snap_m float8 DEFAULT 500
) RETURNS TABLE (origin int, destination int, seconds float8, metres float8)
LANGUAGE sql STABLE STRICT AS $$
    SELECT * FROM ridedb_internal.route_table(
        'drive',
        ARRAY(
            SELECT (ridedb_internal.locate(point, 'The origin', 'stop', max_snap_m)).node
            FROM unnest(origins) AS point),
        ARRAY(
            SELECT (ridedb_internal.locate(point, 'The destination', 'stop', max_snap_m)).node
            FROM unnest(destinations) AS point))
$$;
COMMENT ON FUNCTION ridedb.drive_costs IS
    'The fastest drive from every origin to every destination, numbered from 1 as in the arrays.';

CREATE OR REPLACE FUNCTION ridedb.drive_area(
    origin geometry, seconds float8, max_snap_m float8 DEFAULT 500
) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.outline(array_agg(reached.node))
    FROM ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m) AS a,
        ridedb_internal.reach('drive', ARRAY[a.node], ARRAY[drive_area.seconds]) AS reached
$$;
COMMENT ON FUNCTION ridedb.drive_area IS
    'An outline of the nodes that a car reaches from a point in that many seconds.';

CREATE OR REPLACE FUNCTION ridedb.walk_area(
    origin geometry, metres float8, max_snap_m float8 DEFAULT 500
) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.outline(array_agg(reached.node))
    FROM ridedb_internal.locate(origin, 'The origin', 'walk', max_snap_m) AS a,
        ridedb_internal.reach('walk', ARRAY[a.node], ARRAY[walk_area.metres]) AS reached
$$;
COMMENT ON FUNCTION ridedb.walk_area IS
    'An outline of the nodes within a walk of that many metres from the node nearest a point.';

CREATE OR REPLACE FUNCTION ridedb.potential_path_area(
    origin geometry, destination geometry, seconds float8, max_snap_m float8 DEFAULT 500
) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.outline(array_agg(there.node))
    FROM (
        SELECT reached.node, reached.seconds
        FROM ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m) AS a,
            ridedb_internal.reach(
                'drive', ARRAY[a.node], ARRAY[potential_path_area.seconds]) AS reached
    ) AS there
    JOIN (
        SELECT reached.node, reached.seconds
        FROM ridedb_internal.locate(destination, 'The destination', 'stop', max_snap_m) AS b,
            ridedb_internal.reach(
                'drive', ARRAY[b.node], ARRAY[potential_path_area.seconds], true) AS reached
    ) AS onward USING (node)
    WHERE there.seconds + onward.seconds <= potential_path_area.seconds + 1e-6
$$;
COMMENT ON FUNCTION ridedb.potential_path_area IS
    'An outline of the nodes that a car can call at on its way between two points in that many'
    ' seconds; null if it cannot get there at all.';
