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

CREATE OR REPLACE FUNCTION ridedb_internal.meet_on_foot(metres float8) RETURNS jsonb
LANGUAGE sql STABLE AS $$ SELECT jsonb_build_object('mode', 'walk', 'metres', metres) $$;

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
    vehicle record;
    boarded int;
    left_at int;
BEGIN
    WHILE next_stop IS NOT NULL LOOP
        SELECT journeys[width_bucket(ridedb_internal.meet_deadline(end_s), journeys)]
        INTO STRICT journey
        FROM ridedb_internal.meet_connections AS stored
        WHERE stored.clock = clock_id AND stop = next_stop AND point = place.point;
        board_s := ridedb_internal.meet_departure(journey);
        IF here IS DISTINCT FROM next_stop THEN
            -- A feed's transfer may be quicker than the streets: it knows of a shorter way.
            walk_s := least(ridedb_internal.meet_walk_s(walk_m, speed_mps), board_s - here_s);
            here_s := CASE clock.direction WHEN 1 THEN here_s ELSE board_s - walk_s END;
            legs := legs || ridedb_internal.meet_leg(
                clock, 'the door', here, here_s, NULL, next_stop, here_s + walk_s,
                ridedb_internal.meet_on_foot(least(walk_m, walk_s * speed_mps)));
        END IF;

        left_at := ridedb_internal.meet_exit(journey) / clock.exits_per_call;
        SELECT first_call, trip, line, headsign, stops,
            clock.direction * (zero_s - clock.origin_s) AS zero_s,
            CASE clock.direction WHEN 1 THEN depart_s ELSE arrive_s END AS board_s,
            CASE clock.direction WHEN 1 THEN arrive_s ELSE depart_s END AS alight_s
        INTO STRICT vehicle
        FROM ridedb_internal.meet_vehicles
        WHERE day = clock.day AND first_call <= left_at
        ORDER BY first_call DESC LIMIT 1;
        left_at := left_at - vehicle.first_call + 1;
        boarded := left_at - clock.direction;
        WHILE vehicle.stops[boarded] <> next_stop
            OR vehicle.zero_s + clock.direction * vehicle.board_s[boarded] <> board_s
        LOOP
            boarded := boarded - clock.direction;
        END LOOP;
        here := vehicle.stops[left_at];
        here_s := vehicle.zero_s + clock.direction * vehicle.alight_s[left_at];
        legs := legs || ridedb_internal.meet_leg(
            clock, NULL, next_stop, board_s, NULL, here, here_s, jsonb_build_object(
                'mode', 'transit', 'line', vehicle.line, 'headsign', vehicle.headsign,
                'trip', vehicle.trip, 'from_call', least(boarded, left_at),
                'stops', abs(left_at - boarded)));

        SELECT to_stop, metres INTO next_stop, walk_m FROM ridedb_internal.meet_changes
        WHERE stop = here AND rank = ridedb_internal.meet_exit(journey) % clock.exits_per_call;
    END LOOP;
    IF here IS NOT NULL THEN
        SELECT metres INTO STRICT walk_m FROM ridedb_internal.meet_walks
        WHERE point = place.point AND stop = here;
    END IF;
    legs := legs || ridedb_internal.meet_leg(
        clock, 'the door', here, here_s, place.name, NULL, end_s,
        ridedb_internal.meet_on_foot(walk_m));
    RETURN (
        SELECT jsonb_agg(leg ORDER BY seq * clock.direction)
        FROM unnest(legs) WITH ORDINALITY AS listed (leg, seq));
END
$$;
