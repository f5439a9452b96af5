-- A stored journey, spelled out as legs that a passenger can follow.

CREATE OR REPLACE FUNCTION ridedb_internal.meet_moment(
    clock ridedb_internal.meet_clocks, reading_s float8
) RETURNS timestamptz
LANGUAGE sql IMMUTABLE AS $$
    SELECT to_timestamp(clock.origin_s + clock.direction * reading_s)
$$;

-- One leg as JSON. Its ends and times come in the clock's order, which a drop-off turns round.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_leg(
    clock ridedb_internal.meet_clocks, near text, near_stop int, near_s float8, far text,
    far_stop int, far_s float8, facts jsonb
) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
DECLARE
    a record;
    b record;
BEGIN
    IF clock.direction < 0 THEN
        SELECT far, far_stop, far_s, near, near_stop, near_s
        INTO near, near_stop, near_s, far, far_stop, far_s;
    END IF;
    SELECT name, feed, stop_id INTO a FROM ridedb_internal.meet_stops WHERE stop = near_stop;
    SELECT name, feed, stop_id INTO b FROM ridedb_internal.meet_stops WHERE stop = far_stop;
    RETURN jsonb_strip_nulls(facts || jsonb_build_object(
        'from', coalesce(a.name, near), 'from_feed', a.feed, 'from_stop_id', a.stop_id,
        'to', coalesce(b.name, far), 'to_feed', b.feed, 'to_stop_id', b.stop_id,
        'departs', ridedb_internal.meet_moment(clock, near_s),
        'arrives', ridedb_internal.meet_moment(clock, far_s)));
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.meet_on_foot(metres float8, is_straight boolean)
RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_build_object('mode', 'walk', 'metres', metres, 'straight', nullif(is_straight, false))
$$;

-- The legs from a boarding to a call: one for each trip through which the passenger stays seated.
-- Null if nobody gets there so. With the stop and the time at which they end.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_ride(
    clock ridedb_internal.meet_clocks, board_stop int, board_s int, call int, is_through boolean,
    OUT legs jsonb[], OUT end_stop int, OUT end_s float8
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    sign int := clock.direction;
    vehicle record;
    left_at int;
    boarded int;
    start_s float8;
    is_boarded boolean;
    linked int;
BEGIN
    SELECT first_call, trip, line, headsign, stops, sign * (zero_s - clock.origin_s) AS zero_s,
        CASE sign WHEN 1 THEN depart_s ELSE arrive_s END AS leaves_s,
        CASE sign WHEN 1 THEN arrive_s ELSE depart_s END AS reaches_s,
        CASE sign WHEN 1 THEN may_board ELSE may_alight END AS may_enter
    INTO STRICT vehicle
    FROM ridedb_internal.meet_vehicles
    WHERE day = clock.day AND first_call <= call
    ORDER BY first_call DESC LIMIT 1;
    left_at := CASE WHEN is_through AND sign = 1 THEN cardinality(vehicle.stops)
        ELSE call - vehicle.first_call + 1 END;
    boarded := left_at;
    LOOP
        boarded := boarded - sign;
        start_s := vehicle.zero_s + sign * vehicle.leaves_s[boarded];
        IF start_s < board_s THEN
            RETURN;
        END IF;
        is_boarded := vehicle.stops[boarded] = board_stop AND start_s = board_s
            AND vehicle.may_enter[boarded];
        EXIT WHEN is_boarded OR vehicle.stops[boarded - sign] IS NULL;
    END LOOP;
    IF NOT is_boarded THEN
        FOR linked IN
            SELECT earlier FROM ridedb_internal.meet_links
            WHERE sign = 1 AND day = clock.day AND later = vehicle.first_call
            UNION ALL
            SELECT later FROM ridedb_internal.meet_links
            WHERE sign = -1 AND day = clock.day AND earlier = vehicle.first_call
            ORDER BY 1
        LOOP
            legs := (ridedb_internal.meet_ride(clock, board_stop, board_s, linked, true)).legs;
            EXIT WHEN legs IS NOT NULL;
        END LOOP;
        IF legs IS NULL THEN
            RETURN;
        END IF;
    END IF;
    end_stop := vehicle.stops[left_at];
    end_s := vehicle.zero_s + sign * vehicle.reaches_s[left_at];
    legs := legs || ridedb_internal.meet_leg(
        clock, NULL, vehicle.stops[boarded], start_s, NULL, end_stop, end_s, jsonb_build_object(
            'mode', 'transit', 'line', vehicle.line, 'headsign', vehicle.headsign,
            'trip', vehicle.trip, 'from_call', least(boarded, left_at),
            'stops', abs(left_at - boarded),
            'stays_seated', nullif(CASE sign WHEN 1 THEN NOT is_boarded ELSE is_through END, false)));
END
$$;

-- The legs between a door and a point. `first_stop` is -1 for a journey on foot alone.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_legs(
    clock ridedb_internal.meet_clocks, place ridedb_internal.meet_points, first_stop int,
    door_m float8, leave_s float8, end_s float8, speed_mps float8
) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
DECLARE
    clock_id int := clock.clock;
    legs jsonb[] := '{}';
    here int;  -- the stop last left, or null at the door
    here_s float8 := leave_s;
    next_stop int := nullif(first_stop, -1);
    walk_m float8 := door_m;
    walk_s float8;
    journey bigint;
    board_s int;
    ride record;
    is_elsewhere boolean := true;
    is_straight boolean := false;
BEGIN
    WHILE next_stop IS NOT NULL LOOP
        SELECT journeys[width_bucket(ridedb_internal.meet_deadline(end_s), journeys)]
        INTO STRICT journey
        FROM ridedb_internal.meet_connections AS stored
        WHERE stored.clock = clock_id AND stop = next_stop AND point = place.point;
        board_s := ridedb_internal.meet_departure(journey);
        IF is_elsewhere THEN
            -- A feed's transfer may be quicker than the streets: it knows of a shorter way.
            walk_s := least(ridedb_internal.meet_walk_s(walk_m, speed_mps), board_s - here_s);
            here_s := CASE clock.direction WHEN 1 THEN here_s ELSE board_s - walk_s END;
            legs := legs || ridedb_internal.meet_leg(
                clock, 'the door', here, here_s, NULL, next_stop, here_s + walk_s,
                ridedb_internal.meet_on_foot(least(walk_m, walk_s * speed_mps), is_straight));
        END IF;

        ride := ridedb_internal.meet_ride(
            clock, next_stop, board_s, ridedb_internal.meet_exit(journey) / clock.exits_per_call, false);
        legs := legs || ride.legs;
        here := ride.end_stop;
        here_s := ride.end_s;

        SELECT to_stop, metres, way.is_straight, (a.feed, a.stop_id) <> (b.feed, b.stop_id)
        INTO next_stop, walk_m, is_straight, is_elsewhere
        FROM ridedb_internal.meet_changes AS way
        JOIN ridedb_internal.meet_stops AS a ON a.stop = way.stop
        JOIN ridedb_internal.meet_stops AS b ON b.stop = way.to_stop
        WHERE way.stop = here AND rank = ridedb_internal.meet_exit(journey) % clock.exits_per_call;
    END LOOP;
    IF here IS NOT NULL THEN
        SELECT metres INTO STRICT walk_m FROM ridedb_internal.meet_walks
        WHERE point = place.point AND stop = here;
    END IF;
    legs := legs || ridedb_internal.meet_leg(
        clock, 'the door', here, here_s, place.name, NULL, end_s,
        ridedb_internal.meet_on_foot(walk_m, false));
    RETURN (
        SELECT jsonb_agg(leg ORDER BY seq * clock.direction)
        FROM unnest(legs) WITH ORDINALITY AS listed (leg, seq));
END
$$;
