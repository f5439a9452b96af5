-- Taking a seat and giving it back. Whoever touches an offer's bookings first locks that offer.

CREATE OR REPLACE VIEW ridedb.bookings AS
SELECT id, set_name, offer, day, person, party, status, reason, pickup_at, dropoff_at, pickup,
    dropoff, booked_at, ended_at
FROM ridedb_internal.bookings;

SELECT ridedb_internal.describe_view(
    'ridedb.bookings', 'Every seat that ridedb.book gave out. No row is ever deleted.', $$
    id: What ridedb.book returned, and ridedb.cancel takes.
    set_name: The offer's set.
    offer: The offer's id.
    day: The date on which the car sets out, by the region's clocks.
    person: Who booked.
    party: How many seats.
    status: booked, cancelled by ridedb.cancel, or withdrawn by a change to the offer.
    reason: Why it was withdrawn: offer_deleted, date_skipped, route_changed, time_changed, fewer_seats or own_offer.
    pickup_at: When the car was promised at the pick-up.
    dropoff_at: When it was promised at the drop-off.
    pickup: Where the party gets in.
    dropoff: Where it gets out.
    booked_at: When it was booked.
    ended_at: When it was cancelled or withdrawn.
$$);

-- All null if there is none. It writes the row, as a mere lock would not stop a transaction whose
-- snapshot misses the latest booking.
CREATE OR REPLACE FUNCTION ridedb_internal.lock_offer(set_name text, offer text)
RETURNS ridedb_internal.offers
LANGUAGE plpgsql AS $$
DECLARE
    car ridedb_internal.offers;
BEGIN
    -- A load that was waited for has put another row in its place.
    FOR attempt IN 1..2 LOOP
        UPDATE ridedb_internal.offers SET seats = seats
        WHERE set_id = (SELECT id FROM ridedb_internal.sets WHERE name = set_name)
            AND offers.offer = lock_offer.offer
        RETURNING * INTO car;
        EXIT WHEN FOUND;
    END LOOP;
    RETURN car;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.refuse_unknown_offer(set_name text, offer text)
RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    RAISE no_data_found USING
        MESSAGE = format('There is no offer %L in a set %L.', offer, set_name),
        HINT = 'It may have been deleted. See ridedb.offers.';
END
$$;

CREATE OR REPLACE FUNCTION ridedb.book(
    offers text, offer text, pickup_at timestamptz, pickup geometry, dropoff geometry, person text,
    party int DEFAULT 1, speed_share float8 DEFAULT 1
) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_variable
DECLARE
    car ridedb_internal.offers;
    seat record;
    booking bigint;
BEGIN
    IF (isfinite(pickup_at) AND btrim(person) <> '' AND octet_length(person) <= 1000) IS NOT true THEN
        RAISE EXCEPTION 'A booking needs pickup_at, and a person of up to 1000 bytes.';
    ELSIF (
        ST_GeometryType(pickup) = 'ST_Point' AND ST_GeometryType(dropoff) = 'ST_Point'
        AND NOT ST_IsEmpty(pickup) AND NOT ST_IsEmpty(dropoff)
    ) IS NOT true THEN
        RAISE EXCEPTION 'A booking needs a point for pickup and one for dropoff.'
            USING HINT = 'Give those of an option from ridedb.find_offers.';
    ELSIF (party > 0 AND speed_share > 0 AND speed_share <= 1e9) IS NOT true THEN
        RAISE EXCEPTION 'A booking''s party and speed_share must be more than zero.';
    END IF;
    car := ridedb_internal.lock_offer(offers, offer);
    IF car.id IS NULL THEN
        PERFORM ridedb_internal.refuse_unknown_offer(offers, offer);
    ELSIF car.person = person THEN
        RAISE EXCEPTION 'The offer % is that person''s own.', quote_literal(offer);
    END IF;
    seat := ridedb_internal.fit_seat(
        offers, car, pickup_at, ridedb_internal.in_degrees(pickup),
        ridedb_internal.in_degrees(dropoff), ridedb_internal.loaded_speeds(speed_share));

    -- The same call again finds its booking even if new speeds have since moved the car's times.
    SELECT held.id INTO booking FROM ridedb_internal.bookings AS held
    WHERE (held.set_name, held.offer, held.person, held.status) = (offers, offer, person, 'booked')
        AND (held.day = seat.day OR held.pickup_at BETWEEN pickup_at - interval '1 s'
            AND pickup_at + interval '1 s');
    IF FOUND OR seat.fault = 'date_skipped' THEN
        RETURN booking;
    ELSIF seat.fault = 'route_changed' THEN
        RAISE no_data_found USING
            MESSAGE = format('The offer %L does not pass that pickup and then that dropoff.', offer),
            HINT = 'It may have changed. Ask ridedb.find_offers again.';
    ELSIF seat.fault = 'time_changed' THEN
        RAISE no_data_found USING
            MESSAGE = format('The offer %L does not pass that pickup at %s.', offer, pickup_at),
            HINT = 'It may have changed. Ask ridedb.find_offers again, with the same speed_share.';
    END IF;

    INSERT INTO ridedb_internal.bookings AS made (
        set_name, offer, person, party, day, depart_at, pickup_at, dropoff_at, pickup, dropoff,
        speed_share, offer_id, route_id, from_m, to_m)
    SELECT offers, offer, person, party, seat.day, seat.depart_at, seat.on_at, seat.off_at,
        ridedb_internal.from_plane(seat.on_xy), ridedb_internal.from_plane(seat.off_xy), seat.speed,
        car.id, car.route_id, seat.from_m, seat.to_m
    WHERE seat.to_m <= ridedb_internal.full_from_m(
        offers, offer, seat.depart_at, seat.from_m, car.seats - party)
    RETURNING made.id INTO booking;
    RETURN booking;
END
$$;
COMMENT ON FUNCTION ridedb.book IS
    'Takes an option of ridedb.find_offers. Returns the booking''s id, or null if the seats are gone.';

CREATE OR REPLACE FUNCTION ridedb.cancel(id bigint) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    held ridedb_internal.bookings;
BEGIN
    SELECT * INTO held FROM ridedb_internal.bookings WHERE bookings.id = cancel.id;
    IF NOT FOUND THEN
        RAISE no_data_found USING HINT = 'See ridedb.bookings.',
            MESSAGE = format('There is no booking %s.', coalesce(id::text, 'null'));
    END IF;
    PERFORM ridedb_internal.lock_offer(held.set_name, held.offer);
    UPDATE ridedb_internal.bookings SET status = 'cancelled', ended_at = clock_timestamp()
    WHERE bookings.id = cancel.id AND status = 'booked';
    RETURN FOUND;
END
$$;
COMMENT ON FUNCTION ridedb.cancel IS
    'Frees a booking''s seats. False if it was cancelled or withdrawn already.';

REVOKE EXECUTE ON FUNCTION ridedb.book, ridedb.cancel FROM PUBLIC;
