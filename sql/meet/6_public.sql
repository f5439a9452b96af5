-- The live question. It only reads, so it runs for a read-only role or on a replica.

CREATE OR REPLACE FUNCTION ridedb_internal.meet_minutes(seconds float8) RETURNS text
LANGUAGE sql IMMUTABLE AS $$ SELECT trim_scale(round(seconds::numeric / 60, 1)) || 'min' $$;

-- `speed_share` is the driver's own, with any hourly speed already in it.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_answer(
    origin text, destination text, depart_at timestamptz, passengers geometry[], max_detour_s float8,
    max_journey_s float8, wait_tolerance_s float8, max_walk_m float8, vote text, wait_weight float8,
    top int, drop_off boolean, stops int, delays jsonb, speed_share float8, among text[],
    max_snap_m float8
) RETURNS jsonb
LANGUAGE plpgsql STABLE
-- Planning or compiling a query would take longer than running it.
SET jit = off SET plan_cache_mode = force_generic_plan SET work_mem = '64MB' AS $$
DECLARE
    today date := ridedb_internal.meet_day(depart_at);
    prepared ridedb_internal.meet_preparation := ridedb_internal.meet_ready(today);
    party int[] := ARRAY(SELECT generate_series(1, cardinality(passengers)));
    fault text;
    by_clock ridedb_internal.meet_clocks;
    start_s float8;
    driver record;
    walks record;
    points jsonb;
    allowed bigint;
    least_detour_s float8;
    stranded int;
BEGIN
    fault := CASE
        WHEN depart_at IS NULL THEN 'depart_at must be given'
        WHEN cardinality(party) NOT BETWEEN 1 AND 8 THEN 'A party has 1 to 8 passengers'
        WHEN (vote IN ('range', 'minimax')) IS NOT true THEN 'vote is range or minimax'
        WHEN (stops IN (1, 2) AND top > 0) IS NOT true THEN 'stops is 1 or 2, and top at least 1'
        WHEN (max_journey_s BETWEEN 0 AND prepared.longest_journey_s) IS NOT true
            THEN format('max_journey_s is from 0 to %s', prepared.longest_journey_s)
        WHEN (max_detour_s >= 0 AND wait_weight >= 0 AND max_snap_m >= 0) IS NOT true
            OR max_walk_m < 0 THEN 'Limits and weights are 0 or more'
        WHEN num_nulls(wait_tolerance_s, drop_off) > 0 OR jsonb_typeof(delays) <> 'object'
            THEN 'wait_tolerance_s and drop_off need a value, and delays is a JSON object'
    END;
    IF fault IS NOT NULL THEN
        RAISE EXCEPTION '%.', fault USING HINT = 'Correct that argument.';
    END IF;
    max_walk_m := coalesce(max_walk_m, least(800, prepared.max_walk_m));
    -- Nobody can set out before the car has brought them.
    wait_tolerance_s := CASE WHEN drop_off THEN least(wait_tolerance_s, 0) ELSE wait_tolerance_s END;
    SELECT * INTO STRICT by_clock FROM ridedb_internal.meet_clocks
    WHERE day = today AND (direction < 0) = drop_off;
    start_s := by_clock.direction * (extract(epoch FROM depart_at) - by_clock.origin_s);
    driver := ridedb_internal.meet_driver(
        origin, destination, speed_share, delays, among, max_snap_m);
    walks := ridedb_internal.meet_door_walks(passengers, max_walk_m, prepared, max_snap_m);

    SELECT jsonb_agg(
        plan.visits[1] || jsonb_strip_nulls(jsonb_build_object(
            'then', nullif(plan.visits[cardinality(party)], plan.visits[1]),
            'score_s', CASE vote WHEN 'range' THEN total_s ELSE worst_s END, 'total_s', total_s,
            'worst_s', worst_s, 'detour_s', detour_s, 'passengers', plan.journeys))
        ORDER BY rank)
    INTO points
    FROM (
        SELECT rank, total_s, worst_s, detour_s,
            array_agg(jsonb_build_object(
                'name', place.name, 'lon', ST_X(place.geom), 'lat', ST_Y(place.geom),
                'driver_arrives', ridedb_internal.meet_moment(by_clock, due_s),
                'driver_waits_s', car_s - due_s) ORDER BY turn) AS visits,
            jsonb_agg(jsonb_build_object(
                'point', place.name, 'travel_s', arrive_s - leave_s, 'wait_s', car_s - arrive_s,
                'leaves', ridedb_internal.meet_moment(
                    by_clock, CASE WHEN drop_off THEN arrive_s ELSE leave_s END),
                'arrives', ridedb_internal.meet_moment(
                    by_clock, CASE WHEN drop_off THEN leave_s ELSE arrive_s END),
                'legs', ridedb_internal.meet_legs(
                    by_clock, place, walks.stops[walk], walks.metres[walk], leave_s, arrive_s,
                    prepared.walk_speed_mps)) ORDER BY passenger) AS journeys
        FROM ridedb_internal.meet_plans(
            by_clock, start_s, driver.direct_s, driver.there_s, driver.onward_s, driver.delay_s,
            speed_share, party, walks.passengers, walks.stops, walks.points, walks.seconds,
            max_detour_s, max_journey_s, wait_tolerance_s, vote, wait_weight, stops, top)
        JOIN ridedb_internal.meet_points AS place USING (point)
        GROUP BY rank, total_s, worst_s, detour_s
    ) AS plan;
    IF points IS NOT NULL THEN
        RETURN jsonb_build_object('points', points, 'direct_s', driver.direct_s, 'reason', NULL);
    END IF;

    SELECT count(*) FILTER (WHERE there + onward - driver.direct_s <= max_detour_s + 1e-6),
        min(there + onward - driver.direct_s)
    INTO allowed, least_detour_s
    FROM unnest(driver.there_s, driver.onward_s) AS way (there, onward);
    SELECT min(passenger) INTO stranded
    FROM unnest(party) AS passenger
    WHERE NOT EXISTS (
        SELECT FROM ridedb_internal.meet_plans(
            by_clock, start_s, driver.direct_s, driver.there_s, driver.onward_s, driver.delay_s,
            speed_share, ARRAY[passenger], walks.passengers, walks.stops, walks.points,
            walks.seconds, max_detour_s, max_journey_s, wait_tolerance_s, vote, wait_weight, 1, 1));
    RETURN jsonb_build_object('points', '[]'::jsonb, 'direct_s', driver.direct_s, 'reason', CASE
        WHEN least_detour_s IS NULL THEN 'No point is allowed that the driver can pass.'
        WHEN allowed = 0 THEN format(
            'Every point is beyond --max-detour %s: the least detour is %s.',
            ridedb_internal.meet_minutes(max_detour_s),
            ridedb_internal.meet_minutes(ceil(least_detour_s / 6) * 6))
        WHEN stranded IS NULL THEN format(
            'Each passenger can meet the car somewhere, but no point suits them all within'
            ' --max-journey %s and --max-detour %s.',
            ridedb_internal.meet_minutes(max_journey_s), ridedb_internal.meet_minutes(max_detour_s))
        WHEN (stranded = ANY(walks.passengers)) IS NOT true THEN format(
            'Passenger %s has no stop or point within --max-walk %sm.', stranded, round(max_walk_m))
        ELSE format(
            'Passenger %s has no journey at that time, within --max-journey %s, %s the %s that'
            ' --max-detour %s allows.',
            stranded, ridedb_internal.meet_minutes(max_journey_s),
            CASE WHEN drop_off THEN 'from' ELSE 'to' END,
            CASE allowed WHEN 1 THEN 'one point' ELSE allowed || ' points' END,
            ridedb_internal.meet_minutes(max_detour_s))
    END || CASE WHEN allowed > 0 AND wait_tolerance_s < 0 THEN format(
        ' --wait-tolerance takes %s of every journey.',
        ridedb_internal.meet_minutes(-wait_tolerance_s)) ELSE '' END);
END
$$;

CREATE OR REPLACE FUNCTION ridedb.find_meeting_points(
    origin text, destination text, depart_at timestamptz, passengers geometry[],
    max_detour_s float8 DEFAULT 1800, max_journey_s float8 DEFAULT 5400,
    wait_tolerance_s float8 DEFAULT 0, max_walk_m float8 DEFAULT NULL, vote text DEFAULT 'range',
    wait_weight float8 DEFAULT 1, top int DEFAULT 3, drop_off boolean DEFAULT false,
    stops int DEFAULT 1, delays jsonb DEFAULT '{}', speed_share float8 DEFAULT 1,
    among text[] DEFAULT NULL, max_snap_m float8 DEFAULT 500
) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF (speed_share > 0 AND speed_share <= 1) IS NOT true THEN
        RAISE EXCEPTION 'speed_share is over 0, up to 1.' USING HINT = 'Correct that argument.';
    END IF;
    speed_share := ridedb_internal.speed_at(
        ridedb_internal.loaded_speeds(speed_share), ridedb_internal.local_s(depart_at));
    RETURN ridedb_internal.meet_answer(
        origin, destination, depart_at, passengers, max_detour_s, max_journey_s, wait_tolerance_s,
        max_walk_m, vote, wait_weight, top, drop_off, stops, delays, speed_share, among, max_snap_m);
END
$$;
COMMENT ON FUNCTION ridedb.find_meeting_points IS
    'Where a passing driver best meets passengers who come on foot or by transit: the JSON of'
    ' `ridedb meet find`. origin and destination are inlets or ''lon,lat''.';

CREATE OR REPLACE VIEW ridedb.prepared_points AS
SELECT row_number() OVER (ORDER BY kind, name) AS id, kind, name, geom::geometry(Point, 4326) AS geom
FROM (
    SELECT 'inlet' AS kind, name, geom FROM ridedb_internal.meet_inlets
    UNION ALL SELECT 'point', name, geom FROM ridedb_internal.meet_points
) AS places;

SELECT ridedb_internal.describe_view(
    'ridedb.prepared_points', 'The inlets and points of the last `meet prepare`.', $$
    id: Unique number of the row.
    kind: inlet or point.
    name: What questions and answers call it.
    geom: Where it is.
$$);
