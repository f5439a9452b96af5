-- The steps from one request to its ranked options. They run once for each request, so their plans
-- are made only once.

CREATE OR REPLACE FUNCTION ridedb_internal.in_week(seconds float8) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT seconds - 604800 * floor(seconds / 604800)
$$;

-- The cars that could take a request: each offer's departure nearest to the wish, and any other that
-- has room further along than all nearer ones, up to its full_m. A weekly offer's week_s counts from
-- Thursday 00:00 on the region's clocks, as local seconds since 1970 do. A car keeps the speed of the
-- hour in which it sets out.
CREATE OR REPLACE FUNCTION ridedb_internal.cars_in_time(
    request ridedb_internal.seat_request, cars ridedb_internal.passing_car[], wished_local_s float8,
    speeds float8[], zone text, skips_of text, bookings_of text
) RETURNS ridedb_internal.passing_car[]
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    weeks int := ridedb_internal.weeks_within(request.max_delay_s);
    not_before_s float8 := coalesce(request.not_before_s - 1e-6, '-Infinity');
BEGIN
    RETURN ARRAY(
        WITH in_time AS MATERIALIZED (
            SELECT car.offer_id, car.offer, car.person, car.seats, car.route_id, car.stored_m,
                clock.local_s, dated.depart_s, car.along_m, car.along_s, car.walk_m, wait.delay_s,
                ridedb_internal.room_until_m(
                    car.offer, car.offer_id, dated.depart_s, car.along_m, car.seats - request.party,
                    skips_of, bookings_of, zone) AS full_m
            FROM generate_series(-weeks, weeks) AS weeks_on, unnest(cars) AS car,
                LATERAL (SELECT ridedb_internal.driving_s(
                    car.along_s, ridedb_internal.speed_at(speeds, car.week_s))) AS drive (there_s),
                LATERAL (SELECT coalesce(car.depart_s, date_part('epoch', to_timestamp(car.week_s
                    + 604800 * (round((wished_local_s - there_s - car.week_s) / 604800) + weeks_on)
                ) AT TIME ZONE 'UTC' AT TIME ZONE zone)) OFFSET 0) AS dated (depart_s),
                -- A departure in the hour that the clocks skip is made in the next.
                LATERAL (SELECT CASE cardinality(speeds) WHEN 1 THEN car.week_s
                    ELSE date_part('epoch', to_timestamp(dated.depart_s) AT TIME ZONE zone)
                END) AS clock (local_s),
                LATERAL (SELECT dated.depart_s + ridedb_internal.driving_s(
                    car.along_s, ridedb_internal.speed_at(speeds, clock.local_s))) AS passes (on_s),
                LATERAL (SELECT abs(on_s - request.wished_s)) AS wait (delay_s)
            WHERE wait.delay_s <= request.max_delay_s + 1e-6 AND on_s >= not_before_s
                AND car.seats >= request.party AND (car.person = request.person) IS NOT true
                AND (car.offer = ANY(request.declined)) IS NOT true
        )
        SELECT ROW(
            offer_id, offer, person, seats, route_id, stored_m, local_s, depart_s, along_m, along_s,
            walk_m, full_m)::ridedb_internal.passing_car
        FROM (
            SELECT *, max(full_m) OVER nearer AS nearer_full_m FROM in_time
            WINDOW nearer AS (
                PARTITION BY offer_id ORDER BY delay_s, depart_s
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
        ) AS compared
        WHERE full_m > greatest(along_m, nearer_full_m));
END
$$;

-- One list of drop-offs for each of the cars' routes: the places of these categories, or the
-- `allowed` among them, less the `barred`; and what `own` holds for a destination that is no place.
CREATE OR REPLACE FUNCTION ridedb_internal.drop_offs_for(
    cars ridedb_internal.passing_car[], walk text, max_walk_m float8, categories text[],
    allowed int[], barred int[], own ridedb_internal.route_drop_offs[]
) RETURNS ridedb_internal.route_drop_offs[]
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_variable
DECLARE
    stored_routes int[];
    other_routes int[];
    lists ridedb_internal.route_drop_offs[];
BEGIN
    SELECT array_agg(DISTINCT car.route_id) FILTER (WHERE car.stored_m >= max_walk_m),
        array_agg(DISTINCT car.route_id) FILTER (WHERE car.stored_m < max_walk_m)
    INTO stored_routes, other_routes
    FROM unnest(cars) AS car;
    lists := ARRAY(
        SELECT list FROM unnest(stored_routes) AS route (id), LATERAL (
            SELECT stored AS list FROM ridedb_internal.route_drop_offs AS stored
            WHERE stored.route_id = route.id AND stored.walk = walk
                AND stored.category = ANY(categories)
                AND (allowed IS NULL OR stored.place_ids && allowed)
            OFFSET 0
        ) AS found);
    IF other_routes IS NOT NULL AND categories <> '{}' THEN
        lists := lists || ARRAY(
            SELECT fresh
            FROM ridedb_internal.find_drop_offs(other_routes, walk, max_walk_m, categories) AS fresh);
    END IF;
    IF cardinality(categories) = 1 AND allowed IS NULL AND own IS NULL THEN
        RETURN lists;
    END IF;
    RETURN ARRAY(
        SELECT ROW(
            route_id, walk, NULL, array_agg(id), array_agg(along_m), array_agg(along_s),
            array_agg(walk_m))::ridedb_internal.route_drop_offs
        FROM (
            SELECT * FROM (
                SELECT DISTINCT ON (route_id, id) *
                FROM (
                    SELECT list.route_id, unnest(list.place_ids) AS id,
                        unnest(list.along_m) AS along_m, unnest(list.along_s) AS along_s,
                        unnest(list.walk_m) AS walk_m
                    FROM unnest(lists || own) AS list
                ) AS listed
                WHERE id = 0 OR (allowed IS NULL OR id = ANY(allowed)) AND id <> ALL(barred)
                ORDER BY route_id, id, walk_m
            ) AS each_once
            ORDER BY route_id, along_m
        ) AS ordered
        GROUP BY route_id);
END
$$;

-- What takes a feature's range to its weight.
CREATE OR REPLACE FUNCTION ridedb_internal.slope(weight float8, lowest float8, highest float8)
RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN highest - lowest > 0.001 THEN weight / (highest - lowest) ELSE 0 END
$$;

-- From 0 to 1, given what each feature takes off. Rounded, so that equal options tie.
CREATE OR REPLACE FUNCTION ridedb_internal.option_score(
    for_delay float8, for_walk float8, for_duration float8, for_length float8
) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT greatest(0, least(1,
        round(1e12 * (1 - for_delay - for_walk - for_duration - for_length)) / 1e12))
$$;

-- The top options. A request can have thousands, so they are never sorted or even listed: one pass
-- over each car's drop-offs finds the features' ranges, and a second the few that can make the top.
-- `options`, `offer_ids` and `has_original` speak of all options, and come with rank 1 only.
CREATE OR REPLACE FUNCTION ridedb_internal.rank_options(
    request ridedb_internal.seat_request, cars ridedb_internal.passing_car[],
    lists ridedb_internal.route_drop_offs[], original_id int, min_ride_m float8,
    walk_speed_mps float8, speeds float8[], weights float8[], top int
) RETURNS TABLE (
    rank int, score float8, offer_id int, offer text, route_id int, place_id int, moved boolean,
    depart_s float8, pickup_m float8, pickup_s float8, dropoff_m float8, dropoff_s float8,
    walk_to_m float8, walk_from_m float8, delay_s float8, duration_s float8,
    options int, offer_ids int[], has_original boolean
)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_column
DECLARE
    max_walk_m float8 := request.max_walk_m + 1e-6;
    least_ride_m float8 := greatest(min_ride_m - 1e-6, 1e-6);
    pace float8 := 1 / walk_speed_mps;
    list_routes int[] := ARRAY(SELECT list.route_id FROM unnest(lists) AS list);
BEGIN
    RETURN QUERY
    WITH onward AS MATERIALIZED (
        SELECT car.offer_id, car.offer, car.route_id, car.depart_s, car.along_m, car.along_s,
            car.walk_m, abs(car.depart_s + car.along_s * slowness - request.wished_s) AS delay_s,
            car.walk_m * pace - car.along_s * slowness AS base_s, slowness, rest.*, spread.*
        FROM unnest(cars) AS car,
            LATERAL (
                SELECT ridedb_internal.driving_s(1, ridedb_internal.speed_at(speeds, car.week_s))
                OFFSET 0
            ) AS hourly (slowness),
            LATERAL (
                SELECT (list).place_ids[first:last] AS ids, (list).along_m[first:last] AS ends_m,
                    (list).along_s[first:last] AS ends_s, (list).walk_m[first:last] AS walks_m
                FROM (
                    SELECT list, width_bucket(car.along_m + least_ride_m, (list).along_m) + 1 AS first,
                        width_bucket(car.full_m, (list).along_m) AS last
                    FROM (SELECT lists[array_position(list_routes, car.route_id)] AS list OFFSET 0) AS own
                    OFFSET 0
                ) AS cut
                OFFSET 0
            ) AS rest,
            LATERAL (
                SELECT count(*) AS places, min(walk_m) AS least_walk_m, max(walk_m) AS most_walk_m,
                    min(end_m) AS least_m, max(end_m) AS most_m,
                    min(walk_m * pace + end_s * slowness) AS least_s,
                    max(walk_m * pace + end_s * slowness) AS most_s
                FROM (
                    SELECT unnest(ends_m) AS end_m, unnest(ends_s) AS end_s, unnest(walks_m) AS walk_m
                ) AS drop_off
                WHERE walk_m <= max_walk_m
            ) AS spread
        WHERE spread.places > 0
    ), scale AS MATERIALIZED (
        SELECT sum(places)::int AS options, array_agg(offer_id) AS offer_ids,
            greatest(1, top - count(*) + 1) AS per_offer,
            coalesce(bool_or(walks_m[array_position(ids, original_id)] <= max_walk_m), false)
                AS has_original,
            min(delay_s) AS least_delay_s, min(walk_m + least_walk_m) AS least_walk_m,
            min(base_s + least_s) AS least_s, min(least_m - along_m) AS least_m,
            ridedb_internal.slope(weights[1], min(delay_s), max(delay_s)) AS per_delay,
            ridedb_internal.slope(weights[2], min(walk_m + least_walk_m), max(walk_m + most_walk_m))
                AS per_walk,
            ridedb_internal.slope(weights[3], min(base_s + least_s), max(base_s + most_s))
                AS per_duration,
            ridedb_internal.slope(weights[4], min(least_m - along_m), max(most_m - along_m))
                AS per_length
        FROM onward
    ), leading_options AS (
        SELECT car.offer_id, car.offer, car.route_id, car.depart_s, car.along_m, car.along_s,
            car.walk_m AS walk_to_m, car.delay_s, best.id, best.end_m, best.end_s, best.walk_m,
            best.turn, measured.duration_s, slowness,
            ridedb_internal.option_score(
                per_delay * (car.delay_s - scale.least_delay_s),
                per_walk * (car.walk_m + best.walk_m - scale.least_walk_m),
                per_duration * (measured.duration_s - scale.least_s),
                per_length * (best.end_m - car.along_m - scale.least_m)) AS score
        FROM scale, onward AS car,
            LATERAL (
                SELECT *, row_number() OVER () AS turn
                FROM (
                    SELECT * FROM (
                        SELECT unnest(ids) AS id, unnest(ends_m) AS end_m, unnest(ends_s) AS end_s,
                            unnest(walks_m) AS walk_m
                    ) AS drop_off
                    WHERE walk_m <= max_walk_m
                    ORDER BY per_walk * walk_m + per_length * end_m
                        + per_duration * (walk_m * pace + end_s * slowness), id <> original_id, id
                    LIMIT per_offer
                ) AS few
            ) AS best,
            LATERAL (SELECT car.base_s + best.walk_m * pace + best.end_s * slowness)
                AS measured (duration_s)
    ), ranked AS (
        SELECT *, row_number() OVER (ORDER BY turn, score DESC, offer COLLATE "C")::int AS rank
        FROM leading_options
    )
    SELECT rank, score, offer_id, offer, route_id, id, coalesce(id <> original_id, false), depart_s,
        along_m, depart_s + along_s * slowness, end_m, depart_s + end_s * slowness, walk_to_m,
        walk_m, delay_s, duration_s, CASE rank WHEN 1 THEN scale.options ELSE 0 END,
        CASE rank WHEN 1 THEN scale.offer_ids END, rank = 1 AND scale.has_original
    FROM ranked, scale
    WHERE rank <= top;
END
$$;
