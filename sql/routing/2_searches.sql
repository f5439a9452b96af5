-- The calls of pgRouting, on any edge query.
--
-- Its functions are volatile, so they read the edges as committed by then, while the rest of the
-- statement reads them as they were at its start. If the streets were replaced in between, the
-- call is broken off, and made again on a copy of the edges that the statement sees.

CREATE OR REPLACE FUNCTION ridedb_internal.require_streets(version text) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF version IS DISTINCT FROM (SELECT streets_version FROM ridedb_internal.region) THEN
        RAISE SQLSTATE 'RD001' USING MESSAGE = 'The streets were replaced.';
    END IF;
    RETURN true;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.watched_edges(edges_sql text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN format(
        'SELECT * FROM (%s) AS given WHERE ridedb_internal.require_streets(%L)',
        edges_sql, (SELECT streets_version FROM ridedb_internal.region));
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.copied_edges(edges_sql text, OUT copy text)
LANGUAGE plpgsql STABLE SET extra_float_digits = 1 AS $$
BEGIN
    EXECUTE $sql$
        SELECT format(
            'SELECT * FROM unnest(%L::int8[], %L::int8[], %L::int8[], %L::float8[], %L::float8[])'
            ' AS copied (id, source, target, cost, reverse_cost)',
            array_agg(id), array_agg(source), array_agg(target), array_agg(cost),
            array_agg(reverse_cost))
        FROM ($sql$ || edges_sql || ') AS given' INTO copy;
END
$$;

-- The weight from each source to every node within a limit, on any edge query. Nodes are numbered
-- from 1: pgRouting documents that it ignores a source of 0, and takes negative ids for points.
CREATE OR REPLACE FUNCTION ridedb_internal.search_around(
    edges_sql text, sources int[], weight_limit float8
) RETURNS TABLE (source int, node int, weight float8)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    graph text;
BEGIN
    -- pgRouting 4.0.2 made a negative limit an error.
    IF weight_limit < 0 THEN
        RETURN;
    END IF;
    -- Given no edge at all, pgRouting 3.4 returns in a state that breaks its caller's next query.
    edges_sql := format(
        'SELECT id, source, target, cost, reverse_cost FROM (%s) AS given'
        ' UNION ALL SELECT 0, 0, 0, 1, 1', edges_sql);
    graph := ridedb_internal.watched_edges(edges_sql);
    LOOP BEGIN
        -- pgRouting 3.6 renamed the column of the source.
        IF string_to_array(substring(pgr_version() FROM '\d+\.\d+'), '.')::int[] < '{3,6}' THEN
            RETURN QUERY
            SELECT found.from_v::int, found.node::int, found.agg_cost
            FROM pgr_drivingDistance(graph, sources::bigint[], weight_limit, true) AS found;
        ELSE
            RETURN QUERY
            SELECT found.start_vid::int, found.node::int, found.agg_cost
            FROM pgr_drivingDistance(graph, sources::bigint[], weight_limit, true) AS found;
        END IF;
        RETURN;
    EXCEPTION WHEN SQLSTATE 'RD001' THEN
        graph := ridedb_internal.copied_edges(edges_sql);
    END; END LOOP;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.pairs_sql(sources int[], targets int[]) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT format('SELECT unnest(%L::int[]) AS source, unnest(%L::int[]) AS target', sources, targets)
$$;

-- The weight of the best route between each pair of different nodes that has one, on any edge
-- query. It takes about 1 GB a million pairs.
CREATE OR REPLACE FUNCTION ridedb_internal.search_between(
    edges_sql text, sources int[], targets int[]
) RETURNS TABLE (source int, target int, weight float8)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    graph text := ridedb_internal.watched_edges(edges_sql);
    pairs text := ridedb_internal.pairs_sql(sources, targets);
BEGIN
    LOOP BEGIN
        RETURN QUERY
        SELECT found.start_vid::int, found.end_vid::int, found.agg_cost
        FROM pgr_dijkstraCost(graph, pairs, true) AS found;
        RETURN;
    EXCEPTION WHEN SQLSTATE 'RD001' THEN
        graph := ridedb_internal.copied_edges(edges_sql);
    END; END LOOP;
END
$$;

-- The same on a query of edges_sql, with each route's edges in the order of the search: negative
-- where that runs from an edge's target to its source.
CREATE OR REPLACE FUNCTION ridedb_internal.search_paths(
    edges_sql text, sources int[], targets int[], on_links boolean, reverse boolean
) RETURNS TABLE (source int, target int, weight float8, path int[])
LANGUAGE plpgsql STABLE AS $$
DECLARE
    graph text := ridedb_internal.watched_edges(edges_sql);
    pairs text := ridedb_internal.pairs_sql(sources, targets);
BEGIN
    LOOP BEGIN
        RETURN QUERY
        SELECT start_vid::int, end_vid::int, sum(cost),
            array_remove(array_agg(driven ORDER BY path_seq), NULL)
        FROM (
            SELECT found.start_vid, found.end_vid, found.cost, found.path_seq, CASE
                WHEN on_links THEN (
                    SELECT CASE WHEN search_paths.reverse THEN -links.edge ELSE links.edge END
                    FROM ridedb_internal.links WHERE id = found.edge::int)
                ELSE (
                    SELECT CASE found.node WHEN edges.source THEN id ELSE -id END
                    FROM ridedb_internal.edges WHERE id = found.edge::int)
            END AS driven
            FROM pgr_dijkstra(graph, pairs, true) AS found
        ) AS steps
        GROUP BY start_vid, end_vid;
        RETURN;
    EXCEPTION WHEN SQLSTATE 'RD001' THEN
        graph := ridedb_internal.copied_edges(edges_sql);
    END; END LOOP;
END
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
