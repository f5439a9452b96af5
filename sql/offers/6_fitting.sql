-- Whether an offer keeps a promise: asked when a seat is booked, and again when the offer changes.

-- Each time that a route's line passes a point within `near_m`: its spot there, with Z and M.
CREATE OR REPLACE FUNCTION ridedb_internal.passes(line geometry, xy geometry, near_m float8)
RETURNS geometry[]
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    nearest float8;
    gap float8;
BEGIN
    IF (ST_Length(line) > 0 AND ST_Distance(line, xy) <= near_m) IS NOT true THEN
        RETURN '{}';
    END IF;
    nearest := ST_LineLocatePoint(line, xy);
    gap := 2 * near_m / ST_Length(line);
    RETURN ST_LineInterpolatePoint(line, nearest)
        || CASE WHEN nearest > gap
            THEN ridedb_internal.passes(ST_LineSubstring(line, 0, nearest - gap), xy, near_m) END
        || CASE WHEN nearest + gap < 1
            THEN ridedb_internal.passes(ST_LineSubstring(line, nearest + gap, 1), xy, near_m) END;
END
$$;

-- The departure that passes the pick-up at that time, and its stretch from there to the drop-off; or
-- the `fault`, as a booking's reason. The seats are held for a little less than the stretch, so that
-- one can be taken where another is left even if an app has rounded the points.
CREATE OR REPLACE FUNCTION ridedb_internal.fit_seat(
    set_name text, car ridedb_internal.offers, pickup_at timestamptz, pickup geometry,
    dropoff geometry, speeds float8[], OUT fault text, OUT day date, OUT depart_at timestamptz,
    OUT speed float8, OUT on_at timestamptz, OUT off_at timestamptz, OUT on_xy geometry,
    OUT off_xy geometry, OUT from_m float8, OUT to_m float8
) LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    near_m CONSTANT float8 := 20;
    near_s CONSTANT float8 := 60;
    rounding_m CONSTANT float8 := 0.5;
    zone text := (SELECT timezone FROM ridedb_internal.region);
    -- A copy, or it would be decompressed for every use.
    route geometry := (SELECT ST_Force4D(line) FROM ridedb_internal.offer_routes WHERE id = car.route_id);
    start_xy geometry := ridedb_internal.to_plane(pickup);
    end_xy geometry := ridedb_internal.to_plane(dropoff);
    starts geometry[] := ridedb_internal.passes(route, start_xy, near_m);
    ends geometry[] := ridedb_internal.passes(route, end_xy, near_m);
    spare_m float8;
BEGIN
    SELECT leaving.day, leaving.at, hourly.share, passing.at, start, finish
    INTO day, depart_at, speed, on_at, on_xy, off_xy
    FROM unnest(starts) AS start
    JOIN unnest(ends) AS finish ON ST_M(finish) > ST_M(start)
    LEFT JOIN (
        SELECT (car.depart_at AT TIME ZONE zone)::date, car.depart_at WHERE car.days IS NULL
        UNION ALL
        SELECT dated, (dated + car.depart_time) AT TIME ZONE zone
        FROM generate_series(-3, 1) AS days_on,
            LATERAL (SELECT (pickup_at AT TIME ZONE zone)::date + days_on) AS near (dated)
        WHERE date_part('isodow', dated)::int = ANY(car.days)
    ) AS leaving (day, at) ON true,
        LATERAL (SELECT ridedb_internal.speed_at(
            speeds, date_part('epoch', leaving.at AT TIME ZONE zone))) AS hourly (share),
        LATERAL (SELECT leaving.at + make_interval(
            secs => ridedb_internal.driving_s(ST_Z(start), hourly.share))) AS passing (at),
        LATERAL (SELECT abs(date_part('epoch', passing.at - pickup_at))) AS miss (seconds)
    ORDER BY miss.seconds > near_s, round(ST_Distance(start, start_xy)), miss.seconds,
        round(ST_Distance(finish, end_xy)), ST_M(finish)
    LIMIT 1;
    IF NOT FOUND THEN
        fault := 'route_changed';
    ELSIF (abs(date_part('epoch', on_at - pickup_at)) <= near_s) IS NOT true THEN
        fault := 'time_changed';
        day := NULL;
    ELSIF ridedb_internal.is_skipped(set_name, car.offer, car.id, depart_at, zone) THEN
        fault := 'date_skipped';
    ELSE
        off_at := depart_at + make_interval(secs => ridedb_internal.driving_s(ST_Z(off_xy), speed));
        spare_m := least(rounding_m, (ST_M(off_xy) - ST_M(on_xy)) / 4);
        from_m := ST_M(on_xy) + spare_m;
        to_m := ST_M(off_xy) - spare_m;
        on_xy := ST_Force2D(on_xy);
        off_xy := ST_Force2D(off_xy);
    END IF;
END
$$;

-- Whether a change can still break it. A ride that has been made is history. One that was booked
-- after its own time belongs to a trial on past dates, which the clock says nothing about.
CREATE OR REPLACE FUNCTION ridedb_internal.is_open(booking ridedb_internal.bookings) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT booking.status = 'booked' AND booking.dropoff_at NOT BETWEEN booking.booked_at AND now()
$$;

-- After a change to an offer: withdraw the bookings that it no longer keeps, and return how many.
-- Where seats are short, those who booked first stay.
CREATE OR REPLACE FUNCTION ridedb_internal.review_bookings(set_name text, offer text) RETURNS int
LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
    most_late CONSTANT interval := '5 min';
    car ridedb_internal.offers := ridedb_internal.lock_offer(set_name, offer);
    held ridedb_internal.bookings;
    seat record;
    fault text;
    withdrawn int := 0;
BEGIN
    FOR held IN
        SELECT * FROM ridedb_internal.bookings AS each
        WHERE (each.set_name, each.offer) = (set_name, offer) AND ridedb_internal.is_open(each)
        ORDER BY each.id
    LOOP
        seat := ridedb_internal.fit_seat(
            set_name, car, held.pickup_at, held.pickup, held.dropoff, ARRAY[held.speed_share]);
        fault := CASE
            WHEN car.id IS NULL THEN 'offer_deleted'
            WHEN seat.fault IS NOT NULL THEN seat.fault
            WHEN seat.off_at > held.dropoff_at + most_late THEN 'time_changed'
            WHEN car.person = held.person THEN 'own_offer'
            WHEN seat.to_m > ridedb_internal.full_from_m(
                set_name, offer, seat.depart_at, seat.from_m, car.seats - held.party, held.id)
                THEN 'fewer_seats'
        END;
        IF fault IS NOT NULL THEN
            UPDATE ridedb_internal.bookings
            SET status = 'withdrawn', reason = fault, ended_at = clock_timestamp()
            WHERE id = held.id AND status = 'booked';
            IF FOUND THEN
                PERFORM pg_notify('ridedb_bookings', held.id::text);
                withdrawn := withdrawn + 1;
            END IF;
        ELSIF (held.offer_id, held.route_id, held.depart_at) <> (car.id, car.route_id, seat.depart_at)
        THEN
            UPDATE ridedb_internal.bookings
            SET (offer_id, route_id, day, depart_at, from_m, to_m)
                = (car.id, car.route_id, seat.day, seat.depart_at, seat.from_m, seat.to_m)
            WHERE id = held.id;
        END IF;
    END LOOP;
    RETURN withdrawn;
END
$$;

-- Every load ends with it. Offers that were loaded again or routed again have new ids, so only their
-- bookings are looked at. Returns a warning, if any were withdrawn.
CREATE OR REPLACE FUNCTION ridedb_internal.refresh_bookings() RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    withdrawn bigint;
BEGIN
    DELETE FROM ridedb_internal.skipped_dates AS skipped
    WHERE NOT EXISTS (
        SELECT FROM ridedb_internal.offers JOIN ridedb_internal.sets ON sets.id = set_id
        WHERE (sets.name, offers.offer) = (skipped.set_name, skipped.offer));
    SELECT sum(ridedb_internal.review_bookings(set_name, offer)) INTO withdrawn
    FROM (
        SELECT DISTINCT set_name, offer FROM ridedb_internal.bookings AS held
        WHERE ridedb_internal.is_open(held) AND NOT EXISTS (
            SELECT FROM ridedb_internal.offers WHERE (id, route_id) = (held.offer_id, held.route_id))
    ) AS changed;
    RETURN CASE WHEN withdrawn > 0 THEN format(
        'This withdraws %s booking%s. ridedb.bookings says whose, and why.',
        to_char(withdrawn, 'FM999,999,999'), CASE WHEN withdrawn > 1 THEN 's' END) END;
END
$$;
