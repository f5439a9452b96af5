-- What drivers and operators see of a service, and how vehicles report to it.

-- Its worker holds this advisory lock for as long as its session lasts.
CREATE OR REPLACE FUNCTION ridedb_internal.service_lock(service text) RETURNS bigint
LANGUAGE sql IMMUTABLE AS $$
    SELECT hashtextextended(service, x'7365727665'::bigint)
$$;

CREATE OR REPLACE VIEW ridedb.services AS
SELECT service, matcher, options,
    coalesce(clock_at > statement_timestamp() - interval '3 s', false) AS is_running,
    clock_at AS seen_at, coalesce(waiting, 0) AS waiting, coalesce(under_way, 0) AS under_way
FROM ridedb_internal.services
FULL JOIN (
    SELECT service, count(*) FILTER (WHERE status = 'waiting') AS waiting,
        count(*) FILTER (WHERE status <> 'waiting') AS under_way
    FROM ridedb_internal.requests
    WHERE status IN ('waiting', 'accepted', 'picked_up')
    GROUP BY service
) AS counted USING (service);

SELECT ridedb_internal.describe_view(
    'ridedb.services', 'Each service that has run, or that a request waits for.', $$
    service: Its name.
    matcher: What `ridedb serve` runs for it; null before its first worker.
    options: Those that its latest worker was given.
    is_running: Whether a worker has looked at it in the last 3 seconds.
    seen_at: When a worker last looked at it, which one that runs does twice a second.
    waiting: Requests without an answer.
    under_way: Requests that are accepted or picked up.
$$);

CREATE OR REPLACE VIEW ridedb.service_vehicles AS
SELECT id, service, vehicle, status, aboard, geom FROM ridedb_internal.service_vehicles;

SELECT ridedb_internal.describe_view(
    'ridedb.service_vehicles', 'The vehicles of each service as they are now.', $$
    id: Unique number of the row.
    service: The service.
    vehicle: The vehicle's id.
    status: on_duty, off_duty or broken_down.
    aboard: How many people it carries.
    geom: Where it last stopped, turned or was reported.
$$);

CREATE OR REPLACE VIEW ridedb.next_stops AS
SELECT id * 10000 + seq AS id, service, vehicle, seq::int, stop ->> 'kind' AS kind,
    stop ->> 'request' AS request, to_timestamp((stop -> 'arrive_s')::float8) AS arrive_at,
    to_timestamp((stop -> 'begin_s')::float8) AS begin_at,
    to_timestamp((stop -> 'depart_s')::float8) AS depart_at, (stop -> 'aboard')::int AS aboard,
    ST_SetSRID(ST_MakePoint((stop -> 'lon')::float8, (stop -> 'lat')::float8), 4326)
        ::geometry(Point, 4326) AS geom
FROM ridedb_internal.service_vehicles,
    jsonb_array_elements(stops) WITH ORDINALITY AS listed (stop, seq);

SELECT ridedb_internal.describe_view(
    'ridedb.next_stops', 'The stops that each vehicle has ahead. Changes notify ridedb_stops.', $$
    id: Unique number of the row.
    service: The service.
    vehicle: The vehicle's id.
    seq: From 1 for its next stop.
    kind: pickup, dropoff, rebalance or end.
    request: Who gets in or out.
    arrive_at: When it gets there.
    begin_at: When the pick-up or drop-off begins.
    depart_at: When it leaves.
    aboard: How many people it carries afterwards.
    geom: The stop node.
$$);

CREATE OR REPLACE FUNCTION ridedb.report(
    service text, vehicle text, what text, request text DEFAULT NULL, point geometry DEFAULT NULL
) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    of_rider CONSTANT boolean := what IN ('pickup', 'dropoff', 'no_show');
    own record;
BEGIN
    IF (of_rider OR what IN ('position', 'off_duty', 'on_duty', 'breakdown')) IS NOT true THEN
        RAISE EXCEPTION '% is not a kind of report.', quote_nullable(what) USING HINT =
            'Give position, pickup, dropoff, no_show, off_duty, on_duty or breakdown.';
    ELSIF of_rider <> (request IS NOT NULL) THEN
        RAISE EXCEPTION 'A report of % % request.', what,
            CASE WHEN of_rider THEN 'needs a' ELSE 'takes no' END
            USING HINT = 'Give request => ... with pickup, dropoff and no_show.';
    ELSIF what = 'position' AND point IS NULL THEN
        RAISE EXCEPTION 'A report of a position needs a point.'
            USING HINT = 'Give point => ST_Point(lon, lat).';
    ELSIF of_rider THEN
        SELECT * INTO own FROM ridedb_internal.find_assignment(service, request);
        IF (own.vehicle = vehicle AND (own.status IN ('accepted', 'picked_up', 'dropped_off')
            OR own.status = what)) IS NOT true
        THEN
            RAISE EXCEPTION 'The request % is not a ride of the vehicle %.', quote_literal(request),
                quote_nullable(vehicle) USING HINT = format('It is %s%s. See ridedb.next_stops.',
                    own.status, ', with the vehicle ' || quote_literal(own.vehicle));
        END IF;
        -- The vehicle is at that stop, unless it gives up on a rider before it gets there.
        point := coalesce(point, CASE WHEN what = 'dropoff' THEN own.dropoff
            WHEN what = 'pickup' OR own.status <> 'accepted' THEN own.pickup END);
    ELSIF NOT EXISTS (
        SELECT FROM ridedb_internal.service_vehicles AS known
        WHERE known.service = report.service AND known.vehicle = report.vehicle)
    THEN
        RAISE EXCEPTION 'The service % has no vehicle %.', quote_nullable(service),
            quote_nullable(vehicle)
            USING HINT = 'See ridedb.service_vehicles, which its worker fills when it starts.';
    END IF;
    IF point IS NOT NULL THEN
        PERFORM ridedb_internal.locate(point, 'The position', 'drive', ridedb_internal.snap_limit_m());
    END IF;
    INSERT INTO ridedb_internal.reports (service, kind, vehicle, request, geom)
    VALUES (service, what, vehicle, request, ridedb_internal.in_degrees(point));
    -- Positions come by the thousand, and can wait for the worker's next look.
    IF what <> 'position' THEN
        PERFORM pg_notify(ridedb_internal.worker_channel(service), '');
    END IF;
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb.report FROM PUBLIC;
COMMENT ON FUNCTION ridedb.report IS
    'Tells a service of a vehicle''s position, pickup, dropoff, no_show, off_duty, on_duty or'
    ' breakdown.';

CREATE OR REPLACE FUNCTION ridedb.grant_driver(role regrole) RETURNS void
LANGUAGE plpgsql STRICT AS $$
BEGIN
    EXECUTE format('GRANT USAGE ON SCHEMA ridedb TO %s', role);
    EXECUTE format('GRANT SELECT ON ridedb.next_stops, ridedb.service_vehicles TO %s', role);
    EXECUTE format('GRANT EXECUTE ON FUNCTION ridedb.report TO %s', role);
END
$$;
COMMENT ON FUNCTION ridedb.grant_driver IS
    'Lets the role of the drivers'' app read their next stops and report, and nothing else.';
