-- What a carpool service uses: a view of offers that it can write to, and the live question.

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
    seats: Free seats; 3 unless given.
    depart_at: When a single offer leaves; null for a weekly one.
    days: The days of a weekly offer, from 1 for Monday to 7 for Sunday.
    depart_time: When a weekly offer leaves, by the region's clocks.
    distance_m: Metres of its route. Computed.
    duration_s: Seconds of its route in free flow. Computed.
    geom: Its route, the fastest between the stop nodes nearest its ends. Computed.
    origin: The point where it starts.
    destination: The point where it ends.
$$);

-- The set that a service changes, made if need be. Its new version tells `verify` of the change.
CREATE OR REPLACE FUNCTION ridedb_internal.changed_offers(set_name text)
RETURNS ridedb_internal.sets
LANGUAGE plpgsql AS $$
DECLARE
    changed ridedb_internal.sets;
BEGIN
    INSERT INTO ridedb_internal.sets AS old (name, kind, source, max_snap_m)
    VALUES (set_name, 'offers', 'sql', 500)
    ON CONFLICT (name) DO UPDATE SET version = excluded.version
    RETURNING * INTO changed;
    IF changed.kind <> 'offers' THEN
        RAISE EXCEPTION '''%'' holds %, not offers.', set_name, changed.kind
            USING HINT = 'Give another set_name.';
    END IF;
    RETURN changed;
END
$$;

-- The stored route between two points, found first if it is new.
CREATE OR REPLACE FUNCTION ridedb_internal.route_for(
    origin geometry, destination geometry, max_snap_m float8
) RETURNS ridedb_internal.offer_routes
LANGUAGE plpgsql AS $$
DECLARE
    a int := (ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m)).node;
    b int := (ridedb_internal.locate(destination, 'The destination', 'stop', max_snap_m)).node;
BEGIN
    IF a = b THEN
        RAISE EXCEPTION 'The offer has no route: it ends at the stop node where it starts.'
            USING HINT = 'Check its origin and destination.';
    ELSIF NOT EXISTS (SELECT FROM ridedb_internal.offer_routes WHERE (source, target) = (a, b)) THEN
        PERFORM ridedb_internal.add_routes(ARRAY[a], ARRAY[b]);
    END IF;
    RETURN (SELECT routes FROM ridedb_internal.offer_routes AS routes WHERE (source, target) = (a, b));
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_offer() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    inputs_lock CONSTANT bigint := x'726964656462'::bigint;  -- as in ridedb/db/locks.py
    owner ridedb_internal.sets;
    route ridedb_internal.offer_routes;
    earlier ridedb_internal.offers;
BEGIN
    -- Wait for a load to end. Sets share routes, so their writers then take turns.
    PERFORM ridedb_internal.wait_for_loads(), pg_advisory_xact_lock(inputs_lock + 1);
    IF TG_OP <> 'INSERT' THEN
        PERFORM ridedb_internal.changed_offers(OLD.set_name);
        DELETE FROM ridedb_internal.offers WHERE id = OLD.id RETURNING * INTO earlier;
        IF NOT FOUND THEN
            RETURN NULL;
        ELSIF TG_OP = 'DELETE' THEN
            PERFORM ridedb_internal.refresh_routes(ARRAY[earlier.route_id]);
            RETURN OLD;
        -- A view's rows are not locked as they are read, so `seats = seats - 1` could get lost.
        ELSIF (earlier.offer, earlier.person, earlier.seats, earlier.depart_at, earlier.days,
                earlier.depart_time, earlier.origin, earlier.destination)::text
            <> (OLD.offer, OLD.person, OLD.seats, OLD.depart_at, OLD.days, OLD.depart_time,
                OLD.origin, OLD.destination)::text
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
        NEW.origin, NEW.destination, route.id);
    PERFORM ridedb_internal.refresh_routes(array_remove(ARRAY[route.id, earlier.route_id], NULL));
    RETURN NEW;
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb_internal.write_offer FROM PUBLIC;

DROP TRIGGER IF EXISTS write_offer ON ridedb.offers;
CREATE TRIGGER write_offer INSTEAD OF INSERT OR UPDATE OR DELETE ON ridedb.offers
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.write_offer();

CREATE OR REPLACE FUNCTION ridedb.find_offers(
    offers text, origin geometry, depart_at timestamptz, to_place text DEFAULT NULL,
    activity text DEFAULT NULL, destination geometry DEFAULT NULL, person text DEFAULT NULL,
    party int DEFAULT 1, declined text[] DEFAULT '{}', alternatives text DEFAULT 'all',
    max_places int DEFAULT 5, max_walk_m float8 DEFAULT 500, max_delay_s float8 DEFAULT 3600,
    min_ride_m float8 DEFAULT 500, walk text DEFAULT 'network', top int DEFAULT 10,
    weights float8[] DEFAULT '{1,1,1,1}', walk_speed_kmh float8 DEFAULT 5,
    speed_share float8 DEFAULT 1, max_snap_m float8 DEFAULT 500, trip text DEFAULT '',
    seed bigint DEFAULT 0, arrive_by timestamptz DEFAULT NULL
) RETURNS TABLE (
    rank int, score float8, offer text, place text, moved boolean, pickup_at timestamptz,
    dropoff_at timestamptz, delay_s float8, walk_m float8, duration_s float8, ride_m float8,
    pickup geometry, dropoff geometry
)
LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    offered int := (SELECT id FROM ridedb_internal.sets WHERE name = offers AND kind = 'offers');
    total float8 := (SELECT sum(weight) FROM unnest(weights) AS weight);
    request ridedb_internal.seat_request;
BEGIN
    IF offered IS NULL THEN
        RAISE EXCEPTION 'There is no set of offers ''%''.', offers USING HINT = 'See ridedb.sets.';
    ELSIF (
        isfinite(least(depart_at, arrive_by)) AND isfinite(greatest(depart_at, arrive_by))
        AND num_nonnulls(to_place, activity, destination) > 0
    ) IS NOT true THEN
        RAISE EXCEPTION 'A request needs a time, and to_place, an activity or a destination.';
    ELSIF arrive_by < depart_at THEN
        RAISE EXCEPTION 'Times run backwards: arrive_by is before depart_at.'
            USING HINT = 'With a deadline, depart_at may be null.';
    ELSIF (cardinality(weights) = 4 AND 0 <= ALL(weights) AND total > 0 AND total < 'Infinity')
        IS NOT true
    THEN
        RAISE EXCEPTION 'The weights % cannot be used.', weights USING HINT =
            'Give four, for delay, walk, duration and length: none negative, and not all zero.';
    ELSIF (walk IN ('network', 'straight') AND alternatives IN (
        'none', 'all', 'nearest', 'popular', 'liked', 'preferred', 'similar', 'random')) IS NOT true
    THEN
        RAISE EXCEPTION 'There is no walk ''%'' with alternatives ''%''.', walk, alternatives
            USING HINT = 'Walks are network or straight. Alternatives are none, all, nearest,'
                ' popular, liked, preferred, similar or random.';
    ELSIF (
        0 <= ALL(ARRAY[max_walk_m, max_delay_s, min_ride_m, max_snap_m, party])
        AND 1e9 >= ALL(ARRAY[max_walk_m, max_delay_s, min_ride_m, walk_speed_kmh, speed_share])
        AND 0 < ALL(ARRAY[top, max_places, walk_speed_kmh, speed_share])
        AND num_nulls(trip, seed) = 0
    ) IS NOT true THEN
        RAISE EXCEPTION 'A limit is null or out of range.' USING HINT =
            'None may be negative, and top, max_places and the speeds must be more than zero.';
    END IF;

    request.trip := trip;
    request.person := person;
    request.party := greatest(1, party);
    request.from_node := (ridedb_internal.locate(origin, 'The origin', 'stop', max_snap_m)).node;
    request.origin := ridedb_internal.in_degrees(origin);
    SELECT node, snap_m INTO request.walk_node, request.walk_snap_m
    FROM ridedb_internal.snap(request.origin, 'walk');
    request.wished_s := date_part('epoch', depart_at);
    request.deadline_s := date_part('epoch', arrive_by);
    request.max_walk_m := max_walk_m;
    request.max_delay_s := max_delay_s;
    request.activity := lower(trim(activity));
    request.place := to_place;
    request.declined := declined;
    SELECT node INTO request.to_node FROM ridedb_internal.places WHERE places.place = to_place;
    IF destination IS NOT NULL THEN
        request.to_node :=
            (ridedb_internal.locate(destination, 'The destination', 'stop', max_snap_m)).node;
        request.destination := ridedb_internal.in_degrees(destination);
    ELSIF to_place IS NOT NULL AND NOT FOUND THEN
        RAISE EXCEPTION 'There is no place ''%''.', to_place USING HINT = 'See ridedb.places.';
    END IF;

    RETURN QUERY
    SELECT found.rank, found.score, found.offer,
        (SELECT places.place FROM ridedb_internal.places WHERE id = found.place_id), found.moved,
        to_timestamp(found.pickup_s), to_timestamp(found.dropoff_s), found.delay_s,
        found.walk_to_m + found.walk_from_m, found.duration_s, found.dropoff_m - found.pickup_m,
        ridedb_internal.route_point(found.route_id, found.pickup_m),
        ridedb_internal.route_point(found.route_id, found.dropoff_m)
    FROM ridedb_internal.seat_options(ARRAY[request], jsonb_build_object(
        'set_id', offered, 'walk', walk, 'alternatives', alternatives, 'max_places', max_places,
        'seed', seed, 'min_ride_m', min_ride_m, 'walk_speed_mps', walk_speed_kmh / 3.6,
        'speeds', ridedb_internal.loaded_speeds(speed_share), 'top', top, 'no_filter', false,
        'weights', ARRAY(SELECT unnest(weights) / total))) AS found
    ORDER BY found.rank;
END
$$;
COMMENT ON FUNCTION ridedb.find_offers IS
    'The ranked options for one request, as `ridedb match offers` gives them.';
