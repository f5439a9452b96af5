-- Best routes between pairs of nodes by pgRouting, on clipped edges and batched sources.

-- The best route of each pair among the edges that a route within its budget could use. One that
-- keeps the budget is therefore the best on the whole graph; a dearer one may not be. The pairs
-- are distinct, and none ends where it starts.
CREATE OR REPLACE FUNCTION ridedb_internal.search_within(
    metric text, sources int[], targets int[], budgets float8[], with_paths boolean, reverse boolean
) RETURNS TABLE (source int, target int, weight float8, path int[])
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    -- Pairs in one call of pgRouting, which holds all their paths in memory.
    pairs_per_call CONSTANT int := CASE WHEN with_paths THEN 20000 ELSE 100000 END;
    -- A pair costs as much as this many rows of a search to all nodes.
    rows_per_pair CONSTANT int := 15;
    vertices_per_node CONSTANT int := 4;
    bound ridedb_internal.straight_line_bounds :=
        (SELECT b FROM ridedb_internal.straight_line_bounds AS b WHERE b.metric = search_within.metric);
    extent geometry := (SELECT ST_Expand(region.extent, 1) FROM ridedb_internal.region);
    arrival int := ridedb_internal.arrival_offset(metric);
    source_offset int := arrival * reverse::int;
    target_offset int := arrival - source_offset;
    batch record;
    graph text;
    nodes_in_box bigint;
BEGIN
    -- With turns, the ways to and from a node may share an edge, and so its excess.
    bound.excess_m := bound.excess_m * (1 + sign(arrival));
    FOR batch IN
        WITH starts AS (
            SELECT pair.source, array_agg(pair.target) AS ends, max(pair.budget) AS budget,
                ST_Extent(ridedb_internal.ellipse_box(
                    a.x, a.y, b.x, b.y, bound.rate * least(pair.budget, 1e9) + bound.excess_m)) AS box
            FROM unnest(sources, targets, budgets) AS pair (source, target, budget)
            JOIN ridedb_internal.nodes AS a ON a.id = pair.source
            JOIN ridedb_internal.nodes AS b ON b.id = pair.target
            GROUP BY pair.source
        ), boxed AS (
            SELECT source, ends, budget, clipped
            FROM starts, ST_ClipByBox2D(ST_Expand(box, 1)::geometry, extent) AS clipped
        ), tiled AS (
            SELECT boxed.*, ridedb_internal.tile(
                clipped, (SELECT ridedb_internal.best_tile_m(array_agg(clipped)) FROM boxed)) AS tile
            FROM boxed
        ), cut AS (
            SELECT tiled.*,
                sum(cardinality(ends)) OVER (PARTITION BY tile ORDER BY source) / pairs_per_call
                    AS part
            FROM tiled
        ), calls AS (
            SELECT tile, part, ST_Extent(clipped)::geometry AS box, max(budget) AS budget,
                array_agg(source + source_offset) AS starts
            FROM cut
            GROUP BY tile, part
        ), listed AS (
            SELECT tile, part, array_agg(source + source_offset) AS sources,
                array_agg(target + target_offset) AS targets
            FROM cut, unnest(ends) AS target
            GROUP BY tile, part
        )
        SELECT box, budget, starts, listed.sources, listed.targets
        FROM calls JOIN listed USING (tile, part)
    LOOP
        graph := ridedb_internal.edges_sql(metric, batch.box, reverse);
        IF with_paths THEN
            RETURN QUERY
            SELECT found.source - source_offset, found.target - target_offset, found.weight, found.path
            FROM ridedb_internal.search_paths(
                graph, batch.sources, batch.targets, arrival > 0, reverse) AS found;
            CONTINUE;
        END IF;
        nodes_in_box := NULL;
        IF cardinality(batch.targets) > 100 * cardinality(batch.starts) THEN
            nodes_in_box := (SELECT count(*) FROM ridedb_internal.nodes WHERE xy && batch.box)
                * CASE arrival WHEN 0 THEN 1 ELSE vertices_per_node END;
        END IF;
        IF nodes_in_box * cardinality(batch.starts) < rows_per_pair * cardinality(batch.targets) THEN
            RETURN QUERY
            SELECT found.source - source_offset, found.node - target_offset, found.weight, NULL::int[]
            FROM ridedb_internal.search_around(
                graph, batch.starts, ridedb_internal.weight_limit(metric, batch.budget)) AS found
            JOIN unnest(batch.sources, batch.targets) AS pair (source, target)
                ON pair.source = found.source AND pair.target = found.node;
        ELSE
            RETURN QUERY
            SELECT found.source - source_offset, found.target - target_offset, found.weight, NULL::int[]
            FROM ridedb_internal.search_between(graph, batch.sources, batch.targets) AS found;
        END IF;
    END LOOP;
END
$$;

-- The best route of each distinct pair that has one within its limit. Without a limit the search
-- starts on a guess and widens until what it found is proven best, or nothing is left to add.
CREATE OR REPLACE FUNCTION ridedb_internal.search(
    metric text, sources int[], targets int[], limits float8[], with_paths boolean, reverse boolean
) RETURNS TABLE (source int, target int, weight float8, path int[])
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    bound ridedb_internal.straight_line_bounds :=
        (SELECT b FROM ridedb_internal.straight_line_bounds AS b WHERE b.metric = search.metric);
    -- An ellipse of this cost around any two nodes holds the whole region.
    everywhere float8 := (SELECT ST_Perimeter(extent) + 1 FROM ridedb_internal.region) / bound.rate;
    budgets float8[];
    found_sources int[];
    found_targets int[];
    found_weights float8[];
    found_paths text[];
BEGIN
    RETURN QUERY SELECT DISTINCT pair.source, pair.target, 0::float8, '{}'::int[]
    FROM unnest(sources, targets, limits) AS pair (source, target, cost)
    WHERE pair.source = pair.target AND coalesce(pair.cost, 0) >= -1e-6;

    SELECT array_agg(pair.source), array_agg(pair.target), array_agg(pair.cost),
        array_agg(CASE WHEN pair.cost < 1e9 THEN pair.cost
            ELSE (straight_m * CASE metric WHEN 'drive' THEN 2.5 ELSE 1.5 END + 500) / bound.rate END)
    INTO sources, targets, limits, budgets
    FROM (
        SELECT given.source, given.target, max(least(given.cost, 1e9)) AS cost
        FROM unnest(sources, targets, limits) AS given (source, target, cost)
        WHERE given.source <> given.target
        GROUP BY given.source, given.target
    ) AS pair
    JOIN ridedb_internal.nodes AS a ON a.id = pair.source
    JOIN ridedb_internal.nodes AS b ON b.id = pair.target,
        sqrt((a.x - b.x) ^ 2 + (a.y - b.y) ^ 2) AS straight_m
    WHERE straight_m <= bound.rate * pair.cost + bound.excess_m;

    WHILE sources IS NOT NULL LOOP
        WITH judged AS MATERIALIZED (
            SELECT pair.*, found.weight, found.path,
                found.weight <= ridedb_internal.weight_limit(metric, pair.budget) AS is_best
            FROM unnest(sources, targets, limits, budgets) AS pair (source, target, cost, budget)
            LEFT JOIN ridedb_internal.search_within(
                metric, sources, targets, budgets, with_paths, reverse) AS found
                USING (source, target)
        ), best AS (
            SELECT array_agg(source) AS sources, array_agg(target) AS targets,
                array_agg(weight) AS weights, array_agg(path::text) AS paths
            FROM judged
            WHERE is_best
        ), again AS (
            SELECT array_agg(source) AS sources, array_agg(target) AS targets,
                array_agg(cost) AS limits,
                array_agg(coalesce(
                    ridedb_internal.cost_of(metric, weight),
                    CASE WHEN budget < everywhere THEN budget * 4 ELSE cost END)) AS budgets
            FROM judged
            WHERE is_best IS NOT true AND budget < cost
        )
        SELECT best.*, again.*
        INTO found_sources, found_targets, found_weights, found_paths,
            sources, targets, limits, budgets
        FROM best, again;

        RETURN QUERY SELECT found.source, found.target, found.weight, found.path::int[]
        FROM unnest(found_sources, found_targets, found_weights, found_paths)
            AS found (source, target, weight, path);
    END LOOP;
END
$$;

-- As route_paths, with the paths only if asked for.
CREATE OR REPLACE FUNCTION ridedb_internal.searched_routes(
    metric text, sources int[], targets int[], limits float8[], with_paths boolean
) RETURNS TABLE (source int, target int, seconds float8, metres float8, path int[])
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN reverse THEN found.target ELSE found.source END,
        CASE WHEN reverse THEN found.source ELSE found.target END,
        ridedb_internal.seconds_of(metric, found.weight),
        ridedb_internal.metres_of(metric, found.weight),
        CASE WHEN reverse AND with_paths
            THEN ARRAY(
                SELECT -edge FROM unnest(found.path) WITH ORDINALITY AS step (edge, seq)
                ORDER BY seq DESC)
            ELSE found.path END
    FROM (
        -- One search serves all of a node's pairs, so start from whichever side has fewer nodes.
        -- Turning paths round costs a little, so for them it takes far fewer.
        SELECT (SELECT count(*) FROM (SELECT DISTINCT unnest(targets)) AS t)
                * CASE WHEN with_paths THEN 3 ELSE 1 END
            < (SELECT count(*) FROM (SELECT DISTINCT unnest(sources)) AS s) AS reverse
        OFFSET 0
    ) AS direction,
        ridedb_internal.search(
            metric,
            CASE WHEN reverse THEN targets ELSE sources END,
            CASE WHEN reverse THEN sources ELSE targets END,
            limits, with_paths, reverse) AS found
$$;
