-- Zones as a table.

CREATE OR REPLACE VIEW ridedb.zones AS
SELECT id, zone, name, source, geom::geometry AS geom FROM ridedb_internal.zones;

SELECT ridedb_internal.describe_view(
    'ridedb.zones',
    'Areas that trips and days may name instead of points. Insert, update and delete freely.', $$
    id: Unique number of the row. Computed.
    zone: The zone's id, unique in its source.
    name: Its name. A zone needs this or an id.
    source: The file or table that brought it; 'sql' unless given.
    geom: Its area, as a multipolygon. An invalid one is mended.
$$);

CREATE OR REPLACE FUNCTION ridedb_internal.write_zones() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM ridedb_internal.zones WHERE id IN (SELECT id FROM pg_temp.ridedb_old_zones);
    UPDATE pg_temp.ridedb_new_zones
    SET zone = ridedb_internal.as_cell(zone), name = ridedb_internal.as_cell(name),
        source = coalesce(ridedb_internal.as_cell(source), 'sql'),
        geom = ST_Multi(ST_CollectionExtract(
            ST_MakeValid(ridedb_internal.in_degrees(ST_CurveToLine(geom))), 3));

    PERFORM ridedb_internal.refuse_row('zones', id, coalesce(zone, name), fault)
    FROM pg_temp.ridedb_new_zones, coalesce(
        CASE
            WHEN zone IS NULL AND name IS NULL THEN ARRAY['it has neither zone nor name']
            WHEN (ST_Area(geom) > 0) IS NOT true
                THEN ARRAY['geom is not a polygon', 'Zones must be areas.']
        END,
        ridedb_internal.point_fault(ST_Point(ST_XMin(geom), ST_YMin(geom)), 'a corner of geom'),
        ridedb_internal.point_fault(ST_Point(ST_XMax(geom), ST_YMax(geom)), 'a corner of geom'),
        ridedb_internal.text_fault(zone, name, source)
    ) AS fault
    WHERE fault IS NOT NULL;

    INSERT INTO ridedb_internal.zones (id, zone, name, source, geom)
    SELECT id, zone, name, source, geom FROM pg_temp.ridedb_new_zones ORDER BY id;

    PERFORM ridedb_internal.refuse_row('zones', max(written.id), label, ARRAY[
        format('the source %L already has this zone', zones.source),
        'Give each its own id, or join their polygons with ST_Union.'])
    FROM ridedb_internal.zones LEFT JOIN pg_temp.ridedb_new_zones AS written USING (id),
        coalesce(zones.zone, zones.name) AS label
    GROUP BY zones.source, zones.zone, label
    HAVING count(*) > 1 AND count(written.id) > 0;
END
$$;

SELECT ridedb_internal.make_writable('zones', 'ridedb_internal.zones', 'id');
