-- The limits of `match groups`, checked on the stored legs with none of the functions that plan.
-- `options` holds the run's parsed options by name, and the temporary table own_drives the free-flow
-- seconds of each trip that has an arrival or a deadline, and with hourly speeds the real ones as
-- `hourly_s`.

CREATE OR REPLACE FUNCTION ridedb_internal.group_violations(run int, set_id int, options jsonb)
RETURNS TABLE (rule text, subject text, detail text)
LANGUAGE plpgsql AS $$
DECLARE
    seed bigint := options ->> 'seed';
    method text := options ->> 'method';
    meet_at text := options ->> 'meet_at';
BEGIN
    DROP TABLE IF EXISTS pg_temp.offered, pg_temp.asked, pg_temp.nearer;

    CREATE TEMP TABLE offered ON COMMIT DROP AS
    SELECT activity, place, node
    FROM (
        SELECT wanted.activity, place, node, dense_rank() OVER (
            PARTITION BY wanted.activity
            ORDER BY ridedb_internal.draw(seed, 'sample-place:' || place)) AS drawn
        FROM (SELECT DISTINCT activity FROM ridedb.matches WHERE run_id = run) AS wanted
        CROSS JOIN ridedb_internal.categories_of(wanted.activity)
        JOIN ridedb_internal.places USING (category)
    ) AS listed
    WHERE drawn <= coalesce((options ->> 'sample_places')::int, drawn);
    ANALYZE pg_temp.offered;

    CREATE TEMP TABLE asked ON COMMIT DROP AS
    SELECT match.*, trip.destination_node, journey.metres,
        (trip.person, trip.party, trip.activity, trip.origin_node, trip.origin_node)
            IS DISTINCT FROM (match.person, match.party, match.activity, from_node, solo_from_node)
            AS is_altered,
        trip.destination_node IS NOT NULL AND kind.is_free IS NOT true AS is_fixed,
        coalesce(trip.max_detour_share, (options ->> 'max_detour')::float8) AS detour,
        wish.wished_s, due.deadline_s - date_part('epoch', match.arrive_at) AS spare_s,
        CASE WHEN trip.depart_at IS NULL THEN date_part('epoch', match.arrive_at) - due.deadline_s
            ELSE date_part('epoch', match.depart_at) - wish.wished_s END AS shift_s,
        own.seconds / nullif(ridedb_internal.seconds_between(trip.depart_at, trip.arrive_at), 0)
            AS observed_share
    FROM ridedb.matches AS match
    JOIN ridedb_internal.trips AS trip
        ON trip.set_id = group_violations.set_id AND trip.trip = match.trip
    LEFT JOIN (
        SELECT activity, NOT fixed_place AS is_free
        FROM (SELECT DISTINCT activity FROM pg_temp.offered) AS served,
            ridedb_internal.fixedness_of(activity)
    ) AS kind ON kind.activity = trip.activity
    LEFT JOIN (
        SELECT legs.trip, sum(distance_m) AS metres FROM ridedb.legs WHERE run_id = run GROUP BY 1
    ) AS journey ON journey.trip = match.trip
    LEFT JOIN pg_temp.own_drives AS own ON own.trip = match.trip
    CROSS JOIN date_part('epoch', coalesce(
        trip.arrive_by_at, CASE WHEN trip.depart_at IS NULL THEN trip.arrive_at END)) AS due (deadline_s)
    CROSS JOIN LATERAL (
        SELECT least(date_part('epoch', trip.depart_at),
            deadline_s - coalesce(own.hourly_s, own.seconds / match.speed_share))
    ) AS wish (wished_s)
    WHERE match.run_id = run;
    ANALYZE pg_temp.asked;

    CREATE TEMP TABLE nearer ON COMMIT DROP AS
    WITH rivals AS MATERIALIZED (
        SELECT asked.trip, offered.place, a.id AS source, b.id AS target, limit_m
        FROM pg_temp.asked
        JOIN pg_temp.offered USING (activity)
        JOIN ridedb_internal.nodes AS a ON a.id = asked.from_node
        JOIN ridedb_internal.nodes AS b ON b.id = offered.node
        JOIN ridedb_internal.straight_line_bounds AS bound ON bound.metric = 'shortest',
            LATERAL (SELECT CASE WHEN solo_to_node IS NULL THEN 1e7 ELSE solo_m - 0.005 END)
                AS within (limit_m)
        WHERE NOT is_fixed AND point(a.x, a.y) <-> point(b.x, b.y) <= rate * limit_m + excess_m
    )
    SELECT rivals.trip, min(rivals.place) AS place
    FROM (
        SELECT array_agg(source) AS sources, array_agg(target) AS targets, array_agg(limit_m) AS limits
        FROM rivals
    ) AS listed
    CROSS JOIN ridedb_internal.route_costs('shortest', sources, targets, limits) AS found
    JOIN rivals USING (source, target)
    WHERE found.metres <= limit_m
    GROUP BY rivals.trip;
    ANALYZE pg_temp.nearer;

    RETURN QUERY
    SELECT found.rule, 'trip ' || asked.trip, found.detail
    FROM pg_temp.asked
    LEFT JOIN pg_temp.nearer USING (trip)
    CROSS JOIN LATERAL (VALUES
        ('original', is_altered, 'Its person, party, activity or origin is not that of its row.'),
        ('nearest', nearer.place IS NOT NULL,
            format('The place ''%s'' is nearer than the one it is measured against.', nearer.place)),
        ('place',
            CASE WHEN is_fixed
                THEN (to_node, solo_to_node) IS DISTINCT FROM (destination_node, destination_node)
                ELSE coalesce(to_node, solo_to_node) IS NOT NULL AND (
                    (activity, asked.place, to_node)
                        IN (SELECT activity, place, node FROM pg_temp.offered)
                    AND (activity, solo_to_node) IN (SELECT activity, node FROM pg_temp.offered)
                ) IS NOT true END,
            'It ends at a place that is not among its choices.'),
        ('served',
            (ride_id IS NULL) <> (to_node IS NULL)
                OR (to_node IS NULL) <> (reason IS NOT DISTINCT FROM 'no_place'),
            'A trip lacks a ride exactly if it has no place, and then says so.'),
        ('detour', metres > (1 + detour) * solo_m + 1e-4,
            format('It travels %s m, and its nearest place is %s m away.', metres, solo_m)),
        ('delay',
            ride_id IS NOT NULL AND ridedb_internal.differs(delay_s,
                greatest(0, ridedb_internal.seconds_between(depart_at, arrive_at) - solo_s), 0.01),
            format('It claims a delay of %s s, unlike its times.', delay_s)),
        ('deadline', ride_id IS NOT NULL AND spare_s < -0.01,
            format('It arrives %s s after its deadline.', round(-spare_s))),
        ('method',
            method = 'solo' AND shared OR moved AND (method = 'nearest-place' OR NOT shared),
            format('It shares or moves where --method %s does not.', method))
    ) AS found (rule, is_broken, detail)
    WHERE found.is_broken;

    -- A party is those whose last ride is the same.
    RETURN QUERY
    SELECT found.rule, 'ride ' || party.ride_id, found.detail
    FROM (
        SELECT ride_id, count(*) AS trips, sum(asked.party) AS people, count(DISTINCT person) AS owners,
            count(DISTINCT (activity, to_node, is_fixed)) AS aims,
            max(wished_s) - min(wished_s) AS spread_s,
            max(shift_s) + min(shift_s) AS lopsided_s, min(spare_s) AS spare_s
        FROM pg_temp.asked
        WHERE ride_id IS NOT NULL
        GROUP BY ride_id
    ) AS party
    CROSS JOIN LATERAL (VALUES
        ('seats', trips > 1 AND people > (options ->> 'seats')::int,
            format('It carries %s people.', people)),
        ('party', aims > 1 OR owners < trips,
            'Its trips differ in activity or place, or two are one person''s.'),
        ('shift', spread_s > (options ->> 'max_shift')::float8 + 0.001,
            format('Its people wished to leave %s s apart.', spread_s)),
        ('departure', lopsided_s > 0.01 OR lopsided_s < -0.01 AND coalesce(spare_s > 0.01, true),
            'Its people could all leave nearer to the times that they wished.'),
        ('method', method = 'grouped' AND trips > (options ->> 'group_size')::int,
            'Its party is larger than a group.')
    ) AS found (rule, is_broken, detail)
    WHERE found.is_broken;

    RETURN QUERY
    SELECT found.rule, 'trip ' || leg.trip, format('Leg %s %s', leg.seq, found.detail)
    FROM (
        SELECT trip, seq, mode, ride_id, from_stop, from_node, to_stop, depart_at,
            lag(arrive_at) OVER journey AS free_at,
            count(*) FILTER (WHERE mode = 'drive') OVER (PARTITION BY ride_id) AS drivers
        FROM ridedb.legs
        WHERE run_id = run
        WINDOW journey AS (PARTITION BY trip ORDER BY seq)
    ) AS leg
    LEFT JOIN (
        SELECT ride_id, max(seq) AS stops FROM ridedb_internal.ride_stops
        WHERE run_id = run GROUP BY ride_id
    ) AS car USING (ride_id)
    LEFT JOIN ridedb_internal.nodes ON nodes.id = leg.from_node
    CROSS JOIN LATERAL (VALUES
        ('driver', drivers <> 1 OR mode = 'drive' AND (leg.seq, from_stop) <> (1, 1),
            'is in a car that has not exactly one driver, who brought it from home.'),
        ('together', to_stop IS DISTINCT FROM stops, 'ends before its car does.'),
        ('wait', depart_at > free_at + interval '10 ms', 'begins only after a wait.'),
        ('meeting',
            mode = 'ride' AND NOT (is_stop AND (meet_at IS NULL OR from_node IN (
                SELECT node FROM ridedb_internal.meeting_places(meet_at)))),
            'begins where people may not meet.')
    ) AS found (rule, is_broken, detail)
    WHERE found.is_broken;

    RETURN QUERY
    SELECT 'meetings', 'ride ' || ride_id, 'Its meetings on the map are not those of its legs.'
    FROM (
        SELECT ride_id, depart_at, count(*) AS trips FROM ridedb.legs
        WHERE run_id = run AND mode = 'ride' GROUP BY ride_id, depart_at
    ) AS boarding
    FULL JOIN (
        SELECT ride_id, shown.meet_at AS depart_at, sum(trips_joining) AS trips
        FROM ridedb.group_meetings AS shown WHERE run_id = run GROUP BY 1, 2
    ) AS shown USING (ride_id, depart_at)
    WHERE boarding.trips IS DISTINCT FROM shown.trips;

    RETURN QUERY
    SELECT 'congestion', 'run ' || run, 'Its speed is not the median of the recorded times.'
    FROM pg_temp.asked
    HAVING options ->> 'congestion' IS NULL AND ridedb_internal.differs(
        max(speed_share), percentile_cont(0.5) WITHIN GROUP (ORDER BY nullif(observed_share, 0)), 1e-6);
END
$$;
