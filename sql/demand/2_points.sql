-- Putting the points of a file on the streets. `point` is a position in the arrays, from 0.

-- Most points have a node within 100 m, which one join on a grid finds several times faster than
-- the index does point by point. A circle of that radius touches four cells of 200 m.
CREATE OR REPLACE FUNCTION ridedb_internal.nodes_nearby(xs float8[], ys float8[], kind text)
RETURNS TABLE (n bigint, node int)
LANGUAGE sql STABLE ROWS 20000 SET enable_mergejoin = off AS $$
    WITH around AS MATERIALIZED (
        SELECT n, x, y, floor((x + east) / 200) AS cell_x, floor((y + north) / 200) AS cell_y
        FROM unnest(xs, ys) WITH ORDINALITY AS given (x, y, n),
            (VALUES (-100, -100), (-100, 100), (100, -100), (100, 100)) AS to_corner (east, north)
    )
    SELECT DISTINCT ON (n) n, nodes.id
    FROM around
    JOIN ridedb_internal.nodes ON floor(nodes.x / 200) = cell_x AND floor(nodes.y / 200) = cell_y,
        LATERAL (VALUES (nodes.x - around.x, nodes.y - around.y)) AS apart (dx, dy)
    WHERE CASE kind WHEN 'stop' THEN is_stop WHEN 'walk' THEN is_walkable ELSE is_drivable END
        AND dx * dx + dy * dy < 100 * 100
    ORDER BY n, dx * dx + dy * dy, nodes.id
$$;

-- The same for a frontage within `reach_m`. Each is listed in every cell that comes so near its box.
-- A point is left out if it is cut off, or as near to two, to the millimetre.
CREATE OR REPLACE FUNCTION ridedb_internal.frontages_nearby(
    xs float8[], ys float8[], for_walks boolean, reach_m float8
) RETURNS TABLE (n bigint, node int)
LANGUAGE sql STABLE ROWS 20000 SET enable_mergejoin = off SET enable_nestloop = off SET jit = off AS $$
    WITH given AS MATERIALIZED (
        SELECT n, x, y, ST_MakePoint(x, y) AS xy,
            (floor(x / 64)::bigint << 32) + floor(y / 64)::bigint AS cell
        FROM unnest(xs, ys) WITH ORDINALITY AS listed (x, y, n)
    ), boxed AS MATERIALIZED (
        SELECT node * (NOT is_cut_off)::int AS node, xy, ST_XMin(box) AS west, ST_XMax(box) AS east,
            ST_YMin(box) AS south, ST_YMax(box) AS north
        FROM (
            SELECT *, ST_Expand(xy::box3d, reach_m) AS box FROM ridedb_internal.frontages
            WHERE on_foot = for_walks
                AND xy && (SELECT ST_Expand(ST_Extent(xy), reach_m)::geometry FROM given)
            OFFSET 0
        ) AS wanted
    ), listed AS (
        SELECT *, (cell_x << 32)
            + generate_series(floor(south / 64)::bigint, floor(north / 64)::bigint) AS cell
        FROM (
            SELECT *, generate_series(floor(west / 64)::bigint, floor(east / 64)::bigint) AS cell_x
            FROM boxed
        ) AS strips
    ), measured AS (
        SELECT n, node, ((given.xy <-> listed.xy) * 1000)::bigint << 32 AS packed_mm
        FROM given JOIN listed USING (cell)
        WHERE x BETWEEN west AND east AND y BETWEEN south AND north
        OFFSET 0
    ), nearest AS (
        SELECT n, min(packed_mm + node) AS lowest, min(packed_mm - node) AS highest
        FROM measured GROUP BY n
    )
    SELECT n, node
    FROM nearest, CAST(lowest & 2147483647 AS int) AS node
    WHERE lowest - highest = 2 * node AND node > 0 AND lowest >> 32 < reach_m * 1000
$$;

-- What `snap` gives.
CREATE OR REPLACE FUNCTION ridedb_internal.snap_all(lons float8[], lats float8[], kind text)
RETURNS TABLE (point bigint, node int, snap_m float8, is_cut_off boolean)
LANGUAGE sql STABLE SET enable_mergejoin = off SET jit = off AS $$
    WITH given AS MATERIALIZED (
        SELECT n, ridedb_internal.lon_lat(lon, lat) AS geom
        FROM unnest(lons, lats) WITH ORDINALITY AS listed (lon, lat, n)
    ), planar AS MATERIALIZED (
        SELECT array_agg(ST_X(xy) ORDER BY n) AS xs, array_agg(ST_Y(xy) ORDER BY n) AS ys,
            bool_and(has_frontages) AND kind <> 'drive' AS by_street
        FROM (
            SELECT n, ridedb_internal.projected(geom, bounds, srid) AS xy, has_frontages
            FROM given, ridedb_internal.region
            WHERE cardinality(lons) >= 2000
            OFFSET 0
        ) AS projected
    ), near AS MATERIALIZED (
        SELECT found.* FROM planar, ridedb_internal.nodes_nearby(xs, ys, kind) AS found
        WHERE NOT by_street
        UNION ALL
        SELECT found.*
        FROM planar, ridedb_internal.frontages_nearby(xs, ys, kind = 'walk', 40) AS found
        WHERE by_street
    )
    SELECT n - 1, near.node, ST_Distance(nodes.geom::geography, given.geom::geography), false
    FROM given JOIN near USING (n) JOIN ridedb_internal.nodes ON nodes.id = near.node
    UNION ALL
    SELECT n - 1, nearest.*
    FROM (SELECT * FROM given WHERE n NOT IN (SELECT n FROM near) OFFSET 0) AS further, LATERAL (
        -- With a constant kind, each branch has its own index.
        SELECT * FROM ridedb_internal.snap(further.geom, 'stop') WHERE kind = 'stop'
        UNION ALL
        SELECT * FROM ridedb_internal.snap(further.geom, 'walk') WHERE kind = 'walk'
        UNION ALL
        SELECT * FROM ridedb_internal.snap(further.geom, 'drive') WHERE kind = 'drive'
    ) AS nearest
$$;

-- For each zone and key, one of the zone's stop nodes, all equally likely. A zone that has none
-- gives a point of its own, which may or may not be near enough to one.
CREATE OR REPLACE FUNCTION ridedb_internal.draw_in_zones(zone_ids int[], keys text[], seed bigint)
RETURNS TABLE (point bigint, lon float8, lat float8)
LANGUAGE sql STABLE AS $$
    WITH wanted AS MATERIALIZED (
        SELECT zones.id, zones.geom, ST_PointOnSurface(zones.geom) AS middle,
            ridedb_internal.to_plane(ST_Segmentize(
                ST_Envelope(ST_Intersection(ST_Envelope(zones.geom), ST_Expand(region.bounds, 0.01))),
                0.01)) AS box
        FROM ridedb_internal.zones, ridedb_internal.region
        WHERE zones.id IN (SELECT unnest(zone_ids))
    ), stops AS MATERIALIZED (
        SELECT wanted.id, inside.geom, inside.rank, inside.among
        FROM wanted, LATERAL (
            SELECT nodes.geom, row_number() OVER (ORDER BY nodes.id) - 1 AS rank,
                count(*) OVER () AS among
            FROM ridedb_internal.nodes
            WHERE nodes.is_stop AND nodes.xy && ST_Expand(wanted.box, 10)
                AND ST_Intersects(wanted.geom, nodes.geom)
        ) AS inside
    ), drawn AS MATERIALIZED (
        SELECT given.n, given.id,
            floor(ridedb_internal.draw(seed, given.key) * first.among)::bigint AS rank
        FROM unnest(zone_ids, keys) WITH ORDINALITY AS given (id, key, n)
        LEFT JOIN stops AS first ON first.id = given.id AND first.rank = 0
    )
    SELECT drawn.n - 1, ST_X(coalesce(stops.geom, wanted.middle)),
        ST_Y(coalesce(stops.geom, wanted.middle))
    FROM drawn
    JOIN wanted ON wanted.id = drawn.id
    LEFT JOIN stops ON stops.id = drawn.id AND stops.rank = drawn.rank
$$;

-- After new streets: how many stays are now further from a stop node than their set allows.
CREATE OR REPLACE FUNCTION ridedb_internal.resnap_stays() RETURNS bigint
LANGUAGE sql AS $$
    WITH snapped AS MATERIALIZED (
        SELECT stays.set_id, stays.person, stays.seq, nearest.*
        FROM ridedb_internal.stays, ridedb_internal.snap(stays.geom) AS nearest
    ), moved AS (
        UPDATE ridedb_internal.stays SET node = snapped.node, snap_m = snapped.snap_m
        FROM snapped
        WHERE (snapped.set_id, snapped.person, snapped.seq) = (stays.set_id, stays.person, stays.seq)
    )
    SELECT count(*)
    FROM snapped JOIN ridedb_internal.sets ON sets.id = snapped.set_id
    WHERE snapped.is_cut_off OR snapped.snap_m > sets.max_snap_m + 1e-6
$$;
