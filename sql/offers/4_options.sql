-- The ranked options of requests: the one function behind `match offers`, `explain` and the live
-- question. Its settings are a JSON object:
--   set_id, walk, alternatives, max_places, seed, min_ride_m, walk_speed_mps, top
--   speeds     shares of free-flow speed, as ridedb_internal.speed_at takes them
--   weights    of delay, walk, duration and length; they sum to 1
--   no_filter  use neither the stored drop-offs nor the screen by time of week
--   offer      if given, the only offer to look at
--   counts_bookings  if true, booked seats are no option

-- The cars that pass within a walk of each door, in the order of their passing through the week.
-- Those far from all of the door's wishes are left out, which for a single request is most. A
-- request with only a deadline has no wish, and keeps them all.
CREATE OR REPLACE FUNCTION ridedb_internal.cars_passing(
    requests ridedb_internal.seat_request[], settings jsonb, zone text
) RETURNS TABLE (
    askers ridedb_internal.seat_request[], cars ridedb_internal.passing_car[], passes_s float8[]
)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    walk text := settings ->> 'walk';
    offered int := settings -> 'set_id';
    only_offer text := settings ->> 'offer';
    speeds float8[] := translate(settings ->> 'speeds', '[]', '{}');
    may_filter boolean := NOT (settings -> 'no_filter')::boolean;
    -- Clocks may change between two wishes, and again before a departure.
    clock_changes_s CONSTANT float8 := 7201;
    half_week_s CONSTANT float8 := 302400;
BEGIN
    RETURN QUERY
    WITH doors AS MATERIALIZED (
        SELECT array_agg(request) AS askers, origin, walk_node, walk_snap_m, max_walk_m,
            date_part('epoch', to_timestamp((min(wished_s) + max(wished_s)) / 2) AT TIME ZONE zone)
                AS middle_s,
            (max(wished_s) - min(wished_s)) / 2 + max(max_delay_s) + clock_changes_s AS span_s,
            count(wished_s) < count(*) AS keeps_all,
            row_number() OVER ()::int AS door
        FROM unnest(requests) AS request
        GROUP BY origin, walk_node, walk_snap_m, max_walk_m
    ), passing AS (
        SELECT near.door, passes.week_s AS passes_s, ROW(
            car.id, car.offer, car.person, car.seats, near.route_id,
            coalesce((
                SELECT CASE walk WHEN 'network' THEN network_m ELSE straight_m END
                FROM ridedb_internal.offer_routes WHERE id = near.route_id AND may_filter
            ), -1),
            car.week_s, car.depart_s, near.along_m, near.along_s, near.walk_m, NULL
        )::ridedb_internal.passing_car AS car
        FROM (
            SELECT array_agg(origin) AS points, array_agg(walk_node) AS nodes,
                array_agg(walk_snap_m) AS snaps_m, array_agg(max_walk_m) AS limits_m,
                array_agg(middle_s) AS middles_s, array_agg(span_s) AS spans_s,
                array_agg(keeps_all) AS keep_all
            FROM doors
        ) AS listed, ridedb_internal.routes_near(walk, points, nodes, snaps_m, limits_m) AS near,
            LATERAL (
                SELECT id, offer, person, seats, date_part('epoch', depart_at) AS depart_s, coalesce(
                    (weekday - 4) * 86400 + date_part('epoch', depart_time),
                    date_part('epoch', depart_at AT TIME ZONE zone)) AS week_s
                FROM (
                    SELECT *, unnest(coalesce(days, '{NULL}')) AS weekday
                    FROM ridedb_internal.offers
                    WHERE route_id = near.route_id AND set_id + 0 = offered
                        AND coalesce(offer = only_offer, true)
                ) AS weekly
                OFFSET 0
            ) AS car,
            LATERAL (
                SELECT ridedb_internal.in_week(car.week_s + ridedb_internal.driving_s(
                    near.along_s, ridedb_internal.speed_at(speeds, car.week_s)))
            ) AS passes (week_s)
        WHERE NOT may_filter OR keep_all[near.door] OR spans_s[near.door] >= abs(
            ridedb_internal.in_week(passes.week_s - middles_s[near.door] + half_week_s) - half_week_s)
        ORDER BY 1, 2
    )
    SELECT doors.askers, by_door.cars, by_door.passes_s
    FROM (
        SELECT door, array_agg(car) AS cars, array_agg(passes_s) AS passes_s FROM passing GROUP BY door
    ) AS by_door
    JOIN doors USING (door);
END
$$;

-- What a request is for. original_id is 0 for a destination that is no known place, and null where
-- there is no original.
CREATE OR REPLACE FUNCTION ridedb_internal.aim_of(
    request ridedb_internal.seat_request, OUT original_id int, OUT categories text[],
    OUT may_move boolean
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    SELECT min(id + 0), array_agg(category ORDER BY category) INTO original_id, categories
    FROM ridedb_internal.places WHERE place = request.place;
    IF original_id IS NULL THEN
        original_id := CASE WHEN request.destination IS NOT NULL THEN 0 END;
        categories := ARRAY(
            SELECT category FROM ridedb_internal.categories_of(request.activity)
            WHERE category IS NOT NULL ORDER BY 1);
    END IF;
    may_move := original_id IS NULL OR request.activity IS NULL OR NOT EXISTS (
        SELECT FROM ridedb.activities WHERE lower(activity) = request.activity AND fixed_place);
END
$$;

-- For the ranked kinds of alternative: {trip: the ids of its other places}.
CREATE OR REPLACE FUNCTION ridedb_internal.other_places(
    requests ridedb_internal.seat_request[], settings jsonb
) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_object_agg(key, ids)
    FROM (
        SELECT key, array_agg(
            (SELECT min(id + 0) FROM ridedb_internal.places WHERE place = other.place))::text AS ids
        FROM ridedb_internal.alternative_places(
            (
                SELECT coalesce(jsonb_agg(jsonb_build_object(
                    'key', trip, 'person', person, 'categories', aim.categories, 'place', place,
                    'node', to_node, 'from_node', from_node)), '[]')
                FROM unnest(requests) AS request, ridedb_internal.aim_of(request) AS aim
                WHERE aim.may_move
            ),
            settings ->> 'alternatives', (settings -> 'max_places')::int,
            (settings -> 'seed')::bigint) AS other
        GROUP BY key
    ) AS listed
$$;

-- The drop-offs for a destination that is no known place, under the id 0.
CREATE OR REPLACE FUNCTION ridedb_internal.own_drop_offs(
    request ridedb_internal.seat_request, walk text
) RETURNS ridedb_internal.route_drop_offs[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(
        SELECT ROW(
            near.route_id, walk, NULL, ARRAY[0], ARRAY[near.along_m], ARRAY[near.along_s],
            ARRAY[near.walk_m])::ridedb_internal.route_drop_offs
        FROM (SELECT) AS one
        LEFT JOIN ridedb_internal.snap(request.destination, 'walk') AS door ON true,
            ridedb_internal.routes_near(
                walk, ARRAY[request.destination], ARRAY[door.node], ARRAY[door.snap_m],
                ARRAY[request.max_walk_m]) AS near);
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.seat_options(
    requests ridedb_internal.seat_request[], settings jsonb
) RETURNS TABLE (
    trip text, rank int, score float8, offer_id int, offer text, route_id int, place_id int,
    moved boolean, depart_s float8, pickup_m float8, pickup_s float8, dropoff_m float8,
    dropoff_s float8, walk_to_m float8, walk_from_m float8, delay_s float8, duration_s float8,
    options int, offer_ids int[], has_original boolean
)
LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    -- The screen compares local times, and clocks may change between a departure and a wish.
    clock_change_s CONSTANT float8 := 3601;
    zone text := (SELECT timezone FROM ridedb_internal.region);
    walk text := settings ->> 'walk';
    kind text := settings ->> 'alternatives';
    speeds float8[] := translate(settings ->> 'speeds', '[]', '{}');
    weights float8[] := ARRAY(SELECT jsonb_array_elements(settings -> 'weights')::float8);
    min_ride_m float8 := settings -> 'min_ride_m';
    walk_speed_mps float8 := settings -> 'walk_speed_mps';
    top int := settings -> 'top';
    no_filter boolean := settings -> 'no_filter';
    offers text := (SELECT name FROM ridedb_internal.sets WHERE id = (settings -> 'set_id')::int);
    skips_of text := (
        SELECT set_name FROM ridedb_internal.skipped_dates WHERE set_name = offers LIMIT 1);
    bookings_of text := CASE WHEN (settings -> 'counts_bookings')::boolean THEN offers END;
    others jsonb;
    door record;
    aim record;
    request ridedb_internal.seat_request;
    all_cars ridedb_internal.passing_car[];
    cars ridedb_internal.passing_car[];
    own ridedb_internal.route_drop_offs[];
    lists ridedb_internal.route_drop_offs[];
    allowed int[];
    barred int[];
    longest_ride_s float8;
    local_s float8;
    early_s float8;
    late_s float8;
    opens_s float8;
    closes_s float8;
BEGIN
    -- The nearest places take routing, so only for those whom some car takes to any place at all.
    IF kind = 'nearest' AND NOT no_filter THEN
        requests := ARRAY(
            SELECT asker FROM unnest(requests) AS asker
            WHERE asker.trip = ANY(ARRAY(
                SELECT found.trip FROM ridedb_internal.seat_options(
                    requests, settings || '{"alternatives": "all", "top": 1}') AS found)));
    END IF;
    IF kind NOT IN ('none', 'all') THEN
        others := ridedb_internal.other_places(requests, settings);
    END IF;
    FOR door IN SELECT * FROM ridedb_internal.cars_passing(requests, settings, zone) LOOP
        all_cars := door.cars;
        FOREACH request IN ARRAY door.askers LOOP
            local_s := date_part(
                'epoch', to_timestamp(coalesce(request.wished_s, request.deadline_s)) AT TIME ZONE zone);
            early_s := request.max_delay_s;
            late_s := request.max_delay_s;
            IF request.wished_s IS NULL THEN
                longest_ride_s := coalesce(longest_ride_s, (
                    SELECT ridedb_internal.driving_s(max(seconds), (SELECT min(s) FROM unnest(speeds) AS s))
                    FROM ridedb_internal.offer_routes));
                early_s := early_s + longest_ride_s + request.max_walk_m / walk_speed_mps;
                late_s := 0;
            END IF;
            opens_s := ridedb_internal.in_week(local_s - early_s - clock_change_s);
            closes_s := ridedb_internal.in_week(local_s + late_s + clock_change_s);
            cars := CASE
                WHEN early_s > 3 * 86400 OR no_filter THEN all_cars
                WHEN opens_s <= closes_s THEN all_cars[
                    width_bucket(opens_s, door.passes_s) + 1:width_bucket(closes_s, door.passes_s)]
                ELSE all_cars[width_bucket(opens_s, door.passes_s) + 1:]
                    || all_cars[:width_bucket(closes_s, door.passes_s)]
            END;
            cars := CASE WHEN request.wished_s IS NULL
                THEN ridedb_internal.cars_before_deadline(
                    request, cars, local_s, early_s, speeds, zone, skips_of, bookings_of)
                ELSE ridedb_internal.cars_in_time(
                    request, cars, local_s, speeds, zone, skips_of, bookings_of)
            END;
            CONTINUE WHEN cardinality(cars) = 0;

            aim := ridedb_internal.aim_of(request);
            allowed := CASE WHEN kind <> 'all' OR NOT aim.may_move THEN array_remove(
                array_append((others ->> request.trip)::int[], aim.original_id), NULL) END;
            own := NULL;
            barred := '{}';
            IF aim.original_id = 0 THEN
                own := ridedb_internal.own_drop_offs(request, walk);
                -- Places at an unnamed original's stop node are taken for it.
                barred := ARRAY(SELECT id FROM ridedb_internal.places WHERE node = request.to_node);
            END IF;
            lists := ridedb_internal.drop_offs_for(
                cars, walk, request.max_walk_m, aim.categories, allowed, barred, own);
            IF request.deadline_s IS NULL AND (bookings_of IS NULL OR cardinality(cars) = (
                SELECT count(DISTINCT car.offer_id) FROM unnest(cars) AS car))
            THEN
                RETURN QUERY SELECT request.trip, ranked.*
                FROM ridedb_internal.rank_options(
                    request, cars, lists, aim.original_id, min_ride_m, walk_speed_mps, speeds,
                    weights, top) AS ranked;
            ELSE
                RETURN QUERY SELECT request.trip, ranked.*
                FROM ridedb_internal.rank_options_by_deadline(
                    request, cars, lists, aim.original_id, min_ride_m, walk_speed_mps, speeds,
                    weights, top) AS ranked;
            END IF;
        END LOOP;
    END LOOP;
END
$$;
