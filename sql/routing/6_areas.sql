-- Everything within a cost of some nodes.

-- For each distinct source, the nodes that it reaches within limits[i] (with `reverse`: that reach
-- it), itself included. Times are free-flow. All rows are held at once, so keep them to millions.
CREATE OR REPLACE FUNCTION ridedb_internal.reach(
    metric text, sources int[], limits float8[], reverse boolean DEFAULT false
) RETURNS TABLE (source int, node int, seconds float8, metres float8)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    extent geometry := (SELECT ST_Expand(region.extent, 1) FROM ridedb_internal.region);
    arrival int := ridedb_internal.arrival_offset(metric);
    source_offset int := arrival * reverse::int;
    node_offset int := arrival - source_offset;
    last_node int := (SELECT max(id) FROM ridedb_internal.nodes);
    batch record;
BEGIN
    RETURN QUERY SELECT DISTINCT start, start, ridedb_internal.seconds_of(metric, 0), 0::float8
    FROM unnest(sources) AS start
    WHERE start IS NOT NULL;

    FOR batch IN
        SELECT array_agg(start.node + source_offset) AS starts, ST_Extent(box)::geometry AS box,
            array_agg(ridedb_internal.weight_limit(metric, start.cost)) AS weights,
            ridedb_internal.weight_limit(metric, max(start.cost)) AS heaviest
        FROM (
            SELECT given.node, max(given.cost) AS cost
            FROM unnest(sources, limits) AS given (node, cost)
            GROUP BY given.node
        ) AS start
        JOIN ridedb_internal.nodes ON nodes.id = start.node,
            ST_ClipByBox2D(
                ST_Expand(nodes.xy, ridedb_internal.reach_m(metric, start.cost) + 1), extent) AS box
        WHERE start.cost >= 0
        GROUP BY ridedb_internal.tile(box, 1000)
    LOOP
        RETURN QUERY
        SELECT found.source - source_offset, found.node - node_offset,
            ridedb_internal.seconds_of(metric, found.weight), ridedb_internal.metres_of(metric, found.weight)
        FROM ridedb_internal.search_around(
            ridedb_internal.edges_sql(metric, batch.box, reverse), batch.starts, batch.heaviest
        ) AS found
        JOIN unnest(batch.starts, batch.weights) AS start (node, weight) ON start.node = found.source
        WHERE found.weight <= start.weight AND found.node - node_offset BETWEEN 1 AND last_node
            AND found.node - node_offset <> found.source - source_offset;
    END LOOP;
END
$$;

-- The stop nodes within a walk of each door. `door` is a position in the arrays, from 0.
CREATE OR REPLACE FUNCTION ridedb_internal.stops_within_walk(doors int[], walks_m float8[])
RETURNS TABLE (door bigint, node int, walk_m float8)
LANGUAGE sql STABLE AS $$
    SELECT given.n - 1, near.node, near.metres
    FROM ridedb_internal.reach('walk', doors, walks_m) AS near
    JOIN unnest(doors, walks_m) WITH ORDINALITY AS given (node, walk_m, n) ON given.node = near.source
    WHERE near.metres <= given.walk_m + 1e-6
        AND (SELECT is_stop FROM ridedb_internal.nodes WHERE id = near.node)
$$;

-- For each group of labelled nodes, every node within a walk of it, with the label of the group's
-- nearest node; of equally near ones the lowest. One search serves a group: it starts at a made-up
-- node, whose edges carry the labels in the bits that a walk's weight leaves free.
CREATE OR REPLACE FUNCTION ridedb_internal.walks_to_nearest(
    groups int[], node_ids int[], labels int[], limit_m float8
) RETURNS TABLE (group_id int, node int, label int, metres float8)
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    made_up CONSTANT int := 1000000000;
    reach_m float8 := ridedb_internal.reach_m('walk', limit_m) + 1;
    cell_m float8 := greatest(200, reach_m / 2);
    -- The edges are those in cells near the nodes, as a box around a long route holds far more.
    cells geometry[] := ARRAY(
        SELECT ST_MakeEnvelope(x * cell_m, y * cell_m, (x + 1) * cell_m, (y + 1) * cell_m)
        FROM (
            SELECT DISTINCT own.x + east AS x, own.y + north AS y
            FROM (
                SELECT DISTINCT floor(nodes.x / cell_m) AS x, floor(nodes.y / cell_m) AS y
                FROM ridedb_internal.nodes WHERE nodes.id = ANY(node_ids)
            ) AS own, generate_series(-2, 2) AS east, generate_series(-2, 2) AS north
        ) AS near);
BEGIN
    RETURN QUERY
    SELECT found.source - made_up, found.node,
        (found.weight - floor(found.weight / 268435456) * 268435456)::int,
        ridedb_internal.metres_of('walk', found.weight)
    FROM ridedb_internal.search_around(
        format(
            'SELECT id, source, target, cost, cost AS reverse_cost'
            ' FROM unnest(%L::geometry[]) AS cell, LATERAL ('
            '   SELECT id, source, target, ridedb_internal.weight(''walk'', 0, length_m) AS cost'
            '   FROM ridedb_internal.edges WHERE foot AND source_xy && cell OFFSET 0) AS edge'
            ' UNION ALL SELECT %2$s, %2$s + unnest(%3$L::int[]), unnest(%4$L::int[]),'
            '   unnest(%5$L::float8[]), -1',
            cells, made_up, groups, node_ids, labels),
        ARRAY(SELECT DISTINCT made_up + unnest(groups)),
        ridedb_internal.weight_limit('walk', limit_m)) AS found
    WHERE found.node < made_up;
END
$$;

-- A polygon for maps that holds the nodes and follows their outline.
CREATE OR REPLACE FUNCTION ridedb_internal.outline(node_ids int[]) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ST_Multi(ridedb_internal.from_plane(ST_Buffer(
        -- The concave hull of older GEOS libraries is too slow for many points.
        CASE WHEN string_to_array(substring(postgis_geos_version() FROM '\d+\.\d+'), '.')::int[]
                >= '{3,11}'
            THEN ST_ConcaveHull(ST_Collect(xy), 0.3)
            ELSE ST_ConvexHull(ST_Collect(xy))
        END,
        25, 2)))
    FROM ridedb_internal.nodes
    WHERE id = ANY(node_ids)
$$;
