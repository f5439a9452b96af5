-- The worker's first look at a request: its checks, its points and their nodes.

CREATE OR REPLACE FUNCTION ridedb_internal.request_fault(asked ridedb_internal.requests)
RETURNS text[]
LANGUAGE sql STABLE AS $$
    SELECT coalesce(
        ridedb_internal.window_fault(
            asked.depart_at, NULL, asked.depart_by, asked.arrive_after, asked.arrive_by, NULL),
        ridedb_internal.limit_fault(
            asked.party, asked.max_walk_m, asked.max_walk_s, asked.max_delay_s,
            asked.max_delay_share, NULL, asked.max_ride_s, asked.stop_time_s),
        ridedb_internal.text_fault(
            asked.person, asked.activity, asked.place, asked.origin_zone, asked.destination_zone),
        -- What one request may cost the others.
        CASE
            WHEN greatest(asked.depart_at, asked.arrive_after) > asked.requested_at + interval '7 days'
                THEN ARRAY['it is for more than 7 days ahead', 'Ask again nearer the time.']
            WHEN asked.max_walk_m > 2500 OR asked.max_walk_s > 1800
                THEN ARRAY['its walk may be longer than 2,500 m or 30 min', 'Give a lower limit.']
            WHEN asked.max_delay_s > 7 * 86400 OR asked.max_delay_share > 1000
                THEN ARRAY['its delay may be over 7 days or 1,000 drives', 'Give a lower limit.']
            WHEN asked.stop_time_s > 3600
                THEN ARRAY['its stops take more than an hour', 'Give a lower stop_time_s.']
        END)
$$;

-- A request's own point comes first, then its place, then a point in its zone.
CREATE OR REPLACE FUNCTION ridedb_internal.request_end(
    what text, given geometry, place text, zone text, key text
) RETURNS geometry
LANGUAGE plpgsql STABLE AS $$
DECLARE
    chosen geometry := ridedb_internal.in_degrees(given);
    fault text[] := ridedb_internal.point_fault(chosen, what);
BEGIN
    IF given IS NULL AND place IS NOT NULL THEN
        SELECT geom INTO chosen FROM ridedb_internal.places
        WHERE places.place = ridedb_internal.as_cell(request_end.place) ORDER BY id LIMIT 1;
        fault := CASE WHEN NOT FOUND
            THEN ARRAY['place is not the id of a loaded place', 'See ridedb.places.'] END;
    ELSIF given IS NULL AND zone IS NOT NULL THEN
        SELECT point INTO chosen FROM ridedb_internal.draw_written('{0}', ARRAY[zone], ARRAY[key]);
        fault := CASE WHEN NOT FOUND
            THEN ARRAY['its zone is not the id or name of one loaded zone', 'See ridedb.zones.'] END;
    END IF;
    PERFORM ridedb_internal.raise_fault(fault);
    RETURN chosen;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.raise_fault(fault text[]) RETURNS void
LANGUAGE plpgsql STRICT AS $$
BEGIN
    RAISE EXCEPTION '%.', upper(left(fault[1], 1)) || substr(fault[1], 2)
        USING HINT = coalesce(fault[2], '');
END
$$;

-- The row with its points and nodes, or else with the status and reason that end it. PostGIS raises
-- its own errors for an unknown projection or a point that is not a number.
CREATE OR REPLACE FUNCTION ridedb_internal.located_request(
    asked ridedb_internal.requests, max_snap_m float8
) RETURNS ridedb_internal.requests
LANGUAGE plpgsql AS $$
DECLARE
    reason text := 'invalid';
    remedy text;
BEGIN
    BEGIN
        IF asked.is_new THEN
            PERFORM ridedb_internal.raise_fault(ridedb_internal.request_fault(asked));
            asked.from_point := ridedb_internal.request_end(
                'the origin', asked.origin, NULL, asked.origin_zone, asked.request || ':origin');
            asked.to_point := ridedb_internal.request_end(
                'the destination', asked.destination, asked.place, asked.destination_zone,
                asked.request || ':destination');
            PERFORM ridedb_internal.raise_fault(CASE
                WHEN asked.from_point IS NULL THEN ARRAY['the origin has neither a point nor a zone']
                WHEN asked.to_point IS NULL AND ridedb_internal.as_word(asked.activity) IS NULL
                    THEN ARRAY['it has no destination, place or activity']
            END);
        END IF;
        reason := 'off_streets';
        SELECT node, node, snap_m INTO asked.from_node, asked.walk_node, asked.walk_snap_m
        FROM ridedb_internal.locate(asked.from_point, 'The origin', 'stop', max_snap_m);
        IF asked.to_point IS NOT NULL THEN
            SELECT node INTO asked.to_node
            FROM ridedb_internal.locate(asked.to_point, 'The destination', 'stop', max_snap_m);
        END IF;
        SELECT coalesce(node, asked.walk_node), coalesce(snap_m, asked.walk_snap_m)
        INTO asked.walk_node, asked.walk_snap_m
        FROM (SELECT) AS one LEFT JOIN ridedb_internal.snap(asked.from_point, 'walk') ON true;
    EXCEPTION WHEN raise_exception OR data_exception OR internal_error THEN
        GET STACKED DIAGNOSTICS remedy = PG_EXCEPTION_HINT;
        asked.status := CASE asked.status WHEN 'waiting' THEN 'refused' ELSE 'failed' END;
        asked.reason := reason;
        asked.detail := concat_ws(' ', SQLERRM, nullif(remedy, ''));
    END;
    RETURN asked;
END
$$;

-- For new requests, and for open ones on new streets.
CREATE OR REPLACE FUNCTION ridedb_internal.locate_requests(ids bigint[], max_snap_m float8)
RETURNS void
LANGUAGE plpgsql SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    UPDATE ridedb_internal.requests AS asked
    SET is_new = false, (
        from_point, to_point, from_node, to_node, walk_node, walk_snap_m, status, reason, detail,
        answered_at
    ) = (
        SELECT from_point, to_point, from_node, to_node, walk_node, walk_snap_m, status, reason, detail,
            CASE status WHEN 'refused' THEN clock_timestamp() ELSE answered_at END
        FROM ridedb_internal.located_request(asked, max_snap_m))
    WHERE id = ANY(ids);
END
$$;

-- Those of the requests that are open, with the fields of ridedb/matchers/demand.py.
CREATE OR REPLACE FUNCTION ridedb_internal.requests_to_match(ids bigint[])
RETURNS TABLE (
    trip text, person text, has_person boolean, party int, role text, activity text, place text,
    is_flexible boolean, origin int, origin_walk_node int, origin_walk_snap_m float8,
    origin_lon float8, origin_lat float8, destination int, destination_lon float8,
    destination_lat float8, own_depart_s float8, own_arrive_s float8, own_arrive_by_s float8,
    own_walk_m float8, own_walk_s float8, own_delay_s float8, own_delay_share float8,
    own_detour_share float8, own_seats float8, own_depart_by_s float8, own_arrive_after_s float8,
    own_max_ride_s float8, own_stop_s float8, own_booked_s float8
)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    WITH asked AS MATERIALIZED (
        SELECT *, ridedb_internal.as_word(activity) AS word, ridedb_internal.as_cell(person) AS named
        FROM ridedb_internal.requests WHERE id = ANY(ids)
    )
    SELECT request, coalesce(named, request), named IS NOT NULL, party, NULL, word,
        ridedb_internal.as_cell(place),
        word IS NOT NULL AND (SELECT NOT fixed_place FROM ridedb_internal.fixedness_of(word)),
        from_node, walk_node, walk_snap_m, ST_X(from_point), ST_Y(from_point), coalesce(to_node, -1),
        ST_X(to_point), ST_Y(to_point), date_part('epoch', depart_at), NULL::float8,
        date_part('epoch', arrive_by), max_walk_m, max_walk_s, max_delay_s, max_delay_share,
        NULL::float8, NULL::float8, date_part('epoch', depart_by), date_part('epoch', arrive_after),
        max_ride_s, stop_time_s, date_part('epoch', requested_at)
    FROM asked
    WHERE status IN ('waiting', 'accepted', 'picked_up')
    ORDER BY id;
END
$$;
