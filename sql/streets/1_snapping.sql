-- From longitude and latitude to the streets. Planar geometry is in metres in the region's UTM
-- zone and finds the nearest street; the distances that users see are measured on the spheroid.

-- A projection fails far from its meridian, so what lies there becomes a point out of reach.
CREATE OR REPLACE FUNCTION ridedb_internal.projected(geom geometry, bounds geometry, srid int)
RETURNS geometry
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN geom && ST_Expand(bounds, 10) THEN ST_SetSRID(ST_Transform(geom, srid), 0)
        ELSE ST_MakePoint(-1e8, -1e8)
    END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.to_plane(geom geometry) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.projected(geom, region.bounds, region.srid) FROM ridedb_internal.region
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.from_plane(xy geometry) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ST_Transform(ST_SetSRID(xy, region.srid), 4326) FROM ridedb_internal.region
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.lon_lat(lon float8, lat float8) RETURNS geometry
LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT ST_SetSRID(ST_MakePoint(lon, lat), 4326)
$$;

-- A point's node of a kind: 'stop', 'walk' or 'drive'. The first two lie along its nearest street, if
-- the streets have frontages; otherwise it is the nearest. One that `is_cut_off` is of no use: no car
-- gets from it to the point's street. Use this in a lateral join with a constant kind, so that it is
-- inlined and the other kinds' branches fall away.
CREATE OR REPLACE FUNCTION ridedb_internal.snap(point geometry, kind text DEFAULT 'stop')
RETURNS TABLE (node int, snap_m float8, is_cut_off boolean)
LANGUAGE sql STABLE AS $$
    SELECT nearest.id, ST_Distance(nearest.geom::geography, here.geom::geography), nearest.is_cut_off
    FROM (
        SELECT given.geom, ridedb_internal.projected(
            given.geom, (SELECT bounds FROM ridedb_internal.region),
            (SELECT srid FROM ridedb_internal.region)) AS xy
        FROM (SELECT point AS geom OFFSET 0) AS given
        WHERE given.geom IS NOT NULL
        OFFSET 0
    ) AS here, LATERAL (
        (
            -- What lies further than this from a cut-off street is just far from everything.
            SELECT street.node AS id,
                (SELECT nodes.geom FROM ridedb_internal.nodes WHERE nodes.id = street.node),
                street.is_cut_off AND street.apart_m < 1000 AS is_cut_off
            FROM (
                SELECT frontages.node, frontages.is_cut_off, frontages.xy <-> here.xy AS apart_m
                FROM ridedb_internal.frontages
                WHERE CASE kind WHEN 'stop' THEN NOT on_foot WHEN 'walk' THEN on_foot ELSE false END
                ORDER BY frontages.xy <-> here.xy
                LIMIT 1
            ) AS street
        ) UNION ALL (
            SELECT nodes.id, nodes.geom, false
            FROM ridedb_internal.nodes
            WHERE CASE kind
                WHEN 'stop' THEN nodes.is_stop
                WHEN 'walk' THEN nodes.is_walkable
                WHEN 'drive' THEN nodes.is_drivable
            END
            ORDER BY nodes.xy <-> here.xy
            LIMIT 1
        )
        LIMIT 1
    ) AS nearest
$$;

-- Whether a point's node for a walk can differ from its stop node.
CREATE OR REPLACE FUNCTION ridedb_internal.walks_start_elsewhere() RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT (SELECT has_frontages FROM ridedb_internal.region)
        OR EXISTS (SELECT FROM ridedb_internal.nodes WHERE is_walkable <> is_stop)
$$;

-- The node for a point that a user typed, or an error that says what is wrong with the point.
-- Where no car reaches, and it `may_be_cut_off`, the node is null instead.
CREATE OR REPLACE FUNCTION ridedb_internal.locate(
    point geometry, what text, kind text DEFAULT 'stop', max_snap_m float8 DEFAULT 500,
    may_be_cut_off boolean DEFAULT false, OUT node int, OUT snap_m float8
) LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    bounds geometry := (SELECT region.bounds FROM ridedb_internal.region);
    is_cut_off boolean;
BEGIN
    IF bounds IS NULL THEN
        RAISE EXCEPTION 'This database has no streets yet.'
            USING HINT = 'Run `ridedb load osm FILE` or `ridedb load network NODES EDGES` first.';
    ELSIF ST_GeometryType(point) <> 'ST_Point' OR ST_IsEmpty(point) THEN
        RAISE EXCEPTION '% is not a point.', what
            USING HINT = 'Give one like ST_Point(lon, lat), or ST_PointOnSurface of a shape.';
    END IF;
    point := CASE ST_SRID(point) WHEN 0 THEN ST_SetSRID(point, 4326)
        ELSE ST_Transform(point, 4326) END;
    -- A statement for each kind, as each keeps a plan for its own index.
    CASE kind
        WHEN 'stop' THEN
            SELECT s.* INTO node, snap_m, is_cut_off FROM ridedb_internal.snap(point, 'stop') AS s;
        WHEN 'walk' THEN
            SELECT s.* INTO node, snap_m, is_cut_off FROM ridedb_internal.snap(point, 'walk') AS s;
        WHEN 'drive' THEN
            SELECT s.* INTO node, snap_m, is_cut_off FROM ridedb_internal.snap(point, 'drive') AS s;
    END CASE;
    IF node IS NULL THEN
        RAISE EXCEPTION 'These streets have no node for %.', lower(what)
            USING HINT = 'Check that the point is given, and that some edges allow this mode.';
    ELSIF is_cut_off AND may_be_cut_off THEN
        node := NULL;
        RETURN;
    ELSIF is_cut_off THEN
        RAISE EXCEPTION '% %,% lies in a part that no car can reach.', what, ST_X(point), ST_Y(point)
            USING HINT = 'Give another point, or load streets that hold the way there.';
    ELSIF snap_m <= max_snap_m + 1e-6 THEN
        RETURN;
    ELSIF ST_FlipCoordinates(point) && ST_Expand(bounds, 0.01) AND NOT point && bounds THEN
        RAISE EXCEPTION '% %,% looks swapped.', what, ST_X(point), ST_Y(point)
            USING HINT = format('Put the longitude first: %s,%s.', ST_Y(point), ST_X(point));
    END IF;
    RAISE EXCEPTION '% %,% is % from the nearest street.', what, ST_X(point), ST_Y(point),
        CASE WHEN snap_m < 2000 THEN round(snap_m) || ' m'
            ELSE round(snap_m::numeric / 1000, 1) || ' km' END
        USING HINT = format(
            'The streets span %s,%s to %s,%s. Give a point among them, or raise --max-snap.',
            round(ST_XMin(bounds)::numeric, 3), round(ST_YMin(bounds)::numeric, 3),
            round(ST_XMax(bounds)::numeric, 3), round(ST_YMax(bounds)::numeric, 3));
END
$$;

-- A number in [0, 1) that depends on nothing but the seed and the key, for repeatable draws.
CREATE OR REPLACE FUNCTION ridedb_internal.draw(seed bigint, key text) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT ('x' || left(md5(seed::text || ':' || key), 13))::bit(52)::bigint / 2::float8 ^ 52
$$;
