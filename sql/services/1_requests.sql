-- What an app sees of a service. An app inserts requests and reports, and the worker alone updates
-- them, so neither ever waits for the other.

CREATE OR REPLACE VIEW ridedb.requests AS
SELECT id, service, request, origin, destination, depart_at, person, party, depart_by, arrive_after,
    arrive_by, max_ride_s, stop_time_s, max_walk_m, max_walk_s, max_delay_s, max_delay_share,
    activity, place, origin_zone, destination_zone
FROM ridedb_internal.requests;

SELECT ridedb_internal.describe_view(
    'ridedb.requests', 'Insert here to ask a service for a ride. See assignments for the answer.', $$
    id: Unique number of the row. Computed.
    service: The --name of `ridedb serve`, which need not have run yet.
    request: Its id, unique in the service; a random one unless given.
    origin: The point where it starts.
    destination: The point where it ends; null leaves the choice of a place to a fleet.
    depart_at: When it is ready to leave; now unless given.
    person: Who travels.
    party: How many travel together; 1 unless given.
    depart_by: The latest that a fleet may pick it up.
    arrive_after: The earliest that a fleet may drop it off.
    arrive_by: The latest that it may arrive.
    max_ride_s: Its longest time on board a fleet's vehicle, in seconds.
    stop_time_s: Seconds that a fleet takes to pick it up, and again to drop it off.
    max_walk_m: Its own longest walk in metres. A limit that is null leaves it to the option.
    max_walk_s: The same in seconds, instead.
    max_delay_s: Its own longest delay in seconds.
    max_delay_share: The same as a share of the direct drive, instead: 0.1 is 10%.
    activity: What the trip is for.
    place: The id of the place where it ends, which gives the destination if there is none.
    origin_zone: The zone in which the origin is drawn if there is none.
    destination_zone: The same for the destination.
$$);

-- A cancellation shows at once, before the worker has acted on it.
CREATE OR REPLACE VIEW ridedb.assignments AS
SELECT service, request,
    CASE WHEN EXISTS (
        SELECT FROM ridedb_internal.reports
        WHERE (reports.request, reports.service, kind) = (requests.request, requests.service, 'cancel')
    ) THEN 'cancelled' ELSE status END AS status,
    reason, detail, vehicle, partners, promised_pickup_at, promised_dropoff_at, expected_pickup_at,
    expected_dropoff_at, pickup, dropoff, person, party, requested_at, answered_at, id
FROM ridedb_internal.requests;

SELECT ridedb_internal.describe_view(
    'ridedb.assignments', 'What has become of each request. Changes notify ridedb_assignments.', $$
    service: The service that was asked.
    request: The request's id.
    status: waiting; refused; accepted, picked_up and dropped_off; cancelled, no_show or failed.
    reason: Why it was refused, has failed or is late, as one word.
    detail: The same as a sentence.
    vehicle: The vehicle or taxi that takes it. A fleet's may change until the pick-up.
    partners: The other requests in its taxi from a hub.
    promised_pickup_at: The latest that it will be picked up. Set once, with the yes.
    promised_dropoff_at: The latest that it will be dropped off.
    expected_pickup_at: When the plan picks it up, or did.
    expected_dropoff_at: When the plan drops it off, or did.
    pickup: Where it gets in.
    dropoff: Where it gets out.
    person: Who travels.
    party: How many travel together.
    requested_at: When it was inserted.
    answered_at: When it was accepted or refused.
    id: Unique number of the row, as in requests.
$$);

-- The channel that wakes a service's worker. A name may be longer than a channel's.
CREATE OR REPLACE FUNCTION ridedb_internal.worker_channel(service text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT 'ridedb_worker_' || hashtextextended(service, 0)
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.tell_apps(service text, request text, status text)
RETURNS void
LANGUAGE sql AS $$
    SELECT pg_notify('ridedb_assignments',
        json_build_object('service', service, 'request', request, 'status', status)::text)
$$;

-- Only a row that could not be found again is an error. The worker refuses any other bad one.
CREATE OR REPLACE FUNCTION ridedb_internal.receive_request() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    NEW.request := coalesce(NEW.request, gen_random_uuid()::text);
    NEW.depart_at := coalesce(NEW.depart_at, NEW.requested_at);
    NEW.party := coalesce(nullif(NEW.party, 0), 1);
    IF NEW.service IS NULL OR greatest(length(NEW.service), length(NEW.request)) > 200
        OR NEW.service ~ '^$|^\s|\s$|[[:cntrl:]]' OR NEW.request ~ '^$|^\s|\s$|[[:cntrl:]]'
    THEN
        RAISE EXCEPTION 'ridedb.requests: the service or the request has no usable name.'
            USING HINT = 'Give each up to 200 printable characters, with no space at either end.';
    END IF;
    RETURN NEW;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.announce_request() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        PERFORM pg_notify(ridedb_internal.worker_channel(NEW.service), '');
    END IF;
    PERFORM ridedb_internal.tell_apps(NEW.service, NEW.request, NEW.status);
    RETURN NULL;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.guard_request() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    was_new boolean;
BEGIN
    IF TG_OP = 'UPDATE' THEN
        RAISE EXCEPTION 'A request cannot be changed.'
            USING HINT = 'Call ridedb.cancel_request, and insert another.';
    END IF;
    DELETE FROM ridedb_internal.requests
    WHERE id = OLD.id AND (is_new OR status NOT IN ('waiting', 'accepted', 'picked_up'))
    RETURNING is_new INTO was_new;
    IF NOT FOUND AND EXISTS (SELECT FROM ridedb_internal.requests WHERE id = OLD.id) THEN
        RAISE EXCEPTION 'The service still has the request % in hand.', quote_literal(OLD.request)
            USING HINT = 'Delete it once it has ended, or once the worker has seen it cancelled.';
    END IF;
    -- Or its cancellation would meet the next request of that name.
    IF was_new THEN
        DELETE FROM ridedb_internal.reports WHERE (service, request) = (OLD.service, OLD.request);
    END IF;
    RETURN OLD;
END
$$;

DROP TRIGGER IF EXISTS receive ON ridedb_internal.requests;
CREATE TRIGGER receive BEFORE INSERT ON ridedb_internal.requests
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.receive_request();

DROP TRIGGER IF EXISTS announce_new ON ridedb_internal.requests;
CREATE TRIGGER announce_new AFTER INSERT ON ridedb_internal.requests
FOR EACH ROW WHEN (NEW.is_new) EXECUTE FUNCTION ridedb_internal.announce_request();

-- cancel_request has told of a cancellation already.
DROP TRIGGER IF EXISTS announce_change ON ridedb_internal.requests;
CREATE TRIGGER announce_change AFTER UPDATE ON ridedb_internal.requests
FOR EACH ROW WHEN (
    NEW.status <> 'cancelled' AND (
        OLD.status, OLD.reason, OLD.detail, OLD.vehicle, OLD.partners, OLD.expected_pickup_at,
        OLD.expected_dropoff_at, OLD.pickup::bytea, OLD.dropoff::bytea
    ) IS DISTINCT FROM (
        NEW.status, NEW.reason, NEW.detail, NEW.vehicle, NEW.partners, NEW.expected_pickup_at,
        NEW.expected_dropoff_at, NEW.pickup::bytea, NEW.dropoff::bytea))
EXECUTE FUNCTION ridedb_internal.announce_request();

DROP TRIGGER IF EXISTS guard ON ridedb.requests;
CREATE TRIGGER guard INSTEAD OF UPDATE OR DELETE ON ridedb.requests
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.guard_request();

CREATE OR REPLACE FUNCTION ridedb_internal.find_assignment(service text, request text)
RETURNS TABLE (status text, vehicle text, pickup geometry, dropoff geometry)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN QUERY
    SELECT own.status, own.vehicle, own.pickup::geometry, own.dropoff::geometry
    FROM ridedb.assignments AS own
    WHERE own.service = find_assignment.service AND own.request = find_assignment.request;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'The service % has no request %.', quote_nullable(service),
            quote_nullable(request) USING HINT = 'See ridedb.assignments.';
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION ridedb.cancel_request(service text, request text) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    status text := (SELECT own.status FROM ridedb_internal.find_assignment(service, request) AS own);
BEGIN
    IF status IN ('waiting', 'accepted') THEN
        INSERT INTO ridedb_internal.reports (service, kind, request)
        VALUES (service, 'cancel', request);
        PERFORM pg_notify(ridedb_internal.worker_channel(service), ''),
            ridedb_internal.tell_apps(service, request, 'cancelled');
    END IF;
    RETURN status IN ('waiting', 'accepted', 'cancelled');
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb.cancel_request FROM PUBLIC;
COMMENT ON FUNCTION ridedb.cancel_request IS
    'Cancels a request, also while no worker runs. False if it was picked up or has ended otherwise.';
