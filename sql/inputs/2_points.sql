-- The points of written rows: their checks, their zones and their nodes.

-- A shape that a user typed, in longitude and latitude.
CREATE OR REPLACE FUNCTION ridedb_internal.in_degrees(point geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE AS $$
    SELECT ST_Force2D(
        CASE ST_SRID(point) WHEN 0 THEN ST_SetSRID(point, 4326) ELSE ST_Transform(point, 4326) END)
$$;

-- Whether in_degrees would change it.
CREATE OR REPLACE FUNCTION ridedb_internal.needs_degrees(shape geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT ST_SRID(shape) NOT IN (0, 4326) OR ST_NDims(shape) > 2
$$;

-- What --max-snap is to a loader.
CREATE OR REPLACE FUNCTION ridedb_internal.snap_limit_m(otherwise float8 DEFAULT 500) RETURNS float8
LANGUAGE sql STABLE AS $$
    SELECT coalesce(nullif(current_setting('ridedb.max_snap_m', true), '')::float8, otherwise)
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.point_fault(point geometry, what text) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN GeometryType(point) <> 'POINT' OR ST_IsEmpty(point) THEN ARRAY[
            what || ' is not a point',
            'Give one like ST_Point(lon, lat), or ST_PointOnSurface of a shape.']
        WHEN abs(ST_X(point)) > 180 OR abs(ST_Y(point)) > 90 THEN ARRAY[
            what || ' is not a longitude and latitude',
            'Put the longitude first, or name a projection with ST_SetSRID.']
    END
$$;

-- How far a point counts as lying from its stop node.
CREATE OR REPLACE FUNCTION ridedb_internal.gap_m(snap_m float8, is_cut_off boolean) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN is_cut_off THEN 'Infinity' ELSE snap_m END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.far_fault(point geometry, what text, gap_m float8)
RETURNS text[]
LANGUAGE sql STABLE AS $$
    SELECT CASE
        WHEN gap_m IS NULL THEN ARRAY[
            what || ' has no stop node', 'Load streets on which cars can drive there and back.']
        WHEN gap_m = 'Infinity' THEN ARRAY[
            format('%s %s,%s lies in a part that no car can reach', what, ST_X(point), ST_Y(point)),
            'Give another point, or load streets that hold the way there.']
        WHEN ST_FlipCoordinates(point) && ST_Expand(bounds, 0.05) AND NOT point && bounds THEN ARRAY[
            format('%s %s,%s looks swapped', what, ST_X(point), ST_Y(point)),
            'Put the longitude first.']
        ELSE ARRAY[
            format('%s %s,%s is %s m from a stop node', what, ST_X(point), ST_Y(point), ceil(gap_m)),
            format('The streets span %s,%s to %s,%s. SET ridedb.max_snap_m to take in points further'
                ' from them.', round(ST_XMin(bounds)::numeric, 3), round(ST_YMin(bounds)::numeric, 3),
                round(ST_XMax(bounds)::numeric, 3), round(ST_YMax(bounds)::numeric, 3))]
    END
    FROM ridedb_internal.region
$$;

-- Fills pg_temp.ridedb_KIND_points with each different point's node of that kind.
CREATE OR REPLACE FUNCTION ridedb_internal.snap_written(points geometry[], kind text DEFAULT 'stop')
RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    snapped text := format('ridedb_%s_points', kind);
    lons float8[];
    lats float8[];
BEGIN
    SELECT array_agg(lon), array_agg(lat) INTO lons, lats
    FROM (
        SELECT DISTINCT ST_X(point) AS lon, ST_Y(point) AS lat
        FROM unnest(points) AS point WHERE point IS NOT NULL ORDER BY 1, 2
    ) AS different;
    IF lons IS NOT NULL AND NOT EXISTS (SELECT FROM ridedb_internal.region) THEN
        RAISE EXCEPTION 'This database has no streets yet.'
            USING HINT = 'Run `ridedb load osm FILE` or `ridedb load network NODES EDGES` first.';
    END IF;
    PERFORM ridedb_internal.need_scratch_table(
        snapped, 'lon float8, lat float8, node int, snap_m float8, gap_m float8');
    EXECUTE format('TRUNCATE pg_temp.%I', snapped);
    -- In parts that fit in memory.
    FOR start IN 1 .. coalesce(cardinality(lons), 0) BY 20000 LOOP
        EXECUTE format($sql$
            INSERT INTO pg_temp.%I
            SELECT $1[point + 1], $2[point + 1], node, snap_m, ridedb_internal.gap_m(snap_m, is_cut_off)
            FROM ridedb_internal.snap_all($1, $2, %L)
        $sql$, snapped, kind) USING lons[start:start + 19999], lats[start:start + 19999];
    END LOOP;
    EXECUTE format('ANALYZE pg_temp.%I', snapped);
END
$$;

-- Whether any point that snap_written has just put at a stop node may be too far for its set.
CREATE OR REPLACE FUNCTION ridedb_internal.may_be_too_far() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ((SELECT max(gap_m) FROM pg_temp.ridedb_stop_points)
        <= (SELECT ridedb_internal.snap_limit_m(min(max_snap_m)) FROM ridedb_internal.sets)
    ) IS NOT true;
END
$$;

-- For each row that names one zone, by id or else by name, a point drawn there and the zone's label.
-- Of two sources, the one that knows more of the labels counts, or else the later.
CREATE OR REPLACE FUNCTION ridedb_internal.draw_written(ids bigint[], labels text[], keys text[])
RETURNS TABLE (id bigint, zone text, point geometry)
LANGUAGE sql STABLE STRICT SET enable_nestloop = off AS $$
    WITH spelled AS MATERIALIZED (
        SELECT zones.id, source, coalesce(zone, name) AS zone, spelling, strictness
        FROM ridedb_internal.zones,
            unnest(ARRAY[zone, name, ridedb_internal.as_word(zone), ridedb_internal.as_word(name)])
            WITH ORDINALITY AS spellings (spelling, strictness)
    ), fitting AS (
        SELECT DISTINCT ON (label, source) label, source, min(id) AS id, min(zone) AS zone,
            count(*) AS fits
        FROM (SELECT DISTINCT unnest(labels) AS label) AS wanted
        CROSS JOIN LATERAL (VALUES (label, false), (ridedb_internal.as_word(label), true))
            AS spellings (spelling, is_word)
        JOIN spelled USING (spelling)
        WHERE is_word = (strictness > 2)
        GROUP BY label, source, strictness
        ORDER BY label, source, strictness
    ), meant AS MATERIALIZED (
        SELECT DISTINCT ON (label) label, id, zone FROM fitting WHERE fits = 1
        ORDER BY label, count(*) OVER (PARTITION BY source) DESC, id DESC
    ), known AS MATERIALIZED (
        SELECT row_number() OVER () - 1 AS point, given.id, given.key, meant.id AS zone_id, zone
        FROM unnest(ids, labels, keys) AS given (id, label, key) JOIN meant USING (label)
    )
    SELECT known.id, known.zone, ridedb_internal.lon_lat(lon, lat)
    FROM known JOIN ridedb_internal.draw_in_zones(
        ARRAY(SELECT zone_id FROM known ORDER BY point), ARRAY(SELECT key FROM known ORDER BY point), 0
    ) USING (point)
$$;
