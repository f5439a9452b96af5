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

-- From the stored meetings. Returns how many cars stand at a junction. A car park is at the stop node
-- where `--meet-at parking` would have people meet.
CREATE OR REPLACE FUNCTION ridedb_internal.store_left_cars(run int) RETURNS bigint
LANGUAGE sql AS $$
    WITH stored AS (
        INSERT INTO ridedb_internal.run_details (run_id, kind, trip, facts, geom)
        SELECT run, 'left_car', car.trip,
            jsonb_build_object(
                'left_s', facts -> 'meet_s', 'name', coalesce(park.name, facts ->> 'name'),
                'place', coalesce(park.place, facts ->> 'place'),
                'spot', CASE WHEN drive.id IS NULL THEN 'home'
                    WHEN park.place IS NOT NULL THEN 'car_park'
                    WHEN facts ->> 'place' IS NOT NULL THEN 'place'
                    ELSE 'junction' END),
            meeting.geom
        FROM ridedb_internal.run_details AS meeting
        CROSS JOIN jsonb_array_elements_text(facts -> 'cars_left') AS car (trip)
        LEFT JOIN ridedb.legs AS drive
            ON drive.run_id = run AND drive.trip = car.trip AND drive.mode = 'drive'
        LEFT JOIN (
            SELECT DISTINCT ON (node) * FROM ridedb_internal.meeting_places('parking')
            ORDER BY node, name, place
        ) AS park ON park.node = drive.to_node
        WHERE meeting.run_id = run AND kind = 'meeting'
        ORDER BY meeting.id, car.trip
        RETURNING facts ->> 'spot' AS spot
    )
    SELECT count(*) FROM stored WHERE spot = 'junction'
$$;

CREATE OR REPLACE VIEW ridedb.left_cars AS
SELECT id, run_id, trip, to_timestamp((facts ->> 'left_s')::float8) AS left_at,
    facts ->> 'spot' AS spot, facts ->> 'name' AS name, facts ->> 'place' AS place,
    geom::geometry(Point, 4326) AS geom
FROM ridedb_internal.run_details
WHERE kind = 'left_car';

SELECT ridedb_internal.describe_view(
    'ridedb.left_cars', 'The cars of `match groups` that stay behind while their owners ride on.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    trip: Whose car it is.
    left_at: When they get into another.
    spot: home, car_park, place for any other that --meet-at names, or junction.
    name: The name of the place or the street, or else its coordinates.
    place: The id of the car park, or of the place of --meet-at.
    geom: The stop node.
$$);
