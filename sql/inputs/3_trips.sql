-- Sets of trips as a table. A new column goes at the end of the view, into its comment, into the
-- checks and into the INSERT of store_written_trips.

CREATE OR REPLACE VIEW ridedb.trips AS
SELECT row_id AS id, sets.name AS set_name, trip, CASE WHEN has_person THEN person END AS person,
    party, role, car_seats AS seats, activity, origin::geometry AS origin,
    destination::geometry AS destination, depart_at, arrive_at,
    max_walk_m, max_walk_s, max_delay_s, max_delay_share, max_detour_share,
    place, origin_zone, destination_zone, origin_snap_m, destination_snap_m,
    arrive_by_at AS arrive_by, depart_by_at AS depart_by, arrive_after_at AS arrive_after,
    max_ride_s, stop_s AS stop_time_s, booked_at
FROM ridedb_internal.trips
JOIN ridedb_internal.sets ON sets.id = trips.set_id;

SELECT ridedb_internal.describe_view(
    'ridedb.trips', 'Single trips and requests for a ride. Insert, update and delete freely.', $$
    id: Unique number of the row. Computed.
    set_name: The set that it belongs to. Inserting into a new name makes the set.
    trip: The trip's id, unique in its set; its number there unless given.
    person: Who travels. Where it is null, results give the trip's id.
    party: How many travel together; 1 unless given.
    role: driver, rider or either.
    seats: The seats of the person's car, the driver's included; 0 for no car.
    activity: What the trip is for, in lower case.
    origin: The point where it starts.
    destination: The point where it ends; null leaves the choice of a place to the matcher.
    depart_at: When it leaves, as recorded or wished.
    arrive_at: When it arrives, as recorded. Without a depart_at it is a deadline.
    max_walk_m: Its own longest walk in metres. A limit that is null leaves it to the option.
    max_walk_s: The same in seconds, instead.
    max_delay_s: Its own longest delay in seconds.
    max_delay_share: The same as a share of the direct drive, instead: 0.1 is 10%.
    max_detour_share: Its own longest detour, as a share.
    place: The id of the place where it ends, which gives the destination if there is none.
    origin_zone: The zone in which the origin is drawn if there is none.
    destination_zone: The same for the destination.
    origin_snap_m: Metres from the origin to its stop node. Computed.
    destination_snap_m: Metres from the destination to its stop node. Computed.
    arrive_by: The latest that it may arrive. Without a depart_at, arrive_at is set to it.
    depart_by: The latest that a fleet may pick it up.
    arrive_after: The earliest that a fleet may drop it off.
    max_ride_s: Its longest time on board a fleet's vehicle, in seconds.
    stop_time_s: Seconds that a fleet takes to pick it up, and again to drop it off.
    booked_at: When a fleet that is dispatched live learns of it.
$$);

CREATE OR REPLACE FUNCTION ridedb_internal.role_of(typed text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE ridedb_internal.as_word(typed)
        WHEN 'driver' THEN 'driver' WHEN 'drive' THEN 'driver'
        WHEN 'rider' THEN 'rider' WHEN 'ride' THEN 'rider' WHEN 'passenger' THEN 'rider'
        WHEN 'either' THEN 'either' WHEN 'both' THEN 'either' WHEN 'any' THEN 'either'
    END
$$;

-- Without a departure arrive_at is the deadline too, and an update of either changes both.
CREATE OR REPLACE FUNCTION ridedb_internal.time_written_trips() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE pg_temp.ridedb_new_trips AS written
    SET arrive_at = CASE WHEN written.arrive_at = was.arrive_at THEN NULL ELSE written.arrive_at END,
        arrive_by = CASE WHEN written.arrive_by = was.arrive_by AND written.depart_at IS NULL
            THEN written.arrive_at ELSE written.arrive_by END
    FROM pg_temp.ridedb_old_trips AS was
    WHERE was.id = written.id AND was.depart_at IS NULL AND was.arrive_by IS NOT NULL;

    UPDATE pg_temp.ridedb_new_trips SET arrive_at = arrive_by
    WHERE depart_at IS NULL AND arrive_by IS NOT NULL;
END
$$;

-- A row's own point comes first, then its place, then a point in its zone.
CREATE OR REPLACE FUNCTION ridedb_internal.locate_written_trips() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE pg_temp.ridedb_new_trips
    SET origin = ridedb_internal.in_degrees(origin),
        destination = ridedb_internal.in_degrees(destination)
    WHERE ridedb_internal.needs_degrees(origin) OR ridedb_internal.needs_degrees(destination);

    -- Of a point and what it came from, the one that an update leaves alone follows the other.
    UPDATE pg_temp.ridedb_new_trips AS written
    SET origin = CASE WHEN written.origin_zone <> coalesce(was.origin_zone, '')
            AND written.origin = was.origin THEN NULL ELSE written.origin END,
        origin_zone = CASE WHEN written.origin_zone = was.origin_zone
            AND NOT written.origin = was.origin THEN NULL ELSE written.origin_zone END,
        destination = CASE WHEN written.destination = was.destination AND (
            written.destination_zone <> coalesce(was.destination_zone, '')
            OR written.place <> coalesce(was.place, '')) THEN NULL ELSE written.destination END,
        destination_zone = CASE WHEN written.destination_zone = was.destination_zone AND (
            NOT written.destination = was.destination OR written.place <> coalesce(was.place, ''))
            THEN NULL ELSE written.destination_zone END,
        place = CASE WHEN written.place = was.place AND (
            NOT written.destination = was.destination
            OR written.destination_zone <> coalesce(was.destination_zone, ''))
            THEN NULL ELSE written.place END
    FROM pg_temp.ridedb_old_trips AS was
    WHERE was.id = written.id
        AND num_nonnulls(written.origin_zone, written.destination_zone, written.place) > 0;

    UPDATE pg_temp.ridedb_new_trips AS written SET destination_zone = NULL, destination = (
        SELECT geom FROM ridedb_internal.places
        WHERE places.place = ridedb_internal.as_cell(written.place) ORDER BY places.id LIMIT 1)
    WHERE destination IS NULL AND place IS NOT NULL
        AND ridedb_internal.as_cell(place) IN (SELECT places.place FROM ridedb_internal.places);

    UPDATE pg_temp.ridedb_new_trips AS written SET origin = drawn.point, origin_zone = drawn.zone
    FROM (
        SELECT array_agg(id) AS ids, array_agg(origin_zone) AS labels,
            array_agg(trip || ':origin') AS keys
        FROM pg_temp.ridedb_new_trips WHERE origin IS NULL AND origin_zone IS NOT NULL
    ) AS wanted, ridedb_internal.draw_written(ids, labels, keys) AS drawn
    WHERE drawn.id = written.id;

    UPDATE pg_temp.ridedb_new_trips AS written
    SET destination = drawn.point, destination_zone = drawn.zone
    FROM (
        SELECT array_agg(id) AS ids, array_agg(destination_zone) AS labels,
            array_agg(trip || ':destination') AS keys
        FROM pg_temp.ridedb_new_trips WHERE destination IS NULL AND destination_zone IS NOT NULL
    ) AS wanted, ridedb_internal.draw_written(ids, labels, keys) AS drawn
    WHERE drawn.id = written.id;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.check_written_trips() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.refuse_row('trips', id, trip, fault)
    FROM pg_temp.ridedb_new_trips, coalesce(
        CASE
            WHEN origin IS NULL AND ridedb_internal.as_cell(origin_zone) IS NOT NULL
                OR destination IS NULL AND ridedb_internal.as_cell(destination_zone) IS NOT NULL
                THEN ARRAY['its zone is not the id or name of one loaded zone', 'See ridedb.zones.']
            WHEN origin IS NULL THEN ARRAY['the origin has neither a point nor a zone']
            WHEN destination IS NULL AND ridedb_internal.as_cell(place) IS NOT NULL
                THEN ARRAY['place is not the id of a loaded place', 'See ridedb.places.']
            WHEN destination IS NULL AND ridedb_internal.as_word(activity) IS NULL
                THEN ARRAY['it has no destination, place or activity']
            WHEN seats NOT BETWEEN 0 AND 1000 THEN ARRAY['seats is not between 0 and 1000']
            WHEN ridedb_internal.as_cell(role) IS NOT NULL AND ridedb_internal.role_of(role) IS NULL
                THEN ARRAY['role is not driver, rider or either']
        END,
        ridedb_internal.window_fault(
            depart_at, arrive_at, depart_by, arrive_after, arrive_by, booked_at),
        ridedb_internal.limit_fault(
            party, max_walk_m, max_walk_s, max_delay_s, max_delay_share, max_detour_share,
            max_ride_s, stop_time_s),
        ridedb_internal.point_fault(origin, 'the origin'),
        ridedb_internal.point_fault(destination, 'the destination'),
        ridedb_internal.text_fault(trip, person, activity, place, origin_zone, destination_zone)
    ) AS fault
    WHERE fault IS NOT NULL;
    PERFORM ridedb_internal.refuse_taken_ids('trips', 'trip');
END
$$;

-- A point that an update leaves alone may be further, as new streets can have made it so.
CREATE OR REPLACE FUNCTION ridedb_internal.snap_written_trips() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.snap_written(array_agg(origin) || array_agg(destination))
    FROM pg_temp.ridedb_new_trips;
    PERFORM ridedb_internal.refuse_row(
        'trips', written.id, written.trip, ridedb_internal.far_fault(point, what, gap_m))
    FROM pg_temp.ridedb_new_trips AS written
    JOIN ridedb_internal.sets ON sets.name = written.set_name
    LEFT JOIN pg_temp.ridedb_old_trips AS was ON was.id = written.id
    CROSS JOIN LATERAL (VALUES
        ('the origin', written.origin, was.origin),
        ('the destination', written.destination, was.destination)) AS ends (what, point, earlier)
    LEFT JOIN pg_temp.ridedb_stop_points ON (lon, lat) = (ST_X(point), ST_Y(point))
    WHERE (gap_m <= ridedb_internal.snap_limit_m(sets.max_snap_m) + 1e-6) IS NOT true
        AND point IS NOT NULL AND (point = earlier) IS NOT true
        AND ridedb_internal.may_be_too_far();

    PERFORM ridedb_internal.snap_written(array_agg(origin), 'walk')
    FROM pg_temp.ridedb_new_trips
    WHERE (SELECT ridedb_internal.walks_start_elsewhere());
END
$$;

-- `kept_seqs` are the positions of the rows `kept_ids`, which stay in their set.
CREATE OR REPLACE FUNCTION ridedb_internal.store_written_trips(kept_ids bigint[], kept_seqs int[])
RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    WITH owners AS MATERIALIZED (
        SELECT id AS set_id, name AS set_name, greatest(
            -1, (SELECT max(seq) FROM unnest(kept_seqs) AS seq),
            (SELECT max(seq) FROM ridedb_internal.trips WHERE set_id = sets.id)) AS last_seq
        FROM ridedb_internal.sets WHERE name IN (SELECT set_name FROM pg_temp.ridedb_new_trips)
    )
    INSERT INTO ridedb_internal.trips (
        row_id, set_id, seq, trip, person, has_person, party, role, car_seats, activity, place,
        depart_at, arrive_at, max_walk_m, max_walk_s, max_delay_s, max_delay_share, max_detour_share,
        origin, origin_zone, origin_node, origin_snap_m, origin_walk_node, origin_walk_snap_m,
        destination, destination_zone, destination_node, destination_snap_m, arrive_by_at,
        depart_by_at, arrive_after_at, max_ride_s, stop_s, booked_at)
    SELECT id, set_id, coalesce(kept.seq, last_seq + row_number() OVER (ORDER BY id)),
        trip, coalesce(ridedb_internal.as_cell(person), trip),
        ridedb_internal.as_cell(person) IS NOT NULL, greatest(party, 1),
        ridedb_internal.role_of(role), seats, ridedb_internal.as_word(activity),
        ridedb_internal.as_cell(place),
        depart_at, arrive_at, max_walk_m, max_walk_s, max_delay_s, max_delay_share, max_detour_share,
        ST_SetSRID(origin, 4326), ridedb_internal.as_cell(origin_zone), start.node, start.snap_m,
        coalesce(door.node, start.node), coalesce(door.snap_m, start.snap_m),
        ST_SetSRID(destination, 4326), ridedb_internal.as_cell(destination_zone), finish.node,
        finish.snap_m, arrive_by, depart_by, arrive_after, max_ride_s, stop_time_s, booked_at
    FROM pg_temp.ridedb_new_trips JOIN owners USING (set_name)
    LEFT JOIN unnest(kept_ids, kept_seqs) AS kept (id, seq) USING (id)
    LEFT JOIN pg_temp.ridedb_stop_points AS start
        ON (start.lon, start.lat) = (ST_X(origin), ST_Y(origin))
    LEFT JOIN pg_temp.ridedb_walk_points AS door
        ON (door.lon, door.lat) = (ST_X(origin), ST_Y(origin))
    LEFT JOIN pg_temp.ridedb_stop_points AS finish
        ON (finish.lon, finish.lat) = (ST_X(destination), ST_Y(destination));
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_trips() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    kept_ids bigint[];
    kept_seqs int[];
BEGIN
    PERFORM ridedb_internal.change_sets(ARRAY(
        SELECT set_name FROM pg_temp.ridedb_old_trips
        UNION SELECT set_name FROM pg_temp.ridedb_new_trips), 'trips');
    WITH gone AS (
        DELETE FROM ridedb_internal.trips USING pg_temp.ridedb_old_trips AS was
        WHERE row_id = was.id
        RETURNING was.id, was.set_name, seq
    )
    SELECT array_agg(id), array_agg(seq) INTO kept_ids, kept_seqs
    FROM gone JOIN pg_temp.ridedb_new_trips USING (id, set_name);
    PERFORM ridedb_internal.name_written('trips', 'trip');
    PERFORM ridedb_internal.time_written_trips();
    PERFORM ridedb_internal.locate_written_trips();
    PERFORM ridedb_internal.check_written_trips();
    PERFORM ridedb_internal.snap_written_trips();
    PERFORM ridedb_internal.store_written_trips(kept_ids, kept_seqs);
END
$$;

SELECT ridedb_internal.make_writable('trips', 'ridedb_internal.trips', 'row_id');
