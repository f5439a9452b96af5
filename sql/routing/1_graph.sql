-- The one graph that pgRouting searches and that the index is built from. A metric is 'drive'
-- (fastest by car), 'shortest' (by car) or 'walk'. Its cost is seconds for the first and metres for
-- the others.
--
-- pgRouting's cost functions return one number a route, and we need time and length. So an edge's
-- weight packs both as whole numbers: the cost above 2^28 and the other measure below. Sums of
-- weights are exact, ties go to the shorter or faster route, and one search gives both. Times are
-- in tenths of a millisecond and lengths in centimetres, which holds routes of up to 2,684 km, or
-- 7 hours for 'shortest'. Past 2^53 only the last digits of the lower measure are rounded.

CREATE OR REPLACE FUNCTION ridedb_internal.weight(metric text, seconds float8, metres float8)
RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE metric
        WHEN 'drive' THEN round(seconds * 1e4::float8) * 268435456 + round(metres * 100)
        WHEN 'shortest' THEN round(metres * 100) * 268435456 + round(seconds * 1e4::float8)
        WHEN 'walk' THEN round(metres * 100) * 268435456
    END
$$;

-- The largest weight whose cost keeps a limit.
CREATE OR REPLACE FUNCTION ridedb_internal.weight_limit(metric text, cost float8) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT (floor((least(cost, 1e9) + 1e-6) * CASE metric WHEN 'drive' THEN 1e4 ELSE 100 END) + 1)
        * 268435456 - 1024
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.cost_of(metric text, weight float8) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT floor(weight / 268435456) / CASE metric WHEN 'drive' THEN 1e4::float8 ELSE 100 END
$$;

-- Null for a walk, whose time depends on the walker.
CREATE OR REPLACE FUNCTION ridedb_internal.seconds_of(metric text, weight float8) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE metric
        WHEN 'drive' THEN floor(weight / 268435456)
        WHEN 'shortest' THEN weight - floor(weight / 268435456) * 268435456
    END / 1e4::float8
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.metres_of(metric text, weight float8) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE metric
        WHEN 'drive' THEN weight - floor(weight / 268435456) * 268435456
        ELSE floor(weight / 268435456)
    END / 100
$$;

-- Each direction of an edge that cars may take. `edge` is negative from target to source.
CREATE OR REPLACE FUNCTION ridedb_internal.arcs()
RETURNS TABLE (edge int, tail int, head int, seconds float8, metres float8)
LANGUAGE sql STABLE AS $$
    SELECT id, source, target, drive_s, length_m FROM ridedb_internal.edges WHERE forward
    UNION ALL
    SELECT -id, target, source, coalesce(reverse_s, drive_s), length_m
    FROM ridedb_internal.edges WHERE backward
$$;

-- Walks, and drives on streets without turns, run from node to node. With turns, a drive runs along
-- links between vertices of three kinds:
--
--   n                     setting out from node n
--   n + arrival_offset    having arrived at n for good
--   above those           having driven an arc, or the first few arcs of a banned path
--
-- At a stop node, a car may come to vertex n and set out again, for the node's stop_s each time.
-- That is how it turns round, and no turn there is dearer or banned. So a drive with a stop in it
-- is itself a path in this graph, and a stop can never make a drive quicker or shorter.
CREATE OR REPLACE FUNCTION ridedb_internal.arrival_offset(metric text) RETURNS int
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN metric <> 'walk' AND (SELECT has_turns FROM ridedb_internal.region)
        THEN 100000000 ELSE 0 END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.after_arc(edge int) RETURNS int
LANGUAGE sql IMMUTABLE AS $$
    SELECT 200000000 + 2 * abs(edge) + (edge < 0)::int
$$;

-- Fill the empty table of links from the edges, turns and banned paths.
CREATE OR REPLACE FUNCTION ridedb_internal.link_turns() RETURNS void
LANGUAGE sql SET enable_nestloop = off AS $$
    WITH arcs AS MATERIALIZED (
        SELECT arcs.*, ridedb_internal.after_arc(edge) AS vertex FROM ridedb_internal.arcs()
    ), begun AS MATERIALIZED (
        SELECT driven, (600000000 + row_number() OVER (ORDER BY driven))::int AS vertex
        FROM (
            SELECT DISTINCT edges[:generate_series(2, cardinality(edges) - 1)] AS driven
            FROM ridedb_internal.banned_paths
        ) AS prefixes
    ), states AS MATERIALIZED (
        -- `driven` is null where no banned path can be under way.
        SELECT vertex, edge, head AS node, CASE
            WHEN edge IN (SELECT edges[1] FROM ridedb_internal.banned_paths) THEN ARRAY[edge]
        END AS driven
        FROM arcs
        UNION ALL
        SELECT begun.vertex, edge, head, driven FROM begun JOIN arcs ON edge = driven[cardinality(driven)]
    ), moves AS MATERIALIZED (
        SELECT vertex, node, to_edge, delay_s, driven
        FROM states
        JOIN ridedb_internal.turns ON from_edge = edge
        JOIN ridedb_internal.nodes ON nodes.id = node
        WHERE NOT is_stop OR delay_s < 2 * stop_s
    ), watched AS (
        -- Banned paths may overlap, so every ending of what has been driven is looked at.
        SELECT endings.vertex, to_edge, bool_or(banned.edges IS NOT NULL) AS is_banned,
            (array_agg(begun.vertex ORDER BY cardinality(begun.driven) DESC NULLS LAST))[1] AS head
        FROM (
            SELECT vertex, to_edge, driven[generate_subscripts(driven, 1):] || to_edge AS ending
            FROM moves
        ) AS endings
        LEFT JOIN ridedb_internal.banned_paths AS banned ON banned.edges = ending
        LEFT JOIN begun ON begun.driven = ending
        GROUP BY endings.vertex, to_edge
    ), every AS (
        SELECT node, arcs.head AS next_node, moves.vertex AS tail,
            coalesce(watched.head, arcs.vertex) AS head, edge, delay_s + seconds AS seconds, metres
        FROM moves JOIN arcs ON edge = to_edge
        LEFT JOIN watched ON (watched.vertex, watched.to_edge) = (moves.vertex, moves.to_edge)
        WHERE is_banned IS NOT true
        UNION ALL
        SELECT id, head, id, vertex, edge, stop_s + seconds, metres
        FROM arcs JOIN ridedb_internal.nodes ON id = tail
        UNION ALL
        SELECT id, id, vertex,
            id + CASE WHEN is_stop THEN 0 ELSE (SELECT ridedb_internal.arrival_offset('drive')) END,
            NULL, stop_s, 0
        FROM states JOIN ridedb_internal.nodes ON id = node
        UNION ALL
        SELECT id, id, id, id + (SELECT ridedb_internal.arrival_offset('drive')), NULL, 0, 0
        FROM ridedb_internal.nodes WHERE is_stop
    )
    INSERT INTO ridedb_internal.links (id, node, next_node, tail, head, edge, seconds, metres)
    SELECT row_number() OVER (ORDER BY node, tail, head), * FROM every
$$;

-- All of the graph of fastest drives, for the index.
CREATE OR REPLACE FUNCTION ridedb_internal.driving_graph()
RETURNS TABLE (tail int, head int, weight bigint, edge int)
LANGUAGE sql STABLE AS $$
    SELECT tail, head, (seconds * 1e4::float8)::bigint << 28 | (metres * 100)::bigint, edge
    FROM (
        SELECT tail, head, seconds, metres, coalesce(edge, 0) AS edge FROM ridedb_internal.links
        UNION ALL
        SELECT tail, head, seconds, metres, edge FROM ridedb_internal.arcs()
        WHERE ridedb_internal.arrival_offset('drive') = 0
    ) AS either
$$;

-- The edge query for a box. pgRouting builds its graph anew on every call, so this query's size is
-- what a call costs. A route that stays in the box has both ends of each edge in it, so testing
-- one end loses nothing. `reverse` turns the graph round, to search towards a node.
CREATE OR REPLACE FUNCTION ridedb_internal.edges_sql(metric text, box geometry, reverse boolean)
RETURNS text
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    cost CONSTANT text := 'CASE WHEN %I THEN ridedb_internal.weight(%L, %s, length_m) ELSE -1 END';
    costs text[] := ARRAY[
        format(cost, CASE metric WHEN 'walk' THEN 'foot' ELSE 'forward' END, metric, 'drive_s'),
        format(cost, CASE metric WHEN 'walk' THEN 'foot' ELSE 'backward' END, metric,
            'coalesce(reverse_s, drive_s)')];
    ends CONSTANT text[] := '{tail, head}';
BEGIN
    IF metric NOT IN ('drive', 'shortest', 'walk') THEN
        RAISE EXCEPTION 'There is no mode ''%''.', metric USING HINT = 'Use drive or walk.';
    ELSIF ridedb_internal.arrival_offset(metric) > 0 THEN
        RETURN format(
            'SELECT links.id, %I AS source, %I AS target,'
            ' ridedb_internal.weight(%L, seconds, metres) AS cost, -1::float8 AS reverse_cost'
            ' FROM ridedb_internal.nodes JOIN ridedb_internal.links ON node = nodes.id'
            ' WHERE xy && %L::geometry',
            ends[1 + reverse::int], ends[2 - reverse::int], metric, box);
    END IF;
    RETURN format(
        'SELECT id, source, target, %s AS cost, %s AS reverse_cost'
        ' FROM ridedb_internal.edges WHERE %s AND source_xy && %L::geometry',
        costs[1 + reverse::int], costs[2 - reverse::int],
        CASE metric WHEN 'walk' THEN 'foot' ELSE '(forward OR backward)' END, box);
END
$$;
