-- From longitude and latitude to the streets. Planar geometry is in metres in the region's UTM
-- zone and finds the nearest node; the distances that users see are measured on the spheroid.

CREATE OR REPLACE FUNCTION ridedb_internal.to_plane(geom geometry) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    -- A projection fails far from its meridian, so what lies there becomes a point out of reach.
    SELECT CASE
        WHEN geom && ST_Expand(region.bounds, 10)
            THEN ST_SetSRID(ST_Transform(geom, region.srid), 0)
        ELSE ST_MakePoint(-1e8, -1e8)
    END
    FROM ridedb_internal.region
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.from_plane(xy geometry) RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ST_Transform(ST_SetSRID(xy, region.srid), 4326) FROM ridedb_internal.region
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.lon_lat(lon float8, lat float8) RETURNS geometry
LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT ST_SetSRID(ST_MakePoint(lon, lat), 4326)
$$;

-- The nearest node of a kind: 'stop', 'walk' or 'drive'. Use it in a lateral join with a constant
-- kind, so that it is inlined and the other kinds' branches fall away.
CREATE OR REPLACE FUNCTION ridedb_internal.snap(point geometry, kind text DEFAULT 'stop')
RETURNS TABLE (node int, snap_m float8)
LANGUAGE sql STABLE AS $$
    SELECT nearest.id, ST_Distance(nearest.geom::geography, point::geography)
    FROM (SELECT ridedb_internal.to_plane(point) AS xy WHERE point IS NOT NULL OFFSET 0) AS here,
        LATERAL (
            SELECT nodes.id, nodes.geom
            FROM ridedb_internal.nodes
            WHERE CASE kind
                WHEN 'stop' THEN nodes.is_stop
                WHEN 'walk' THEN nodes.is_walkable
                WHEN 'drive' THEN nodes.is_drivable
            END
            ORDER BY nodes.xy <-> here.xy
            LIMIT 1
        ) AS nearest
$$;

-- The node for a point that a user typed, or an error that says what is wrong with the point.
CREATE OR REPLACE FUNCTION ridedb_internal.locate(
    point geometry, what text, kind text DEFAULT 'stop', max_snap_m float8 DEFAULT 500,
    OUT node int, OUT snap_m float8
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    bounds geometry := (SELECT region.bounds FROM ridedb_internal.region);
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
    SELECT s.node, s.snap_m INTO node, snap_m FROM ridedb_internal.snap(point, kind) AS s;
    IF node IS NULL THEN
        RAISE EXCEPTION 'These streets have no node for %.', lower(what)
            USING HINT = 'Check that the point is given, and that some edges allow this mode.';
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
