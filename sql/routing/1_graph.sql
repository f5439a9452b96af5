-- The graph as pgRouting sees it. A metric is 'drive' (fastest by car), 'shortest' (by car) or
-- 'walk'. Its cost is seconds for the first and metres for the others.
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

-- The edge query for a box. pgRouting builds its graph anew on every call, so this query's size is
-- what a call costs. A route that stays in the box has both ends of each edge in it, so testing
-- one end loses nothing. `reverse` turns every one-way round, to search towards a node.
CREATE OR REPLACE FUNCTION ridedb_internal.edges_sql(metric text, box geometry, reverse boolean)
RETURNS text
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    ways text[] := CASE
        WHEN metric = 'walk' THEN '{foot, foot}'
        WHEN reverse THEN '{backward, forward}'
        ELSE '{forward, backward}'
    END;
BEGIN
    IF metric NOT IN ('drive', 'shortest', 'walk') THEN
        RAISE EXCEPTION 'There is no mode ''%''.', metric USING HINT = 'Use drive or walk.';
    END IF;
    RETURN format(
        'SELECT id, source, target, CASE WHEN %1$I THEN %3$s ELSE -1 END AS cost,'
        ' CASE WHEN %2$I THEN %3$s ELSE -1 END AS reverse_cost'
        ' FROM ridedb_internal.edges WHERE (%1$I OR %2$I) AND source_xy && %4$L::geometry',
        ways[1], ways[2], format('ridedb_internal.weight(%L, drive_s, length_m)', metric), box);
END
$$;

-- The weight from each source to every node within a limit, on any edge query. Nodes are numbered
-- from 1: pgRouting documents that it ignores a source of 0, and takes negative ids for points.
CREATE OR REPLACE FUNCTION ridedb_internal.search_around(
    edges_sql text, sources int[], weight_limit float8
) RETURNS TABLE (source int, node int, weight float8)
LANGUAGE plpgsql STABLE AS $$
BEGIN
    -- pgRouting 4.0.2 made a negative limit an error.
    IF weight_limit < 0 THEN
        RETURN;
    END IF;
    -- Given no edge at all, pgRouting 3.4 returns in a state that breaks its caller's next query.
    edges_sql := format(
        'SELECT id, source, target, cost, reverse_cost FROM (%s) AS given'
        ' UNION ALL SELECT 0, 0, 0, 1, 1', edges_sql);
    -- pgRouting 3.6 renamed the column of the source.
    IF string_to_array(substring(pgr_version() FROM '\d+\.\d+'), '.')::int[] < '{3,6}' THEN
        RETURN QUERY
        SELECT found.from_v::int, found.node::int, found.agg_cost
        FROM pgr_drivingDistance(edges_sql, sources::bigint[], weight_limit, true) AS found;
    ELSE
        RETURN QUERY
        SELECT found.start_vid::int, found.node::int, found.agg_cost
        FROM pgr_drivingDistance(edges_sql, sources::bigint[], weight_limit, true) AS found;
    END IF;
END
$$;

-- The weight of the best route between each pair of different nodes that has one, on any edge
-- query. It takes about 1 GB a million pairs.
CREATE OR REPLACE FUNCTION ridedb_internal.search_between(
    edges_sql text, sources int[], targets int[]
) RETURNS TABLE (source int, target int, weight float8)
LANGUAGE sql STABLE AS $$
    SELECT found.start_vid::int, found.end_vid::int, found.agg_cost
    FROM pgr_dijkstraCost(
        edges_sql,
        format('SELECT unnest(%L::int[]) AS source, unnest(%L::int[]) AS target', sources, targets),
        true) AS found
$$;

-- The same with each route's edges in order, negative where driven from target to source.
CREATE OR REPLACE FUNCTION ridedb_internal.search_paths(
    edges_sql text, sources int[], targets int[]
) RETURNS TABLE (source int, target int, weight float8, path int[])
LANGUAGE sql STABLE AS $$
    SELECT found.start_vid::int, found.end_vid::int, sum(found.cost),
        array_agg(
            CASE found.node WHEN edges.source THEN edges.id ELSE -edges.id END
            ORDER BY found.path_seq)
    FROM pgr_dijkstra(
        edges_sql,
        format('SELECT unnest(%L::int[]) AS source, unnest(%L::int[]) AS target', sources, targets),
        true) AS found
    JOIN ridedb_internal.edges ON edges.id = found.edge
    GROUP BY found.start_vid, found.end_vid
$$;

-- Searches whose boxes are of like size and place share one graph. They have the same tile: the
-- cell that holds the box's centre in a grid as coarse as the box is large.
CREATE OR REPLACE FUNCTION ridedb_internal.tile(box geometry, least_m float8) RETURNS int[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT ARRAY[
        level,
        floor((ST_XMin(box) + ST_XMax(box)) / 2 / 2 ^ level),
        floor((ST_YMin(box) + ST_YMax(box)) / 2 / 2 ^ level)]::int[]
    FROM ceil(ln(greatest(least_m, ST_XMax(box) - ST_XMin(box), ST_YMax(box) - ST_YMin(box)))
        / ln(2::float8)) AS level
$$;

-- The least size of tile at which searches in these boxes cost least. Small tiles of a few long
-- searches overlap, and each builds the same streets again; in a large one every search pays for
-- clearing the whole graph, about a 200th of building it. A box's area stands for its edges.
CREATE OR REPLACE FUNCTION ridedb_internal.best_tile_m(boxes geometry[]) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT least_m
    FROM (
        SELECT least_m, ST_Area(ST_Extent(box)::geometry) * (1 + count(*) / 200.0) AS cost
        FROM unnest('{1e3, 4e3, 16e3, 64e3, 1e8}'::float8[]) AS least_m, unnest(boxes) AS box
        GROUP BY least_m, ridedb_internal.tile(box, least_m)
    ) AS calls
    GROUP BY least_m
    ORDER BY sum(cost::numeric), least_m
    LIMIT 1
$$;
