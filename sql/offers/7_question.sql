-- The live question: one request's options, with the seats that are still free.

CREATE OR REPLACE FUNCTION ridedb.find_offers(
    offers text, origin geometry, depart_at timestamptz, to_place text DEFAULT NULL,
    activity text DEFAULT NULL, destination geometry DEFAULT NULL, person text DEFAULT NULL,
    party int DEFAULT 1, declined text[] DEFAULT '{}', alternatives text DEFAULT 'all',
    max_places int DEFAULT 5, max_walk_m float8 DEFAULT 500, max_delay_s float8 DEFAULT 3600,
    min_ride_m float8 DEFAULT 500, walk text DEFAULT 'network', top int DEFAULT 10,
    weights float8[] DEFAULT '{1,1,1,1}', walk_speed_kmh float8 DEFAULT 5,
    speed_share float8 DEFAULT 1, max_snap_m float8 DEFAULT 500, trip text DEFAULT '',
    seed bigint DEFAULT 0, arrive_by timestamptz DEFAULT NULL, not_before timestamptz DEFAULT NULL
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
    request.not_before_s := date_part('epoch', not_before);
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
        'counts_bookings', true, 'weights', ARRAY(SELECT unnest(weights) / total))) AS found
    ORDER BY found.rank;
END
$$;
COMMENT ON FUNCTION ridedb.find_offers IS
    'The ranked options for one request, as `ridedb match offers` gives them, less booked seats.';
