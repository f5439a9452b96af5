-- The questions that everything else asks about routes. The index answers those about fastest
-- drives, if there is one, and pgRouting the rest. Times are free-flow.

-- Time and length for each distinct pair (sources[i], targets[i]), and its signed edges if asked
-- for. A pair is left out if it has no route, or none whose cost keeps limits[i]; a null limit is none.
CREATE OR REPLACE FUNCTION ridedb_internal.best_routes(
    metric text, sources int[], targets int[], limits float8[], with_paths boolean
) RETURNS TABLE (source int, target int, seconds float8, metres float8, path int[])
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_column
BEGIN
    IF NOT ridedb_internal.is_indexed(metric) THEN
        RETURN QUERY
        SELECT * FROM ridedb_internal.searched_routes(metric, sources, targets, limits, with_paths);
        RETURN;
    END IF;
    RETURN QUERY
    SELECT pair.source, pair.target, (found.weight >> 28) / 1e4::float8,
        (found.weight & 268435455) / 100::float8, found.path
    FROM (
        SELECT source, target, max(least(cost, 1e9)) AS cost
        FROM unnest(sources, targets, limits) AS given (source, target, cost)
        GROUP BY source, target
    ) AS pair, LATERAL (
        SELECT 0 AS weight, '{}'::int[] AS path WHERE pair.source = pair.target
        UNION ALL
        SELECT weight, CASE WHEN with_paths THEN path END
        FROM ridedb_internal.indexed_route(pair.source, pair.target)
        WHERE pair.source <> pair.target
    ) AS found
    WHERE (found.weight >> 28) / 1e4::float8 <= pair.cost + 1e-6;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.route_costs(
    metric text, sources int[], targets int[], limits float8[] DEFAULT NULL
) RETURNS TABLE (source int, target int, seconds float8, metres float8)
LANGUAGE sql STABLE AS $$
    SELECT source, target, seconds, metres
    FROM ridedb_internal.best_routes(metric, sources, targets, limits, false)
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.route_paths(
    metric text, sources int[], targets int[], limits float8[] DEFAULT NULL
) RETURNS TABLE (source int, target int, seconds float8, metres float8, path int[])
LANGUAGE sql STABLE AS $$
    SELECT source, target, seconds, metres, path
    FROM ridedb_internal.best_routes(metric, sources, targets, limits, true)
$$;

-- The same from every source to every target, by their positions from 1 and in that order.
CREATE OR REPLACE FUNCTION ridedb_internal.route_table(
    metric text, sources int[], targets int[], most float8 DEFAULT NULL
) RETURNS TABLE (source_seq int, target_seq int, seconds float8, metres float8)
LANGUAGE plpgsql STABLE SET jit = off AS $$
#variable_conflict use_column
BEGIN
    IF ridedb_internal.is_indexed(metric) THEN
        RETURN QUERY
        SELECT source_seq, target_seq, (weight >> 28) / 1e4::float8, (weight & 268435455) / 100::float8
        FROM ridedb_internal.indexed_table(sources, targets)
        WHERE most IS NULL OR (weight >> 28) / 1e4::float8 <= most + 1e-6;
        RETURN;
    END IF;
    RETURN QUERY
    WITH pairs AS MATERIALIZED (
        SELECT * FROM unnest(sources) WITH ORDINALITY AS a (source, source_seq),
            unnest(targets) WITH ORDINALITY AS b (target, target_seq)
    )
    SELECT source_seq::int, target_seq::int, found.seconds, found.metres
    FROM pairs
    JOIN ridedb_internal.route_costs(
        metric, ARRAY(SELECT source FROM pairs), ARRAY(SELECT target FROM pairs),
        ARRAY(SELECT most FROM pairs)) AS found USING (source, target)
    ORDER BY 1, 2;
END
$$;

-- The line along a path's edges; a path of none stays at its start. It returns a table so that it is
-- inlined, which halves its time.
CREATE OR REPLACE FUNCTION ridedb_internal.line_along(start int, path int[])
RETURNS TABLE (geom geometry)
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN path = '{}'
        THEN (SELECT ST_MakeLine(geom, geom) FROM ridedb_internal.nodes WHERE id = start)
        ELSE ST_MakeLine(ARRAY(
            SELECT CASE WHEN edge > 0 THEN geom ELSE ST_Reverse(geom) END
            FROM unnest(path) AS edge,
                LATERAL (SELECT geom FROM ridedb_internal.edges WHERE id = abs(edge) OFFSET 0) AS street))
    END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.path_line(start int, path int[]) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT geom FROM ridedb_internal.line_along(start, path)
$$;

-- A drive edge by edge, with the node that each leads to. An edge's seconds include the turn into
-- it, or the start of the drive; the last one's include its end.
CREATE OR REPLACE FUNCTION ridedb_internal.drive_steps(path int[])
RETURNS TABLE (seq int, node int, seconds float8, metres float8, geom geometry)
LANGUAGE sql STABLE AS $$
    SELECT seq::int, way.head,
        way.seconds + coalesce(
            (SELECT delay_s FROM ridedb_internal.turns WHERE (from_edge, to_edge) = (path[seq - 1], edge)),
            (SELECT stop_s FROM ridedb_internal.nodes WHERE id = way.tail AND seq = 1), 0)
        + coalesce(
            (SELECT stop_s FROM ridedb_internal.nodes WHERE id = way.head AND seq = cardinality(path)), 0),
        way.metres, way.geom
    FROM unnest(path) WITH ORDINALITY AS driven (edge, seq), LATERAL (
        SELECT CASE WHEN edge > 0 THEN source ELSE target END AS tail,
            CASE WHEN edge > 0 THEN target ELSE source END AS head,
            coalesce(CASE WHEN edge < 0 THEN reverse_s END, drive_s) AS seconds, length_m AS metres,
            CASE WHEN edge > 0 THEN geom ELSE ST_Reverse(geom) END AS geom
        FROM ridedb_internal.edges WHERE id = abs(edge)
        OFFSET 0
    ) AS way
$$;
