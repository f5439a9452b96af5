-- Write-back. ridedb/results/write.py stages a plan in the temporary tables plan_*.

-- What a run records of its inputs, so that `verify` knows when they have changed since.
CREATE OR REPLACE FUNCTION ridedb_internal.input_versions() RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_build_object(
        'streets', (SELECT streets_version FROM ridedb_internal.region),
        'from_osm', (SELECT from_osm FROM ridedb_internal.region),
        'generated', ARRAY(SELECT name FROM ridedb_internal.sets WHERE source = 'generated'),
        'places', md5(concat(
            (SELECT sum(hashtextextended((place, category, node, visits, likes)::text, 0))
                FROM ridedb_internal.places),
            ':',
            (SELECT sum(hashtextextended((activity, category, fixed_time, fixed_place)::text, 0))
                FROM ridedb.activities),
            ':',
            (SELECT sum(hashtextextended((person, place, visits)::text, 0))
                FROM ridedb_internal.visits),
            ':',
            (SELECT sum(hashtextextended((place, other, similarity)::text, 0))
                FROM ridedb_internal.similarities))),
        'sets', (
            SELECT coalesce(jsonb_object_agg(name, ridedb_internal.set_version(sets)), '{}')
            FROM ridedb_internal.sets))
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.store_plan(run int) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    -- The runs of a sweep share these, as a dropped table keeps its locks until the commit.
    CREATE TEMP TABLE IF NOT EXISTS plan_ride_ids (
        ride int, speed_share float8, offer text, id int
    ) ON COMMIT DROP;
    CREATE TEMP TABLE IF NOT EXISTS plan_hops (
        ride int, seq int, node int, arrive_s float8, depart_s float8, seconds float8,
        metres float8, path int[], geom geometry, PRIMARY KEY (ride, seq)
    ) ON COMMIT DROP;
    CREATE TEMP TABLE IF NOT EXISTS plan_journeys (
        trip text, depart_at timestamptz, arrive_at timestamptz, walk_m float8, ride_id int
    ) ON COMMIT DROP;
    TRUNCATE pg_temp.plan_ride_ids, pg_temp.plan_hops, pg_temp.plan_journeys;

    INSERT INTO pg_temp.plan_ride_ids
    SELECT ride, speed_share, offer, nextval('ridedb.rides_id_seq')::int AS id
    FROM (SELECT * FROM pg_temp.plan_rides ORDER BY ride) AS ordered;

    -- Each stop with the drive that leads to it; the first has an empty one.
    -- Many rides can take one route, so each line is drawn once.
    INSERT INTO pg_temp.plan_hops
    WITH stops AS (
        SELECT *, lag(node) OVER (PARTITION BY ride ORDER BY seq) AS previous
        FROM pg_temp.plan_stops
    ), routes AS MATERIALIZED (
        SELECT source, target, seconds, metres, path, line.geom
        FROM (
            SELECT source, target, seconds, metres, path::int[] FROM pg_temp.plan_routes
            WHERE NOT is_walk AND (source, target) IN (SELECT previous, node FROM stops)
            OFFSET 0
        ) AS driven, ridedb_internal.line_along(source, path) AS line
    )
    SELECT stop.ride, stop.seq, stop.node, stop.arrive_s, stop.depart_s,
        CASE WHEN stop.seq = 1 THEN 0 ELSE route.seconds END AS seconds,
        CASE WHEN stop.seq = 1 THEN 0 ELSE route.metres END AS metres,
        CASE WHEN stop.seq = 1 THEN '{}' ELSE route.path END AS path, route.geom
    FROM stops AS stop
    LEFT JOIN routes AS route ON route.source = stop.previous AND route.target = stop.node;
    ANALYZE pg_temp.plan_ride_ids, pg_temp.plan_hops;

    IF EXISTS (SELECT FROM pg_temp.plan_hops WHERE metres IS NULL) THEN
        RAISE EXCEPTION 'The plan has a ride that cannot be driven in its time.'
            USING HINT = 'Nothing was stored. This is a fault in ridedb: please report it.';
    END IF;

    PERFORM ridedb_internal.store_rides(run);
    PERFORM ridedb_internal.store_legs(run);
    PERFORM ridedb_internal.store_matches(run);
    PERFORM ridedb_internal.store_street_load(run);

    -- Until the planner knows of this run it takes it for one row, and joins it in nested loops.
    ANALYZE (SKIP_LOCKED)
        ridedb.rides (id, run_id), ridedb.matches (run_id, trip, ride_id),
        ridedb.legs (run_id, trip, ride_id), ridedb.street_load (run_id),
        ridedb_internal.ride_stops (run_id, ride_id, seq), ridedb_internal.run_details (run_id, kind);
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.store_rides(run int) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO ridedb.rides (
        id, run_id, depart_at, arrive_at, distance_m, duration_s, riders, trips, speed_share,
        offer, geom)
    SELECT ride.id, run, to_timestamp(way.depart_s), to_timestamp(way.arrive_s), way.metres,
        ridedb_internal.driving_s(way.seconds, ride.speed_share), coalesce(aboard.riders, 0),
        coalesce(aboard.trips, 0), ride.speed_share, ride.offer, way.geom
    FROM pg_temp.plan_ride_ids AS ride
    CROSS JOIN LATERAL (
        SELECT min(depart_s) AS depart_s, max(arrive_s) AS arrive_s, sum(metres) AS metres,
            sum(seconds) AS seconds, ST_MakeLine(geom ORDER BY seq) AS geom
        FROM pg_temp.plan_hops AS hop
        WHERE hop.ride = ride.ride
    ) AS way
    LEFT JOIN (
        SELECT used.ride, sum(outcome.party) AS riders, count(*) AS trips
        FROM (SELECT DISTINCT ride, outcome FROM pg_temp.plan_legs) AS used
        JOIN pg_temp.plan_outcomes AS outcome USING (outcome)
        GROUP BY used.ride
    ) AS aboard ON aboard.ride = ride.ride
    ORDER BY ride.id;

    INSERT INTO ridedb_internal.ride_stops (
        run_id, ride_id, seq, node, arrive_at, depart_at, path, geom)
    SELECT run, ride.id, hop.seq, hop.node, to_timestamp(hop.arrive_s), to_timestamp(hop.depart_s),
        hop.path, nodes.geom
    FROM pg_temp.plan_hops AS hop
    JOIN pg_temp.plan_ride_ids AS ride USING (ride)
    JOIN ridedb_internal.nodes ON nodes.id = hop.node
    ORDER BY ride.id, hop.seq;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.store_legs(run int) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    WITH stored AS (
        INSERT INTO ridedb.legs (
            run_id, trip, seq, mode, ride_id, from_stop, to_stop, from_node, to_node, depart_at,
            arrive_at, distance_m, label, geom)
        SELECT run, outcome.trip, leg.seq, leg.mode, ride.id, leg.from_stop, leg.to_stop,
            leg.from_node, leg.to_node, to_timestamp(leg.depart_s), to_timestamp(leg.arrive_s),
            coalesce(leg.distance_m, aboard.metres, walk.metres), leg.label,
            coalesce(
                ST_SetSRID(ST_GeomFromEWKB(leg.line), 4326), aboard.geom,
                ridedb_internal.path_line(walk.source, walk.path::int[]))
        FROM pg_temp.plan_legs AS leg
        JOIN pg_temp.plan_outcomes AS outcome USING (outcome)
        LEFT JOIN pg_temp.plan_ride_ids AS ride USING (ride)
        LEFT JOIN pg_temp.plan_routes AS walk
            ON walk.is_walk AND leg.mode = 'walk'
                AND walk.source = leg.from_node AND walk.target = leg.to_node
        CROSS JOIN LATERAL (
            SELECT sum(metres) AS metres, ST_MakeLine(geom ORDER BY seq) AS geom
            FROM pg_temp.plan_hops AS hop
            WHERE hop.ride = leg.ride AND hop.seq > leg.from_stop AND hop.seq <= leg.to_stop
        ) AS aboard
        ORDER BY leg.outcome, leg.seq
        RETURNING trip, seq, mode, ride_id, depart_at, arrive_at, distance_m
    )
    INSERT INTO pg_temp.plan_journeys
    SELECT trip, min(depart_at) AS depart_at, max(arrive_at) AS arrive_at,
        sum(distance_m) FILTER (WHERE mode = 'walk') AS walk_m,
        (array_agg(ride_id ORDER BY seq DESC) FILTER (WHERE ride_id IS NOT NULL))[1] AS ride_id
    FROM stored
    GROUP BY trip;
    ANALYZE pg_temp.plan_journeys;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.store_matches(run int) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO ridedb.matches (
        run_id, trip, person, party, activity, ride_id, shared, reason, place, moved, depart_at,
        arrive_at, walk_m, delay_s, solo_m, solo_s, direct_m, speed_share, cost_share, from_node,
        to_node, solo_from_node, solo_to_node, geom, wait_s)
    SELECT run, outcome.trip, person, party, activity, journey.ride_id, reason IS NULL, reason,
        place, moved, coalesce(journey.depart_at, to_timestamp(wished_depart_s)),
        journey.arrive_at, coalesce(journey.walk_m, 0), delay_s, coalesce(solo.metres, 0),
        ridedb_internal.driving_s(coalesce(solo.seconds, 0), speed_share),
        coalesce(direct.metres, 0), speed_share,
        CASE WHEN journey.ride_id IS NOT NULL THEN coalesce(
            coalesce(solo.metres, 0) / nullif(sum(solo.metres) OVER same_ride, 0),
            1::float8 / count(*) OVER same_ride) END,
        from_node, to_node, solo_from_node, solo_to_node, ST_MakeLine(a.geom, b.geom),
        CASE WHEN journey.ride_id IS NOT NULL AND num_nonnulls(wait_s, wished_depart_s) > 0
            THEN round(greatest(0, coalesce(
                wait_s, date_part('epoch', journey.depart_at) - wished_depart_s))::numeric, 3) END
    FROM pg_temp.plan_outcomes AS outcome
    LEFT JOIN pg_temp.plan_journeys AS journey USING (trip)
    LEFT JOIN pg_temp.plan_routes AS solo
        ON NOT solo.is_walk AND solo.source = solo_from_node AND solo.target = solo_to_node
    LEFT JOIN pg_temp.plan_routes AS direct
        ON NOT direct.is_walk AND direct.source = from_node AND direct.target = to_node
    JOIN ridedb_internal.nodes AS a ON a.id = from_node
    JOIN ridedb_internal.nodes AS b ON b.id = coalesce(to_node, from_node)
    WINDOW same_ride AS (PARTITION BY journey.ride_id)
    ORDER BY outcome.outcome;

    -- Kept as a line, since the node numbers mean nothing once the streets are replaced.
    INSERT INTO ridedb_internal.run_details (run_id, kind, trip, geom)
    SELECT run, 'move', outcome.trip, ST_MakeLine(a.geom, b.geom)
    FROM pg_temp.plan_outcomes AS outcome
    JOIN ridedb_internal.nodes AS a ON a.id = solo_to_node
    JOIN ridedb_internal.nodes AS b ON b.id = to_node
    WHERE moved
    ORDER BY outcome.outcome;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.store_street_load(run int) RETURNS void
-- Millions of passes fall on a few edges, which a hash table counts much faster than a sort.
LANGUAGE plpgsql SET enable_sort = off SET enable_nestloop = off SET jit = off AS $$
BEGIN
    INSERT INTO ridedb.street_load (run_id, name, cars_before, cars_after, length_m, geom)
    SELECT run, edges.name, cars.before, cars.after, edges.length_m, edges.geom
    FROM (
        SELECT abs(edge) AS edge, sum(before::int) AS before, sum(after::int) AS after
        FROM (
            -- Many trips take one route, so its cars are counted before its edges are listed.
            SELECT unnest(route.path::int[]) AS edge, before, after
            FROM (
                SELECT source, target, sum(before) AS before, sum(after) AS after
                FROM (
                    SELECT solo_from_node, solo_to_node, 1, (journey.ride_id IS NULL)::int
                    FROM pg_temp.plan_outcomes LEFT JOIN pg_temp.plan_journeys AS journey USING (trip)
                    UNION ALL
                    SELECT lag(node) OVER (PARTITION BY ride ORDER BY seq), node, 0, 1
                    FROM pg_temp.plan_stops JOIN pg_temp.plan_rides USING (ride)
                    WHERE offer IS NULL
                ) AS drives (source, target, before, after)
                GROUP BY source, target
            ) AS driven
            JOIN pg_temp.plan_routes AS route USING (source, target)
            WHERE NOT route.is_walk
        ) AS passes
        GROUP BY abs(edge)
    ) AS cars
    JOIN ridedb_internal.edges ON edges.id = cars.edge
    ORDER BY edges.id;
END
$$;

-- A trip without a ride counts the same in solo and driven, and an offered route in neither.
-- An empty drive is driving, but is not counted among the rides.
CREATE OR REPLACE FUNCTION ridedb_internal.run_totals(run int)
RETURNS TABLE (
    trips bigint, shared_trips bigint, rides bigint, solo_km float8, driven_km float8,
    saved_km float8, saved_by_moving_km float8, solo_hours float8, driven_hours float8
)
LANGUAGE sql STABLE AS $$
    -- Summed as decimals, so that the order of the rows cannot change the last digit.
    SELECT asked.trips, asked.shared, cars.rides, asked.solo_m / 1000,
        (cars.metres + asked.unserved_m) / 1000,
        (asked.solo_m - cars.metres - asked.unserved_m) / 1000, asked.moved_m / 1000,
        asked.solo_s / 3600, (cars.seconds + asked.unserved_s) / 3600
    FROM (
        SELECT count(*) AS trips, count(*) FILTER (WHERE shared) AS shared,
            coalesce(sum(solo_m::numeric), 0) AS solo_m,
            coalesce(sum(solo_s::numeric), 0) AS solo_s,
            coalesce(sum(solo_m::numeric - direct_m::numeric), 0) AS moved_m,
            coalesce(sum(solo_m::numeric) FILTER (WHERE ride_id IS NULL), 0) AS unserved_m,
            coalesce(sum(solo_s::numeric) FILTER (WHERE ride_id IS NULL), 0) AS unserved_s
        FROM ridedb.matches
        WHERE run_id = run
    ) AS asked, (
        SELECT count(*) FILTER (WHERE trips > 0) AS rides,
            coalesce(sum(distance_m::numeric) FILTER (WHERE offer IS NULL), 0) AS metres,
            coalesce(sum(duration_s::numeric) FILTER (WHERE offer IS NULL), 0) AS seconds
        FROM ridedb.rides
        WHERE run_id = run
    ) AS cars
$$;
