-- The routes of offers. Weekly offers repeat a few routes, so all geography is kept per route.

-- Store routes as route_paths gives them, with their lines and stop nodes. `paths` are arrays as text.
CREATE OR REPLACE FUNCTION ridedb_internal.store_routes(
    sources int[], targets int[], seconds float8[], metres float8[], paths text[]
) RETURNS void
LANGUAGE sql AS $$
    WITH given AS MATERIALIZED (
        SELECT nextval('ridedb_internal.offer_routes_id_seq')::int AS id, new.*
        FROM unnest(sources, targets, seconds, metres, paths)
            AS new (source, target, seconds, metres, path)
        WHERE NOT EXISTS (
            SELECT FROM ridedb_internal.offer_routes AS old
            WHERE (old.source, old.target) = (new.source, new.target))
    ), traced AS MATERIALIZED (
        -- Route by route, with no join: the planner takes the new routes for a single row.
        SELECT given.*, way.* FROM given, LATERAL (
            SELECT ST_SetSRID(ST_MakeLine(
                    ST_AddMeasure(
                        ST_SwapOrdinates(ST_Force4D(ST_AddMeasure(
                            ST_Transform(geom, (SELECT srid FROM ridedb_internal.region)),
                            along_s - drive_s, along_s)), 'zm'),
                        along_m - length_m, along_m)
                    ORDER BY seq), 0) AS line,
                array_agg(ROW(given.id, seq, node, along_m, along_s)::ridedb_internal.route_stops)
                    FILTER (WHERE (SELECT is_stop FROM ridedb_internal.nodes WHERE id = node)) AS stops
            FROM (
                SELECT seq, node, step.metres AS length_m, step.seconds AS drive_s, geom,
                    sum(step.metres) OVER so_far AS along_m, sum(step.seconds) OVER so_far AS along_s
                FROM ridedb_internal.drive_steps(given.path::int[]) AS step
                WINDOW so_far AS (ORDER BY seq)
            ) AS steps
        ) AS way
    ), routes AS (
        INSERT INTO ridedb_internal.offer_routes (id, source, target, seconds, metres, path, line)
        SELECT id, source, target, seconds, metres, path::int[], coalesce(
            line, (SELECT ST_Force4D(ST_MakeLine(xy, xy)) FROM ridedb_internal.nodes WHERE id = source))
        FROM traced
        ON CONFLICT (source, target) DO NOTHING
        RETURNING id, source
    )
    INSERT INTO ridedb_internal.route_stops (route_id, seq, node, along_m, along_s)
    SELECT id, 0, source, 0, 0 FROM routes
    UNION ALL
    SELECT stop.* FROM traced, unnest(stops) AS stop
    WHERE traced.id = ANY(ARRAY(SELECT id FROM routes))
$$;

-- Find and store the routes between these pairs of stop nodes.
CREATE OR REPLACE FUNCTION ridedb_internal.add_routes(sources int[], targets int[]) RETURNS void
LANGUAGE sql AS $$
    SELECT ridedb_internal.store_routes(
        array_agg(source), array_agg(target), array_agg(seconds), array_agg(metres),
        array_agg(path::text))
    FROM ridedb_internal.route_paths('drive', sources, targets)
$$;

-- Where each route comes nearest to each door, if that is within the door's walk. `door` is a
-- position in the arrays, from 1. On streets it is a stop node, and of equally near ones the first.
CREATE OR REPLACE FUNCTION ridedb_internal.routes_near(
    walk text, points geometry[], nodes int[], snaps_m float8[], limits_m float8[]
) RETURNS TABLE (door int, route_id int, along_m float8, along_s float8, walk_m float8)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
BEGIN
    IF walk = 'straight' THEN
        RETURN QUERY
        SELECT given.door::int, near.id, ST_M(near.spot), ST_Z(near.spot), ST_Distance(near.spot, xy)
        FROM unnest(points, limits_m) WITH ORDINALITY AS given (point, limit_m, door),
            ridedb_internal.to_plane(given.point) AS xy,
            LATERAL (
                SELECT id, ST_LineInterpolatePoint(line, ST_LineLocatePoint(line, xy)) AS spot
                FROM ridedb_internal.offer_routes
                WHERE ST_DWithin(line, xy, limit_m + 1e-6) AND metres > 0 AND ST_Length(line) > 0
                OFFSET 0
            ) AS near;
        RETURN;
    END IF;
    RETURN QUERY
    WITH areas AS (
        SELECT source, array_agg(node) AS ends, array_agg(round(metres * 100)::bigint) AS cms
        FROM ridedb_internal.reach('walk', nodes, ARRAY(SELECT unnest(limits_m) - unnest(snaps_m)))
        GROUP BY source
    )
    SELECT given.door::int, nearest.route_id, stop.along_m, stop.along_s, walk.metres
    FROM areas
    JOIN unnest(nodes, snaps_m, limits_m) WITH ORDINALITY AS given (node, snap_m, limit_m, door)
        ON given.node = areas.source,
        LATERAL (
            SELECT passing.route_id, min(reached.cm << 24 | passing.seq) AS packed
            FROM unnest(areas.ends, areas.cms) AS reached (node, cm), LATERAL (
                SELECT route_id, seq FROM ridedb_internal.route_stops WHERE node = reached.node
                OFFSET 0
            ) AS passing
            GROUP BY passing.route_id
        ) AS nearest,
        LATERAL (SELECT given.snap_m + (packed >> 24) / 100::float8) AS walk (metres),
        LATERAL (
            SELECT along_m, along_s FROM ridedb_internal.route_stops
            WHERE route_id = nearest.route_id AND seq = (packed & 16777215)::int
            OFFSET 0
        ) AS stop
    WHERE walk.metres <= given.limit_m + 1e-6;
END
$$;

-- The point that many metres along a route.
CREATE OR REPLACE FUNCTION ridedb_internal.route_point(route_id int, along_m float8)
RETURNS geometry
LANGUAGE sql STABLE AS $$
    SELECT ridedb_internal.from_plane(ST_Force2D(ST_GeometryN(
        ST_LocateAlong(line, least(along_m, ST_M(ST_EndPoint(line)))), 1)))
    FROM ridedb_internal.offer_routes
    WHERE id = route_id
$$;

-- After new streets: how many offers now have an end further from a stop node than their set allows.
CREATE OR REPLACE FUNCTION ridedb_internal.resnap_offers() RETURNS bigint
LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM ridedb_internal.route_drop_offs;
    DELETE FROM ridedb_internal.route_stops;
    DELETE FROM ridedb_internal.offer_routes;
    DROP TABLE IF EXISTS pg_temp.offer_ends;
    CREATE TEMP TABLE offer_ends ON COMMIT DROP AS
    SELECT offers.id, a.node AS source, b.node AS target,
        a.is_cut_off OR b.is_cut_off
            OR greatest(a.snap_m, b.snap_m) > sets.max_snap_m + 1e-6 AS is_too_far
    FROM ridedb_internal.offers
    JOIN ridedb_internal.sets ON sets.id = offers.set_id,
        ridedb_internal.snap(offers.origin) AS a, ridedb_internal.snap(offers.destination) AS b;
    PERFORM ridedb_internal.add_routes(array_agg(source), array_agg(target)) FROM pg_temp.offer_ends;
    UPDATE ridedb_internal.offers SET route_id = routes.id
    FROM pg_temp.offer_ends AS ends
    JOIN ridedb_internal.offer_routes AS routes USING (source, target)
    WHERE ends.id = offers.id;
    RETURN (SELECT count(*) FROM pg_temp.offer_ends WHERE is_too_far);
END
$$;
