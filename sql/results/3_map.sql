-- Views for maps. `export`, `qgis` and `report` show every relation of schema ridedb that has an
-- `id` and a `run_id`. None may read the streets or sets, which can be replaced under a run.

CREATE OR REPLACE VIEW ridedb.stops AS
SELECT legs.id * 2 + stop.is_last AS id, legs.run_id, legs.ride_id, legs.trip, stop.kind,
    stop.stop_at, matches.shared, stop.geom::geometry(Point, 4326) AS geom
FROM ridedb.legs
JOIN ridedb.matches USING (run_id, trip)
CROSS JOIN LATERAL (
    VALUES (0, 'pick-up', legs.depart_at, ST_StartPoint(legs.geom)),
        (1, 'drop-off', legs.arrive_at, ST_EndPoint(legs.geom))
) AS stop (is_last, kind, stop_at, geom)
WHERE legs.ride_id IS NOT NULL;

SELECT ridedb_internal.describe_view('ridedb.stops', 'Where a trip boards or leaves a ride.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    ride_id: The ride.
    trip: The trip that boards or leaves.
    kind: pick-up or drop-off.
    stop_at: When the car leaves a pick-up, or reaches a drop-off.
    shared: The trip shares a vehicle for some of the way.
    geom: Where the car stops.
$$);

CREATE OR REPLACE VIEW ridedb.moved_destinations AS
SELECT move.id, move.run_id, matches.ride_id, move.trip, matches.person, matches.activity,
    matches.place, matches.arrive_at, ST_Length(move.geom::geography) AS moved_m,
    move.geom::geometry(LineString, 4326) AS geom
FROM ridedb_internal.run_details AS move
JOIN ridedb.matches USING (run_id, trip)
WHERE move.kind = 'move';

SELECT ridedb_internal.describe_view(
    'ridedb.moved_destinations', 'A trip that ends at another place than its original one.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    ride_id: The last ride that the trip uses.
    trip: The trip.
    person: Whose trip it is.
    activity: What is done there.
    place: The id of the new place.
    arrive_at: When the trip gets there.
    moved_m: Metres in a straight line from the old place to the new.
    geom: A straight line from the old place to the new.
$$);

CREATE OR REPLACE VIEW ridedb.unshared_trips AS
SELECT matches.id, matches.run_id, matches.ride_id, matches.trip, matches.person, matches.activity,
    matches.reason, matches.depart_at,
    coalesce(matches.arrive_at, matches.depart_at + make_interval(secs => matches.solo_s))
        AS arrive_at,
    matches.solo_m, coalesce(rides.geom, matches.geom)::geometry(LineString, 4326) AS geom
FROM ridedb.matches
LEFT JOIN ridedb.rides ON rides.id = matches.ride_id
WHERE NOT matches.shared;

SELECT ridedb_internal.describe_view(
    'ridedb.unshared_trips', 'A trip that shares no vehicle, and why.', $$
    id: Its id in matches.
    run_id: The run that it belongs to.
    ride_id: The ride in which it goes alone; null if it has none.
    trip: The trip.
    person: Whose trip it is.
    activity: What it leads to.
    reason: Why it does not share.
    depart_at: When it sets out, or wished to.
    arrive_at: When it arrives, or would by driving alone.
    solo_m: Metres of the original trip, driven alone.
    geom: Its ride's way along the streets, or a straight line if it has no ride.
$$);
