-- The streets as users see them.

CREATE OR REPLACE VIEW ridedb.streets AS
SELECT id, source_id, name, highway, forward OR backward AS car, forward <> backward AS oneway,
    foot, CASE WHEN ferry_s > 0 THEN ST_Length(geom::geography) ELSE length_m END AS length_m,
    CASE WHEN forward OR backward THEN drive_s END AS drive_s, geom,
    CASE WHEN backward THEN coalesce(reverse_s, drive_s) END AS reverse_drive_s
FROM ridedb_internal.edges;

SELECT ridedb_internal.describe_view(
    'ridedb.streets', 'The edges that routes run on. Loading other streets numbers them anew.', $$
    id: Unique number of the edge.
    source_id: The id of its way in OpenStreetMap, or its id in the file of edges.
    name: The street's name, where known.
    highway: Its class in OpenStreetMap, where known, or ferry or platform.
    car: Cars may drive it.
    oneway: Cars may drive it only in the direction of its line.
    foot: People may walk it, both ways.
    length_m: Its length in metres.
    drive_s: Free-flow seconds along its line, signals and stop signs included; null without cars.
    geom: Its course.
    reverse_drive_s: The same against its line; null where no car may go that way.
$$);
