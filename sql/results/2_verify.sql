-- The checks that hold for any matcher's plan. They use nothing of write-back, nor the index: they
-- walk the stored edges, and compare with pgRouting's routes in the temporary table fresh_routes.

-- The routes that must be found afresh, each with the cost that the plan claims, if it does.
CREATE OR REPLACE FUNCTION ridedb_internal.routes_to_verify(run int, metric text)
RETURNS TABLE (is_walk boolean, source int, target int, claimed float8)
LANGUAGE sql STABLE AS $$
    SELECT is_walk, source, target, min(claimed)
    FROM (
        SELECT false, lag(stop.node) OVER same_ride, stop.node, CASE metric
            WHEN 'drive' THEN speed_share
                * date_part('epoch', stop.arrive_at - lag(stop.depart_at) OVER same_ride)
            ELSE distance_m END
        FROM ridedb_internal.ride_stops AS stop
        JOIN ridedb.rides ON rides.id = stop.ride_id
        WHERE stop.run_id = run
        WINDOW same_ride AS (PARTITION BY ride_id ORDER BY seq)
        UNION ALL
        SELECT false, from_node, to_node, CASE WHEN metric <> 'drive' THEN direct_m END
        FROM ridedb.matches WHERE run_id = run
        UNION ALL
        SELECT false, solo_from_node, solo_to_node,
            CASE metric WHEN 'drive' THEN solo_s * speed_share ELSE solo_m END
        FROM ridedb.matches WHERE run_id = run
        UNION ALL
        SELECT true, from_node, to_node, distance_m
        FROM ridedb.legs WHERE run_id = run AND mode = 'walk'
    ) AS wanted (is_walk, source, target, claimed)
    WHERE source IS NOT NULL AND target IS NOT NULL
    GROUP BY is_walk, source, target
$$;

-- Whether two measures disagree by more than rounding, or one is missing.
CREATE OR REPLACE FUNCTION ridedb_internal.differs(a float8, b float8, rounding float8)
RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT (abs(a - b) <= rounding + 1e-4 * rounding * abs(b)) IS NOT true
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.seconds_between(a timestamptz, b timestamptz)
RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT date_part('epoch', b - a)
$$;

-- A drive from stop to stop, edge by edge. The first and last edge bear what the stops cost, and
-- every other the turn into it.
CREATE OR REPLACE FUNCTION ridedb_internal.checked_steps(path int[])
RETURNS TABLE (
    step bigint, tail int, head int, is_open boolean, seconds float8, metres float8, geom geometry
)
LANGUAGE sql STABLE AS $$
    SELECT step, way.tail, way.head, way.is_open,
        way.seconds + CASE WHEN (SELECT has_turns FROM ridedb_internal.region) THEN
            coalesce((
                SELECT delay_s FROM ridedb_internal.turns
                WHERE from_edge = path[step - 1] AND to_edge = edge), 0)
            + CASE WHEN step > 1 THEN 0
                ELSE (SELECT stop_s FROM ridedb_internal.nodes WHERE id = way.tail) END
            + CASE WHEN step < cardinality(path) THEN 0
                ELSE (SELECT stop_s FROM ridedb_internal.nodes WHERE id = way.head) END
        ELSE 0 END,
        length_m, CASE WHEN edge > 0 THEN geom ELSE ST_Reverse(geom) END
    FROM unnest(path) WITH ORDINALITY AS steps (edge, step)
    JOIN ridedb_internal.edges ON edges.id = abs(edge), LATERAL (
        SELECT source, target, forward, drive_s WHERE edge > 0
        UNION ALL
        SELECT target, source, backward, coalesce(reverse_s, drive_s) WHERE edge < 0
    ) AS way (tail, head, is_open, seconds)
$$;

-- Each ride is followed from its first stop to its last, as a stop excuses no turn.
CREATE OR REPLACE FUNCTION ridedb_internal.turn_violations(run int)
RETURNS TABLE (rule text, subject text, detail text)
LANGUAGE sql STABLE SET enable_nestloop = off AS $$
    WITH rides AS MATERIALIZED (
        SELECT ride_id, array_agg(edge ORDER BY seq, step) AS path
        FROM ridedb_internal.ride_stops, unnest(path) WITH ORDINALITY AS steps (edge, step)
        WHERE run_id = run AND (SELECT has_turns FROM ridedb_internal.region)
        GROUP BY ride_id
    ), taken AS MATERIALIZED (
        SELECT ride_id, generate_series(1, cardinality(path) - 1) AS step,
            unnest(path[:cardinality(path) - 1]) AS from_edge, unnest(path[2:]) AS to_edge
        FROM rides
    ), banned AS (
        SELECT ride_id, step, from_edge FROM taken
        WHERE NOT EXISTS (
            SELECT FROM ridedb_internal.turns
            WHERE (turns.from_edge, turns.to_edge) = (taken.from_edge, taken.to_edge))
        UNION ALL
        SELECT ride_id, step, from_edge
        FROM taken
        JOIN ridedb_internal.banned_paths ON (edges[1], edges[2]) = (from_edge, to_edge)
        JOIN rides USING (ride_id)
        WHERE path[step:step + cardinality(edges) - 1] = edges
    )
    SELECT DISTINCT ON (ride_id) 'turn', 'ride ' || ride_id, (
        SELECT format('It takes a banned turn at %s,%s.', round(ST_X(spot)::numeric, 6),
            round(ST_Y(spot)::numeric, 6))
        FROM ridedb_internal.edges, ST_PointN(geom, CASE WHEN from_edge > 0 THEN -1 ELSE 1 END) AS spot
        WHERE id = abs(from_edge))
    FROM banned
    ORDER BY ride_id, step
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.ride_violations(
    run int, speed_share float8, keeps_speed boolean
) RETURNS TABLE (rule text, subject text, detail text)
LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY
    WITH walked AS MATERIALIZED (
        SELECT paths.path, along.*
        FROM (SELECT DISTINCT path FROM ridedb_internal.ride_stops WHERE run_id = run) AS paths
        CROSS JOIN LATERAL (
            SELECT coalesce(sum(seconds), 0) AS seconds, coalesce(sum(metres), 0) AS metres,
                coalesce(bool_and(is_open), true) AS is_legal, array_agg(tail ORDER BY step) AS tails,
                array_agg(head ORDER BY step) AS heads, ST_MakeLine(geom ORDER BY step) AS geom
            FROM ridedb_internal.checked_steps(paths.path)
        ) AS along
    ), hops AS (
        SELECT stop.ride_id, stop.seq, stop.arrive_at, stop.depart_at, stop.previous,
            ridedb_internal.seconds_between(stop.left_at, stop.arrive_at) AS allowed_s,
            best.seconds AS best_s, best.metres AS best_m, walked.seconds, walked.metres,
            walked.geom, walked.is_legal AND array_prepend(stop.previous, walked.heads)
                = array_append(walked.tails, stop.node) AS is_on_streets
        FROM (
            SELECT *, lag(node) OVER same_ride AS previous, lag(depart_at) OVER same_ride AS left_at
            FROM ridedb_internal.ride_stops
            WHERE run_id = run
            WINDOW same_ride AS (PARTITION BY ride_id ORDER BY seq)
        ) AS stop
        LEFT JOIN pg_temp.fresh_routes AS best
            ON NOT best.is_walk AND best.source = stop.previous AND best.target = stop.node
        JOIN walked ON walked.path = stop.path
    )
    SELECT found.rule, 'ride ' || ride.id, found.detail
    FROM ridedb.rides AS ride
    LEFT JOIN (
        SELECT ride_id, count(*) AS stops, min(depart_at) AS depart_at, max(arrive_at) AS arrive_at,
            sum(metres) AS metres, sum(seconds) AS seconds, sum(best_m) AS best_m,
            sum(best_s) AS best_s, bool_and(is_on_streets OR previous IS NULL) AS is_on_streets,
            array_agg(seconds) AS hop_s, array_agg(allowed_s) AS allowed_s,
            bool_or(depart_at < arrive_at) AS leaves_early, ST_MakeLine(geom ORDER BY seq) AS geom
        FROM hops
        GROUP BY ride_id
    ) AS way ON way.ride_id = ride.id
    LEFT JOIN (
        SELECT used.ride_id, count(*) AS trips, sum(matches.party) AS riders
        FROM (SELECT DISTINCT ride_id, trip FROM ridedb.legs WHERE run_id = run) AS used
        JOIN ridedb.matches ON matches.run_id = run AND matches.trip = used.trip
        GROUP BY used.ride_id
    ) AS aboard ON aboard.ride_id = ride.id
    CROSS JOIN LATERAL (VALUES
        ('streets', (way.is_on_streets AND way.stops > 1) IS NOT true,
            'Its edges do not lead from stop to stop in directions that cars may take.'),
        ('best_route',
            ridedb_internal.differs(way.seconds, way.best_s, 0.01)
                OR ridedb_internal.differs(way.metres, way.best_m, 1),
            format('It takes %s m where the best route takes %s m.', way.metres, way.best_m)),
        ('line',
            CASE WHEN way.geom IS NULL THEN ST_Length(ride.geom) > 0
                ELSE NOT ST_OrderingEquals(
                    ST_RemoveRepeatedPoints(ride.geom), ST_RemoveRepeatedPoints(way.geom)) END,
            'Its line is not that of its streets.'),
        ('distance', ridedb_internal.differs(ride.distance_m, way.metres, 0.5),
            format('It claims %s m; its streets are %s m.', ride.distance_m, way.metres)),
        ('duration', ridedb_internal.differs(ride.duration_s, way.seconds / ride.speed_share, 0.001),
            format('It claims %s s of driving.', ride.duration_s)),
        ('speed',
            way.leaves_early OR keeps_speed AND EXISTS (
                SELECT FROM unnest(way.hop_s, way.allowed_s) AS hop (seconds, allowed_s)
                WHERE hop.seconds / ride.speed_share > hop.allowed_s + 0.001),
            'It gets from one stop to the next faster than the streets allow.'),
        ('congestion', abs(ride.speed_share - ride_violations.speed_share) > 1e-9,
            format('It drives at %s of free-flow speed.', ride.speed_share)),
        ('times', (ride.depart_at, ride.arrive_at) IS DISTINCT FROM (way.depart_at, way.arrive_at),
            'Its times are not those of its first and last stop.'),
        ('riders', (ride.trips, ride.riders) <> (coalesce(aboard.trips, 0), coalesce(aboard.riders, 0)),
            format('It claims %s riders; its legs hold %s.', ride.riders, coalesce(aboard.riders, 0)))
    ) AS found (rule, is_broken, detail)
    WHERE ride.run_id = run AND found.is_broken
    UNION ALL
    SELECT * FROM ridedb_internal.turn_violations(run);
END
$$;

-- `walk_speed_mps` is null for a matcher in which nobody walks.
CREATE OR REPLACE FUNCTION ridedb_internal.leg_violations(run int, walk_speed_mps float8)
RETURNS TABLE (rule text, subject text, detail text)
LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY
    SELECT found.rule, 'trip ' || leg.trip, format('Leg %s %s', leg.seq, found.detail)
    FROM (
        SELECT *, lag(arrive_at) OVER journey AS free_at, lead(seq) OVER journey IS NULL AS is_last,
            lag(ST_EndPoint(geom)) OVER journey AS came_to, row_number() OVER journey AS position
        FROM ridedb.legs
        WHERE run_id = run
        WINDOW journey AS (PARTITION BY trip ORDER BY seq)
    ) AS leg
    LEFT JOIN ridedb.matches AS match ON match.run_id = run AND match.trip = leg.trip
    LEFT JOIN ridedb.rides AS ride ON ride.run_id = run AND ride.id = leg.ride_id
    LEFT JOIN ridedb_internal.ride_stops AS board
        ON board.ride_id = leg.ride_id AND board.seq = leg.from_stop
    LEFT JOIN ridedb_internal.ride_stops AS alight
        ON alight.ride_id = leg.ride_id AND alight.seq = leg.to_stop
    LEFT JOIN ridedb_internal.nodes AS a ON a.id = leg.from_node
    LEFT JOIN ridedb_internal.nodes AS b ON b.id = leg.to_node
    LEFT JOIN pg_temp.fresh_routes AS walk
        ON walk.is_walk AND walk.source = leg.from_node AND walk.target = leg.to_node
    CROSS JOIN LATERAL (
        SELECT coalesce(sum(edges.length_m), 0) AS metres
        FROM ridedb_internal.ride_stops AS stop, unnest(stop.path) AS edge
        JOIN ridedb_internal.edges ON edges.id = abs(edge)
        WHERE stop.ride_id = leg.ride_id AND stop.seq > leg.from_stop AND stop.seq <= leg.to_stop
    ) AS aboard
    CROSS JOIN LATERAL (VALUES
        ('journey',
            match.id IS NULL OR leg.seq <> leg.position
                OR leg.position = 1 AND leg.from_node <> match.from_node
                OR leg.is_last AND leg.to_node <> match.to_node
                OR NOT ST_DWithin(leg.came_to, ST_StartPoint(leg.geom), 1e-5),
            'does not join up with the trip''s ends or its other legs.'),
        ('order', leg.arrive_at < leg.depart_at OR leg.depart_at < leg.free_at - interval '1 ms',
            'runs backwards, or begins before the one before has ended.'),
        ('aboard',
            (leg.mode IN ('drive', 'ride')) <> (ride.id IS NOT NULL)
                OR leg.depart_at < ride.depart_at - interval '1 ms'
                OR leg.arrive_at > ride.arrive_at + interval '1 ms'
                OR leg.from_stop IS NOT NULL AND (
                    leg.from_stop >= leg.to_stop
                    OR (leg.from_node, leg.depart_at, leg.to_node, leg.arrive_at) IS DISTINCT FROM
                        (board.node, board.depart_at, alight.node, alight.arrive_at)),
            'is not where and when its ride is.'),
        ('line',
            NOT ST_DWithin(a.geom, ST_StartPoint(leg.geom), 1e-5)
                OR NOT ST_DWithin(b.geom, ST_EndPoint(leg.geom), 1e-5),
            'has a line that does not run between its nodes.'),
        ('distance',
            leg.from_node IS NOT NULL AND ridedb_internal.differs(
                leg.distance_m, CASE leg.mode WHEN 'walk' THEN walk.metres ELSE aboard.metres END, 0.5),
            format('claims %s m, which is not what its streets measure.', leg.distance_m)),
        ('walk_speed',
            leg.mode = 'walk' AND (leg.distance_m / walk_speed_mps
                <= ridedb_internal.seconds_between(leg.depart_at, leg.arrive_at) + 0.001) IS NOT true,
            'is walked too fast.')
    ) AS found (rule, is_broken, detail)
    WHERE found.is_broken;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.match_violations(run int, speed_share float8)
RETURNS TABLE (rule text, subject text, detail text)
LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY
    SELECT found.rule, 'trip ' || match.trip, found.detail
    FROM (
        SELECT *, sum(solo_m) OVER same_ride AS ride_solo_m, count(*) OVER same_ride AS ride_trips
        FROM ridedb.matches
        WHERE run_id = run
        WINDOW same_ride AS (PARTITION BY ride_id)
    ) AS match
    LEFT JOIN pg_temp.fresh_routes AS solo ON NOT solo.is_walk
        AND solo.source = match.solo_from_node AND solo.target = match.solo_to_node
    LEFT JOIN pg_temp.fresh_routes AS direct ON NOT direct.is_walk
        AND direct.source = match.from_node AND direct.target = match.to_node
    LEFT JOIN (
        SELECT legs.trip, min(legs.depart_at) AS depart_at, max(legs.arrive_at) AS arrive_at,
            sum(legs.distance_m) FILTER (WHERE legs.mode = 'walk') AS walk_m,
            bool_or(rides.trips > 1 OR rides.offer IS NOT NULL) AS shares,
            (array_agg(legs.ride_id ORDER BY legs.ride_id IS NULL, legs.seq DESC))[1] AS ride_id
        FROM ridedb.legs
        LEFT JOIN ridedb.rides ON rides.id = legs.ride_id
        WHERE legs.run_id = run
        GROUP BY legs.trip
    ) AS journey ON journey.trip = match.trip
    CROSS JOIN LATERAL (VALUES
        ('ride', match.ride_id IS DISTINCT FROM journey.ride_id,
            'Its ride is not the last that its legs use.'),
        ('shared', match.shared <> coalesce(journey.shares, false),
            'Its flag `shared` does not agree with its rides.'),
        ('reason', match.shared = (match.reason IS NOT NULL),
            'A trip has a reason exactly if it does not share.'),
        ('times',
            journey.trip IS NOT NULL AND (match.depart_at, match.arrive_at)
                IS DISTINCT FROM (journey.depart_at, journey.arrive_at),
            'Its times are not those of its legs.'),
        ('walk', ridedb_internal.differs(match.walk_m, coalesce(journey.walk_m, 0), 0.01),
            format('It claims a walk of %s m, unlike its legs.', match.walk_m)),
        ('solo',
            ridedb_internal.differs(match.solo_m, coalesce(solo.metres, 0), 1)
                OR ridedb_internal.differs(match.direct_m, coalesce(direct.metres, 0), 1)
                OR ridedb_internal.differs(
                    match.solo_s, coalesce(solo.seconds, 0) / match.speed_share, 0.01),
            format('It claims %s m alone; the streets give %s m.', match.solo_m, solo.metres)),
        ('congestion', abs(match.speed_share - match_violations.speed_share) > 1e-9,
            format('It drives at %s of free-flow speed.', match.speed_share)),
        ('moved', NOT match.moved AND match.to_node <> match.solo_to_node,
            'It ends elsewhere than its original, but is not marked as moved.'),
        ('cost_share',
            match.ride_id IS NOT NULL AND ridedb_internal.differs(match.cost_share, coalesce(
                match.solo_m / nullif(match.ride_solo_m, 0), 1::float8 / match.ride_trips), 1e-6),
            format('Its share of %s is not in proportion to solo_m.', match.cost_share))
    ) AS found (rule, is_broken, detail)
    WHERE found.is_broken;
END
$$;
