-- The view of offers that a carpool service writes to. A writer locks only the offers it changes.

CREATE OR REPLACE VIEW ridedb.offers AS
SELECT offers.id, sets.name AS set_name, offers.offer, offers.person, offers.seats,
    offers.depart_at, offers.days, offers.depart_time, routes.metres AS distance_m,
    routes.seconds AS duration_s,
    ridedb_internal.path_line(routes.source, routes.path)::geometry(LineString, 4326) AS geom,
    offers.origin::geometry AS origin, offers.destination::geometry AS destination
FROM ridedb_internal.offers
JOIN ridedb_internal.sets ON sets.id = offers.set_id
JOIN ridedb_internal.offer_routes AS routes ON routes.id = offers.route_id;

SELECT ridedb_internal.describe_view(
    'ridedb.offers', 'Seats on routes that are driven anyway. Insert, update and delete freely.', $$
    id: Unique number of the row.
    set_name: The set that it belongs to. Inserting into a new name makes the set.
    offer: The offer's id, unique in its set.
    person: Who drives. Nobody matches their own offer.
    seats: Seats for riders, booked or not; 3 unless given.
    depart_at: When a single offer leaves; null for a weekly one.
    days: The days of a weekly offer, from 1 for Monday to 7 for Sunday.
    depart_time: When a weekly offer leaves, by the region's clocks.
    distance_m: Metres of its route. Computed.
    duration_s: Seconds of its route in free flow. Computed.
    geom: Its route, the fastest between the stop nodes nearest its ends. Computed.
    origin: The point where it starts.
    destination: The point where it ends.
$$);

-- Every writer begins here, before it holds any offer. It waits for a load, and for `match offers`,
-- which holds that table in SHARE mode. Writers do not wait for each other.
CREATE OR REPLACE FUNCTION ridedb_internal.begin_changing_offers() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.wait_for_loads();
    LOCK ridedb_internal.offer_changes IN ROW EXCLUSIVE MODE;
END
$$;

-- The set that a service changes, made if need be.
CREATE OR REPLACE FUNCTION ridedb_internal.changed_offers(set_name text)
RETURNS ridedb_internal.sets
LANGUAGE plpgsql AS $$
DECLARE
    changed ridedb_internal.sets;
BEGIN
    INSERT INTO ridedb_internal.sets (name, kind, source, max_snap_m)
    SELECT set_name, 'offers', 'sql', 500
    WHERE NOT EXISTS (SELECT FROM ridedb_internal.sets WHERE name = set_name)
    ON CONFLICT (name) DO NOTHING;
    SELECT * INTO changed FROM ridedb_internal.sets WHERE name = set_name;
    IF changed.kind <> 'offers' THEN
        RAISE EXCEPTION '''%'' holds %, not offers.', set_name, changed.kind
            USING HINT = 'Give another set_name.';
    END IF;
    RETURN changed;
END
$$;

-- Gives the set a new version, which tells `verify` of the change. Hold the offer first.
CREATE OR REPLACE FUNCTION ridedb_internal.count_change(int, text) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.offer_changes AS old (set_id, offer, changes) VALUES ($1, $2, 1)
    ON CONFLICT (set_id, offer) DO UPDATE SET changes = old.changes + 1
$$;

-- The stored route between two points, found first if it is new, and held until the commit.
CREATE OR REPLACE FUNCTION ridedb_internal.route_for(
    origin geometry, destination geometry, max_snap_m float8
) RETURNS ridedb_internal.offer_routes
LANGUAGE plpgsql AS $$
DECLARE
    a int := (ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m)).node;
    b int := (ridedb_internal.locate(destination, 'The destination', 'stop', max_snap_m)).node;
    route ridedb_internal.offer_routes;
BEGIN
    IF a = b THEN
        RAISE EXCEPTION 'The offer has no route: it ends at the stop node where it starts.'
            USING HINT = 'Check its origin and destination.';
    END IF;
    -- Another writer may store the same route first, and a third may drop it again.
    FOR attempt IN 1..3 LOOP
        SELECT * INTO route FROM ridedb_internal.offer_routes WHERE (source, target) = (a, b)
        FOR KEY SHARE;
        EXIT WHEN FOUND;
        PERFORM ridedb_internal.add_routes(ARRAY[a], ARRAY[b]);
    END LOOP;
    RETURN route;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_offer() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    owner ridedb_internal.sets;
    route ridedb_internal.offer_routes;
    earlier ridedb_internal.offers;
    earlier_set text;
BEGIN
    PERFORM ridedb_internal.begin_changing_offers();
    IF TG_OP <> 'INSERT' THEN
        SELECT * INTO earlier FROM ridedb_internal.offers WHERE id = OLD.id FOR UPDATE;
        IF NOT FOUND THEN
            RETURN NULL;
        END IF;
        earlier_set := (SELECT name FROM ridedb_internal.sets WHERE id = earlier.set_id);
        PERFORM ridedb_internal.count_change(earlier.set_id, earlier.offer);
        IF TG_OP = 'DELETE' THEN
            DELETE FROM ridedb_internal.offers WHERE id = OLD.id;
            DELETE FROM ridedb_internal.skipped_dates
            WHERE (set_name, offer) = (earlier_set, earlier.offer);
            PERFORM ridedb_internal.review_bookings(earlier_set, earlier.offer);
            PERFORM ridedb_internal.refresh_routes(ARRAY[earlier.route_id]);
            RETURN OLD;
        -- A view's rows are not locked as they are read, so `seats = seats - 1` could get lost.
        ELSIF (earlier_set, earlier.offer, earlier.person, earlier.seats, earlier.depart_at,
                earlier.days, earlier.depart_time, earlier.origin, earlier.destination)::text
            <> (OLD.set_name, OLD.offer, OLD.person, OLD.seats, OLD.depart_at, OLD.days,
                OLD.depart_time, OLD.origin, OLD.destination)::text
        THEN
            RAISE serialization_failure USING
                MESSAGE = format('The offer %L was changed by someone else meanwhile.', OLD.offer),
                HINT = 'Try the statement again.';
        END IF;
    END IF;

    IF num_nulls(NEW.set_name, NEW.offer, NEW.origin, NEW.destination) > 0 THEN
        RAISE EXCEPTION 'An offer needs set_name, offer, origin and destination.';
    ELSIF (NEW.depart_at IS NULL) = (NEW.days IS NULL)
        OR (NEW.days IS NULL) <> (NEW.depart_time IS NULL)
    THEN
        RAISE EXCEPTION 'An offer leaves either once or weekly.'
            USING HINT = 'Give depart_at, or else days and depart_time.';
    ELSIF NEW.days = '{}' OR NOT NEW.days <@ '{1,2,3,4,5,6,7}' THEN
        RAISE EXCEPTION 'The days % are not days of the week.', NEW.days
            USING HINT = 'Count from 1 for Monday to 7 for Sunday, as in ''{1,2,3,4,5}''.';
    ELSIF NEW.seats < 0 OR NOT isfinite(NEW.depart_at) THEN
        RAISE EXCEPTION 'An offer cannot have negative seats or an infinite time.';
    END IF;
    owner := ridedb_internal.changed_offers(NEW.set_name);
    route := ridedb_internal.route_for(NEW.origin, NEW.destination, owner.max_snap_m);
    NEW.id := coalesce(OLD.id, nextval('ridedb_internal.offers_id_seq'));
    NEW.seats := coalesce(NEW.seats, 3);
    NEW.origin := ridedb_internal.in_degrees(NEW.origin);
    NEW.destination := ridedb_internal.in_degrees(NEW.destination);
    NEW.distance_m := route.metres;
    NEW.duration_s := route.seconds;
    NEW.geom := ridedb_internal.path_line(route.source, route.path);
    INSERT INTO ridedb_internal.offers (
        id, set_id, offer, person, seats, depart_at, days, depart_time, origin, destination, route_id)
    VALUES (
        NEW.id, owner.id, NEW.offer, NEW.person, NEW.seats, NEW.depart_at, NEW.days, NEW.depart_time,
        NEW.origin, NEW.destination, route.id)
    ON CONFLICT (id) DO UPDATE
    SET (set_id, offer, person, seats, depart_at, days, depart_time, origin, destination, route_id) = (
        owner.id, NEW.offer, NEW.person, NEW.seats, NEW.depart_at, NEW.days, NEW.depart_time,
        NEW.origin, NEW.destination, route.id);
    PERFORM ridedb_internal.count_change(owner.id, NEW.offer);
    IF (NEW.set_name, NEW.offer) <> (OLD.set_name, OLD.offer) THEN
        UPDATE ridedb_internal.bookings SET set_name = NEW.set_name, offer = NEW.offer
        WHERE (set_name, offer) = (OLD.set_name, OLD.offer);
        UPDATE ridedb_internal.skipped_dates SET set_name = NEW.set_name, offer = NEW.offer
        WHERE (set_name, offer) = (OLD.set_name, OLD.offer);
    END IF;
    IF TG_OP = 'UPDATE' THEN
        PERFORM ridedb_internal.review_bookings(NEW.set_name, NEW.offer);
    END IF;
    PERFORM ridedb_internal.refresh_routes(array_remove(ARRAY[route.id, earlier.route_id], NULL));
    RETURN NEW;
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb_internal.write_offer FROM PUBLIC;

DROP TRIGGER IF EXISTS write_offer ON ridedb.offers;
CREATE TRIGGER write_offer INSTEAD OF INSERT OR UPDATE OR DELETE ON ridedb.offers
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.write_offer();

CREATE OR REPLACE VIEW ridedb.skipped_dates AS
SELECT set_name, offer, day FROM ridedb_internal.skipped_dates;

SELECT ridedb_internal.describe_view(
    'ridedb.skipped_dates', 'The dates that ridedb.skip_offer took out of weekly offers.', $$
    set_name: The offer's set.
    offer: The offer's id.
    day: The date on which it does not leave, by the region's clocks.
$$);

CREATE OR REPLACE FUNCTION ridedb.skip_offer(
    offers text, offer text, day date, skipped boolean DEFAULT true
) RETURNS int
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
#variable_conflict use_variable
DECLARE
    car ridedb_internal.offers;
BEGIN
    IF (isfinite(day) AND skipped IS NOT NULL) IS NOT true THEN
        RAISE EXCEPTION 'Skipping needs a date, and skipped may not be null.';
    END IF;
    PERFORM ridedb_internal.begin_changing_offers();
    car := ridedb_internal.lock_offer(offers, offer);
    IF car.id IS NULL THEN
        PERFORM ridedb_internal.refuse_unknown_offer(offers, offer);
    ELSIF NOT skipped THEN
        DELETE FROM ridedb_internal.skipped_dates AS old
        WHERE (old.set_name, old.offer, old.day) = (offers, offer, day);
    ELSIF car.days IS NULL THEN
        RAISE EXCEPTION 'The offer % leaves only once.', quote_literal(offer)
            USING HINT = 'Delete it from ridedb.offers instead.';
    ELSIF date_part('isodow', day)::int <> ALL(car.days) THEN
        RAISE EXCEPTION 'The offer % does not leave on %, a %.', quote_literal(offer), day,
            to_char(day, 'FMDay')
            USING HINT = 'Give the date on which it sets out, by the region''s clocks.';
    ELSE
        INSERT INTO ridedb_internal.skipped_dates VALUES (offers, offer, day) ON CONFLICT DO NOTHING;
    END IF;
    IF FOUND THEN
        PERFORM ridedb_internal.count_change(car.set_id, offer);
    END IF;
    RETURN ridedb_internal.review_bookings(offers, offer);
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb.skip_offer FROM PUBLIC;
COMMENT ON FUNCTION ridedb.skip_offer IS
    'Takes one date out of a weekly offer, or puts it back. Returns how many bookings it withdrew.';
