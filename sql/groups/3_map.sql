-- What `match groups` adds to a map.

-- A meeting is a stop at which passengers get in. Their car stays there, unless it stayed before.
CREATE OR REPLACE FUNCTION ridedb_internal.store_group_meetings(run int, meet_at text) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts, geom)
    SELECT run, 'meeting',
        jsonb_build_object(
            'ride_id', ride_id, 'stop', from_stop, 'meet_s', date_part('epoch', depart_at),
            'joining', joining, 'cars_left', cars_left, 'place', site.place,
            'name', coalesce(site.name, ridedb_internal.whereabouts(nodes.geom))),
        nodes.geom
    FROM (
        SELECT ride_id, from_stop, from_node, depart_at, array_agg(trip ORDER BY id) AS joining,
            coalesce(array_agg(trip ORDER BY id) FILTER (WHERE mode_before = 'drive'), '{}')
                AS cars_left
        FROM (
            SELECT id, trip, mode, ride_id, from_stop, from_node, depart_at,
                lag(mode, 1, 'drive') OVER (PARTITION BY trip ORDER BY seq) AS mode_before
            FROM ridedb.legs
            WHERE run_id = run
        ) AS leg
        WHERE mode = 'ride'
        GROUP BY ride_id, from_stop, from_node, depart_at
    ) AS meeting
    JOIN ridedb_internal.nodes ON nodes.id = from_node
    LEFT JOIN (
        SELECT DISTINCT ON (node) * FROM ridedb_internal.meeting_places(meet_at)
        ORDER BY node, name, place
    ) AS site ON site.node = from_node
    ORDER BY ride_id, from_stop
$$;

CREATE OR REPLACE VIEW ridedb.group_meetings AS
SELECT id, run_id, (facts ->> 'ride_id')::int AS ride_id,
    to_timestamp((facts ->> 'meet_s')::float8) AS meet_at, facts ->> 'name' AS name,
    facts ->> 'place' AS place, jsonb_array_length(facts -> 'joining') AS trips_joining,
    jsonb_array_length(facts -> 'cars_left') AS cars_left, geom::geometry(Point, 4326) AS geom
FROM ridedb_internal.run_details
WHERE kind = 'meeting';

SELECT ridedb_internal.describe_view(
    'ridedb.group_meetings', 'Where people of `match groups` meet and leave all cars but one.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    ride_id: The car that goes on.
    meet_at: When all are there.
    name: The name of the place or the street, or else its coordinates.
    place: With --meet-at, the id of the place.
    trips_joining: Trips that get into the car that goes on.
    cars_left: Cars that stay here, those of people who live here included.
    geom: The stop node.
$$);
