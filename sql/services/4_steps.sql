-- A worker's transactions; ridedb/service/shift.py calls these in turn. Plans are kept from when
-- the tables were small, so each function insists on its indexes.

-- What a worker's memory depends on, but for what its matcher adds.
CREATE OR REPLACE FUNCTION ridedb_internal.served_inputs() RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT streets_version || ':' || timezone FROM ridedb_internal.region);
END
$$;

-- The node of a point that was on one: the same, unless the streets have changed.
CREATE OR REPLACE FUNCTION ridedb_internal.node_again(node int, point geometry) RETURNS int
LANGUAGE sql STABLE AS $$
    SELECT coalesce(
        (SELECT id FROM ridedb_internal.nodes WHERE id = node AND is_stop AND geom = point),
        (SELECT nearest.node FROM ridedb_internal.snap(point) AS nearest))
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.stops_again(stops jsonb) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT coalesce(jsonb_agg(stop || jsonb_build_object('node', ridedb_internal.node_again(
        (stop -> 'node')::int, ridedb_internal.lon_lat((stop -> 'lon')::float8, (stop -> 'lat')::float8)
    )) ORDER BY seq), '[]')
    FROM jsonb_array_elements(stops) WITH ORDINALITY AS listed (stop, seq)
$$;

-- Puts what is under way on the streets as they are now, and says whether those are new.
CREATE OR REPLACE FUNCTION ridedb_internal.move_to_streets(name text, max_snap_m float8)
RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE ridedb_internal.services SET streets_version = region.streets_version
    FROM ridedb_internal.region
    WHERE service = name AND services.streets_version IS DISTINCT FROM region.streets_version;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    PERFORM ridedb_internal.locate_requests(array_agg(id), max_snap_m)
    FROM ridedb_internal.requests
    WHERE service = name AND NOT is_new AND status IN ('waiting', 'accepted', 'picked_up');
    UPDATE ridedb_internal.service_vehicles
    SET node = ridedb_internal.node_again(node, geom), stops = ridedb_internal.stops_again(stops)
    WHERE service = name;
    RETURN true;
END
$$;

-- Takes up to `most` reports and as many new requests; with 1, only one of either. It gives no row
-- if the tables are not as this worker left them, as after a restore. The service's clock is the
-- server's, but never runs backwards.
CREATE OR REPLACE FUNCTION ridedb_internal.begin_step(
    name text, last_step bigint, most int, given_s float8
) RETURNS TABLE (now_s float8, reports jsonb, new_ids bigint[])
LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    ended jsonb;
BEGIN
    UPDATE ridedb_internal.services
    SET step = step + 1, clock_at = greatest(
        coalesce(to_timestamp(given_s), clock_timestamp()), clock_at + interval '1 microsecond')
    WHERE service = name AND step = last_step
    RETURNING date_part('epoch', clock_at) INTO now_s;
    IF NOT FOUND THEN
        RETURN;
    END IF;

    WITH taken AS (
        DELETE FROM ridedb_internal.reports WHERE id = ANY(ARRAY(
            SELECT id FROM ridedb_internal.reports WHERE service = name ORDER BY id LIMIT most))
        RETURNING *
    )
    SELECT coalesce(jsonb_agg(jsonb_build_array(
            kind, vehicle, request, (SELECT node FROM ridedb_internal.snap(geom))) ORDER BY id), '[]'),
        jsonb_object_agg(request, CASE kind WHEN 'cancel' THEN 'cancelled' ELSE kind END
            ORDER BY kind = 'cancel') FILTER (WHERE kind IN ('cancel', 'no_show'))
    INTO reports, ended
    FROM taken;
    -- These stand whatever the plan has taken to happen since they were made.
    IF ended IS NOT NULL THEN
        UPDATE ridedb_internal.requests
        SET is_new = false, status = ended ->> request, reason = NULL, detail = NULL,
            expected_pickup_at = NULL, expected_dropoff_at = NULL
        WHERE service = name AND request = ANY(ARRAY(SELECT jsonb_object_keys(ended)))
            AND status <> 'cancelled';
    END IF;
    -- So does the time of a drop-off that the plan had taken to be over.
    IF jsonb_path_exists(reports, '$[*][0] ? (@ == "dropoff")') THEN
        UPDATE ridedb_internal.requests SET expected_dropoff_at = to_timestamp(now_s)
        WHERE service = name AND status = 'dropped_off' AND request = ANY(ARRAY(
            SELECT each ->> 2 FROM jsonb_array_elements(reports) AS each WHERE each ->> 0 = 'dropoff'));
    END IF;

    new_ids := ARRAY(
        SELECT id FROM ridedb_internal.requests WHERE service = name AND is_new
        ORDER BY id LIMIT CASE WHEN most = 1 THEN 1 - jsonb_array_length(reports) ELSE most END);
    RETURN NEXT;
END
$$;

-- `answers` is by request. What one leaves out stays, but a new status brings its own reason.
CREATE OR REPLACE FUNCTION ridedb_internal.write_answers(name text, answers jsonb) RETURNS void
LANGUAGE plpgsql STRICT SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    UPDATE ridedb_internal.requests AS old
    SET (
        status, reason, detail, vehicle, partners, answered_at, promised_pickup_at,
        promised_dropoff_at, expected_pickup_at, expected_dropoff_at, pickup, dropoff, state
    ) = (
        SELECT coalesce(new.status, old.status),
            CASE WHEN new.status IS NULL THEN old.reason ELSE new.reason END,
            CASE WHEN new.status IS NULL THEN old.detail ELSE new.detail END,
            coalesce(new.vehicle, old.vehicle), coalesce(new.partners, old.partners),
            coalesce(old.answered_at, CASE WHEN new.status <> 'waiting' THEN clock_timestamp() END),
            coalesce(old.promised_pickup_at, to_timestamp(promised_pickup_s)),
            coalesce(old.promised_dropoff_at, to_timestamp(promised_dropoff_s)),
            CASE WHEN (new.status = 'failed' AND old.status = 'accepted') IS NOT true
                THEN coalesce(to_timestamp(pickup_s), old.expected_pickup_at) END,
            CASE WHEN new.status IS DISTINCT FROM 'failed'
                THEN coalesce(to_timestamp(dropoff_s), old.expected_dropoff_at) END,
            coalesce((SELECT geom FROM ridedb_internal.nodes WHERE id = pickup_node), old.pickup),
            coalesce((SELECT geom FROM ridedb_internal.nodes WHERE id = dropoff_node), old.dropoff),
            coalesce(old.state || new.state, new.state, old.state)
        FROM jsonb_to_record(answers -> old.request) AS new (
            status text, reason text, detail text, vehicle text, partners text[],
            promised_pickup_s float8, promised_dropoff_s float8, pickup_s float8, dropoff_s float8,
            pickup_node int, dropoff_node int, state jsonb))
    -- Not as a list of the open statuses, which would bring in the index of all open requests.
    WHERE service = name AND request = ANY(ARRAY(SELECT jsonb_object_keys(answers)))
        AND status NOT IN ('refused', 'dropped_off', 'cancelled', 'no_show', 'failed');
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_vehicles_now(name text, vehicles jsonb)
RETURNS void
LANGUAGE plpgsql STRICT SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    DELETE FROM ridedb_internal.service_vehicles
    WHERE service = name
        AND vehicle = ANY(ARRAY(SELECT key FROM jsonb_each(vehicles) WHERE value = 'null'));

    INSERT INTO ridedb_internal.service_vehicles (
        service, vehicle, status, aboard, node, geom, stops, state)
    SELECT name, key, status, aboard, node, (SELECT geom FROM ridedb_internal.nodes WHERE id = node), (
            SELECT coalesce(jsonb_agg(stop || (
                SELECT jsonb_build_object('lon', ST_X(geom), 'lat', ST_Y(geom))
                FROM ridedb_internal.nodes WHERE id = (stop -> 'node')::int) ORDER BY seq), '[]')
            FROM jsonb_array_elements(stops) WITH ORDINALITY AS listed (stop, seq)
        ), state
    FROM (SELECT * FROM jsonb_each(vehicles) WHERE value <> 'null' OFFSET 0) AS given,
        jsonb_to_record(value) AS own (status text, aboard int, node int, stops jsonb, state jsonb)
    ON CONFLICT (service, vehicle) DO UPDATE
    SET (status, aboard, node, geom, stops, state) = (
        excluded.status, excluded.aboard, excluded.node, excluded.geom, excluded.stops, excluded.state);

    PERFORM pg_notify('ridedb_stops', json_build_object('service', name, 'vehicle', vehicle)::text)
    FROM jsonb_object_keys(vehicles) AS vehicle;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_calls(name text, calls jsonb) RETURNS void
LANGUAGE plpgsql STRICT SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    INSERT INTO ridedb_internal.service_calls (
        service, vehicle, kind, request, arrive_at, begin_at, depart_at, node, geom)
    SELECT name, vehicle, kind, request, to_timestamp(arrive_s), to_timestamp(begin_s),
        to_timestamp(depart_s), node, (SELECT geom FROM ridedb_internal.nodes WHERE id = node)
    FROM jsonb_to_recordset(calls) AS made (
        vehicle text, kind text, request text, arrive_s float8, begin_s float8, depart_s float8,
        node int);
END
$$;
