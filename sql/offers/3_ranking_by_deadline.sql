-- The steps of 3_ranking.sql for a request with a deadline. Whether a car is in time then depends on
-- the place, so its options are listed one by one. A request without wished_s has only the deadline.
-- The same listing serves where bookings leave an offer's places to different departures.

-- The departures that pass the pick-up in the `early_s` before the deadline. Of a weekly offer's,
-- the last may be too late for a far place, so the one before it is kept too.
CREATE OR REPLACE FUNCTION ridedb_internal.cars_before_deadline(
    request ridedb_internal.seat_request, cars ridedb_internal.passing_car[],
    deadline_local_s float8, early_s float8, speeds float8[], zone text, skips_of text,
    bookings_of text
) RETURNS ridedb_internal.passing_car[]
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    weeks int := greatest(1, ridedb_internal.weeks_within(early_s));
BEGIN
    RETURN ARRAY(
        SELECT ROW(
            car.offer_id, car.offer, car.person, car.seats, car.route_id, car.stored_m,
            clock.local_s, dated.depart_s, car.along_m, car.along_s, car.walk_m,
            ridedb_internal.room_until_m(
                car.offer, car.offer_id, dated.depart_s, car.along_m, car.seats - request.party,
                skips_of, bookings_of, zone)
        )::ridedb_internal.passing_car
        FROM unnest(cars) AS car,
            LATERAL (SELECT ridedb_internal.driving_s(
                car.along_s, ridedb_internal.speed_at(speeds, car.week_s))) AS drive (there_s),
            generate_series(0, (car.depart_s IS NULL)::int * weeks) AS weeks_back,
            LATERAL (SELECT coalesce(car.depart_s, date_part('epoch', to_timestamp(car.week_s
                + 604800 * (round((deadline_local_s - there_s - car.week_s) / 604800) - weeks_back)
            ) AT TIME ZONE 'UTC' AT TIME ZONE zone)) OFFSET 0) AS dated (depart_s),
            LATERAL (SELECT date_part('epoch', to_timestamp(dated.depart_s) AT TIME ZONE zone))
                AS clock (local_s),
            LATERAL (SELECT dated.depart_s + ridedb_internal.driving_s(
                car.along_s, ridedb_internal.speed_at(speeds, clock.local_s))) AS passes (on_s)
        WHERE request.deadline_s - on_s BETWEEN 0 AND early_s + 1e-6
            AND coalesce(on_s >= request.not_before_s - 1e-6, true)
            AND car.seats >= request.party AND (car.person = request.person) IS NOT true
            AND (car.offer = ANY(request.declined)) IS NOT true);
END
$$;

-- Takes and returns what rank_options does. Of an offer's departures that reach a place in time and
-- with room, the option is the nearest to the wish, or without one the last.
CREATE OR REPLACE FUNCTION ridedb_internal.rank_options_by_deadline(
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
    list_routes int[] := ARRAY(SELECT list.route_id FROM unnest(lists) AS list);
BEGIN
    RETURN QUERY
    WITH listed AS MATERIALIZED (
        SELECT DISTINCT ON (car.offer_id, stop.id) car.offer_id, car.offer, car.route_id, stop.id,
            car.depart_s, car.along_m, on_s, stop.end_m, off_s, car.walk_m AS walk_to_m,
            stop.walk_m AS walk_from_m, wait.delay_s, car.walk_m + stop.walk_m AS walk_m,
            (car.walk_m + stop.walk_m) / walk_speed_mps + (end_s - car.along_s) * slowness
                AS duration_s,
            stop.end_m - car.along_m AS ride_m
        FROM unnest(cars) AS car,
            LATERAL (
                SELECT ridedb_internal.driving_s(1, ridedb_internal.speed_at(speeds, car.week_s))
                OFFSET 0
            ) AS hourly (slowness),
            LATERAL (SELECT lists[array_position(list_routes, car.route_id)] OFFSET 0) AS own (list),
            unnest((list).place_ids, (list).along_m, (list).along_s, (list).walk_m)
                AS stop (id, end_m, end_s, walk_m),
            LATERAL (SELECT car.depart_s + car.along_s * slowness, car.depart_s + end_s * slowness)
                AS aboard (on_s, off_s),
            LATERAL (SELECT request.deadline_s - off_s - stop.walk_m / walk_speed_mps)
                AS door (spare_s),
            LATERAL (SELECT coalesce(abs(on_s - request.wished_s), greatest(0, spare_s)))
                AS wait (delay_s)
        WHERE stop.walk_m <= request.max_walk_m + 1e-6 AND stop.end_m <= car.full_m
            AND stop.end_m - car.along_m > greatest(min_ride_m - 1e-6, 1e-6)
            AND coalesce(spare_s >= -1e-6, true) AND wait.delay_s <= request.max_delay_s + 1e-6
        ORDER BY car.offer_id, stop.id, abs(on_s - request.wished_s), car.depart_s DESC
    ), scale AS MATERIALIZED (
        SELECT count(*)::int AS options, array_agg(DISTINCT offer_id) AS offer_ids,
            coalesce(bool_or(id = original_id), false) AS has_original,
            min(delay_s) AS least_delay_s, min(walk_m) AS least_walk_m, min(duration_s) AS least_s,
            min(ride_m) AS least_m,
            ridedb_internal.slope(weights[1], min(delay_s), max(delay_s)) AS per_delay,
            ridedb_internal.slope(weights[2], min(walk_m), max(walk_m)) AS per_walk,
            ridedb_internal.slope(weights[3], min(duration_s), max(duration_s)) AS per_duration,
            ridedb_internal.slope(weights[4], min(ride_m), max(ride_m)) AS per_length
        FROM listed
    ), scored AS (
        SELECT listed.*, rated.score, row_number() OVER (
            PARTITION BY offer_id ORDER BY rated.score DESC, id <> original_id, id) AS turn
        FROM scale, listed, LATERAL (
            SELECT ridedb_internal.option_score(
                per_delay * (delay_s - least_delay_s), per_walk * (walk_m - least_walk_m),
                per_duration * (duration_s - least_s), per_length * (ride_m - least_m))
        ) AS rated (score)
    ), ranked AS (
        SELECT *, row_number() OVER (ORDER BY turn, score DESC, offer COLLATE "C")::int AS rank
        FROM scored
    )
    SELECT rank, score, offer_id, offer, route_id, id, coalesce(id <> original_id, false), depart_s,
        along_m, on_s, end_m, off_s, walk_to_m, walk_from_m, delay_s, duration_s,
        CASE rank WHEN 1 THEN scale.options ELSE 0 END, CASE rank WHEN 1 THEN scale.offer_ids END,
        rank = 1 AND scale.has_original
    FROM ranked, scale
    WHERE rank <= top;
END
$$;
