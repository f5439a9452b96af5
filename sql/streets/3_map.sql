-- The streets as users see them.

CREATE OR REPLACE VIEW ridedb.streets AS
SELECT id, source_id, name, highway, forward OR backward AS car, forward <> backward AS oneway,
    foot, length_m, CASE WHEN forward OR backward THEN drive_s END AS drive_s, geom
FROM ridedb_internal.edges;

SELECT ridedb_internal.describe_view(
    'ridedb.streets', 'The edges that routes run on. Loading other streets numbers them anew.', $$
    id: Unique number of the edge.
    source_id: The id of its way in OpenStreetMap, or its id in the file of edges.
    name: The street's name, where known.
    highway: Its class in OpenStreetMap, where known.
    car: Cars may drive it.
    oneway: Cars may drive it only in the direction of its line.
    foot: People may walk it, both ways.
    length_m: Its length in metres.
    drive_s: Seconds to drive it in free flow; null where no car may go.
    geom: Its course.
$$);
