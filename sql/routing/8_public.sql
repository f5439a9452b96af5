-- The live questions about streets. They only read, so they run for a read-only role or on a
-- replica.

CREATE OR REPLACE FUNCTION ridedb.route(
    origin geometry, destination geometry, mode text DEFAULT 'drive',
    walk_speed_kmh float8 DEFAULT 5, max_snap_m float8 DEFAULT 500
) RETURNS TABLE (
    seconds float8, metres float8, from_snap_m float8, to_snap_m float8, geom geometry
)
LANGUAGE plpgsql STABLE STRICT SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    kind text := CASE mode WHEN 'drive' THEN 'stop' WHEN 'walk' THEN 'walk' END;
BEGIN
    IF kind IS NULL THEN
        RAISE EXCEPTION 'There is no mode ''%''.', mode USING HINT = 'Use drive or walk.';
    ELSIF walk_speed_kmh <= 0 THEN
        RAISE EXCEPTION 'The walking speed must be more than zero.' USING HINT = 'Try 5.';
    END IF;
    RETURN QUERY
    SELECT coalesce(found.seconds, (found.metres - aboard.as_walk_m) * 3.6 / walk_speed_kmh + aboard.s),
        found.metres - aboard.as_walk_m + aboard.m,
        a.snap_m, b.snap_m, line.geom
    FROM ridedb_internal.locate(origin, 'The origin', kind, max_snap_m, true) AS a,
        ridedb_internal.locate(destination, 'The destination', kind, max_snap_m, true) AS b,
        ridedb_internal.route_paths(mode, ARRAY[a.node], ARRAY[b.node]) AS found,
        ridedb_internal.line_along(a.node, found.path) AS line,
        -- A walk's search takes a ferry for the stretch that would last as long.
        LATERAL (
            SELECT coalesce(sum(length_m), 0) AS as_walk_m, coalesce(sum(ferry_s), 0) AS s,
                coalesce(sum(ST_Length(edges.geom::geography)), 0) AS m
            FROM unnest(found.path) AS edge JOIN ridedb_internal.edges ON id = abs(edge)
            WHERE mode = 'walk' AND ferry_s > 0
        ) AS aboard
    WHERE a.node IS NOT NULL AND b.node IS NOT NULL;
END
$$;
COMMENT ON FUNCTION ridedb.route IS
    'The fastest drive or shortest walk between the nodes of two points; no row without one.';

CREATE OR REPLACE FUNCTION ridedb.drive_costs(
    origins geometry[], destinations geometry[], max_snap_m float8 DEFAULT 500
) RETURNS TABLE (origin int, destination int, seconds float8, metres float8)
LANGUAGE sql STABLE STRICT AS $$
    WITH ends AS MATERIALIZED (
        SELECT what, array_agg(node ORDER BY seq) AS nodes, array_agg(seq::int ORDER BY seq) AS seqs
        FROM (VALUES ('The origin', origins), ('The destination', destinations)) AS given (what, points),
            unnest(points) WITH ORDINALITY AS listed (point, seq),
            ridedb_internal.locate(point, what, 'stop', max_snap_m, true)
        WHERE node IS NOT NULL
        GROUP BY what
    )
    SELECT (SELECT seqs FROM ends WHERE what = 'The origin')[source_seq],
        (SELECT seqs FROM ends WHERE what = 'The destination')[target_seq], seconds, metres
    FROM ridedb_internal.route_table(
        'drive',
        ARRAY(SELECT unnest(nodes) FROM ends WHERE what = 'The origin'),
        ARRAY(SELECT unnest(nodes) FROM ends WHERE what = 'The destination'))
$$;
COMMENT ON FUNCTION ridedb.drive_costs IS
    'The fastest drive from every origin to every destination, numbered from 1 as in the arrays.';

CREATE OR REPLACE FUNCTION ridedb.drive_area(
    origin geometry, seconds float8, max_snap_m float8 DEFAULT 500
) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.outline(array_agg(reached.node))
    FROM ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m, true) AS a,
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
    'An outline of the nodes within a walk of that many metres from the node of a point.';

CREATE OR REPLACE FUNCTION ridedb.potential_path_area(
    origin geometry, destination geometry, seconds float8, max_snap_m float8 DEFAULT 500
) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.outline(array_agg(there.node))
    FROM (
        SELECT reached.node, reached.seconds
        FROM ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m, true) AS a,
            ridedb_internal.reach(
                'drive', ARRAY[a.node], ARRAY[potential_path_area.seconds]) AS reached
    ) AS there
    JOIN (
        SELECT reached.node, reached.seconds
        FROM ridedb_internal.locate(destination, 'The destination', 'stop', max_snap_m, true) AS b,
            ridedb_internal.reach(
                'drive', ARRAY[b.node], ARRAY[potential_path_area.seconds], true) AS reached
    ) AS onward USING (node)
    WHERE there.seconds + onward.seconds <= potential_path_area.seconds + 1e-6
$$;
COMMENT ON FUNCTION ridedb.potential_path_area IS
    'An outline of the nodes that a car can call at on its way between two points in that many'
    ' seconds; null if it cannot get there at all.';
