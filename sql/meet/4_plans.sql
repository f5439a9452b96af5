-- Scoring the ways in which a party can meet. Times are read off a clock of meet_clocks, so a
-- drop-off looks like a pick-up: its passengers "arrive" when they set out from the point.

-- The three parts of a stored journey; see ridedb/solvers/connections.py.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_arrival(journey bigint) RETURNS int
LANGUAGE sql IMMUTABLE AS $$ SELECT (journey >> 46)::int $$;

CREATE OR REPLACE FUNCTION ridedb_internal.meet_departure(journey bigint) RETURNS int
LANGUAGE sql IMMUTABLE AS $$ SELECT ((journey >> 46) - ((journey >> 31) & 32767))::int $$;

CREATE OR REPLACE FUNCTION ridedb_internal.meet_exit(journey bigint) RETURNS int
LANGUAGE sql IMMUTABLE AS $$ SELECT (journey & 2147483647)::int $$;

-- Above every journey that arrives by then, and below the others: for width_bucket to search with.
-- None keeps a null deadline.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_deadline(due_s float8) RETURNS bigint
LANGUAGE sql IMMUTABLE AS $$
    SELECT ((floor(least(greatest(due_s, -1), 131070) + 1e-6)::bigint + 1) << 46) - 1
$$;

-- By passenger and point, the journeys from the door that no other overtakes: the last that keeps
-- the point's first deadline, and those after it up to its last. A deadline of -1 skips the point.
-- `walk` is the position of the walk to the first stop in the arrays.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_journeys(
    clock int, passengers int[], stops int[], walks_s int[], firsts bigint[], lasts bigint[]
) RETURNS TABLE (passenger int, point int, arrive_s int, leave_s int, walk int)
LANGUAGE plpgsql STABLE SET enable_nestloop = on SET enable_bitmapscan = off
SET enable_seqscan = off AS $$
#variable_conflict use_column
BEGIN
    IF firsts = lasts THEN
        -- The common question reads one journey a row. Packed, the latest departure is a plain
        -- maximum; ties go to the earlier arrival.
        RETURN QUERY
        SELECT best.passenger, best.point, (131071 - ((best.packed >> 20) & 131071))::int,
            (best.packed >> 37)::int, (best.packed & 1048575)::int
        FROM (
            SELECT door.passenger, found.point, max(
                ((ridedb_internal.meet_departure(found.journey) - door.walk_s)::bigint << 37)
                + ((131071 - (found.journey >> 46)) << 20) + door.walk) AS packed
            FROM unnest(passengers, stops, walks_s) WITH ORDINALITY
                    AS door (passenger, stop, walk_s, walk),
                LATERAL (
                    SELECT point, journeys[width_bucket(lasts[point], journeys)] AS journey
                    FROM ridedb_internal.meet_connections AS stored
                    WHERE stored.clock = meet_journeys.clock AND stored.stop = door.stop
                        AND lasts[point] >= 0
                    OFFSET 0
                ) AS found
            GROUP BY door.passenger, found.point
        ) AS best
        WHERE best.packed IS NOT NULL;
        RETURN;
    END IF;
    RETURN QUERY
    SELECT passenger, point, arrive_s, leave_s, walk::int
    FROM (
        SELECT *, max(leave_s) OVER (
            PARTITION BY passenger, point ORDER BY arrive_s, leave_s DESC, walk DESC
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS rival_s
        FROM (
            SELECT door.passenger, found.point, door.walk,
                ridedb_internal.meet_arrival(found.journey) AS arrive_s,
                ridedb_internal.meet_departure(found.journey) - door.walk_s AS leave_s
            FROM unnest(passengers, stops, walks_s) WITH ORDINALITY
                    AS door (passenger, stop, walk_s, walk),
                LATERAL (
                    SELECT point, unnest(journeys[width_bucket(firsts[point], journeys)
                        : width_bucket(lasts[point], journeys)]) AS journey
                    FROM ridedb_internal.meet_connections AS stored
                    WHERE stored.clock = meet_journeys.clock AND stored.stop = door.stop
                ) AS found
        ) AS every
    ) AS compared
    WHERE coalesce(leave_s > rival_s, true);
END
$$;

-- The driver's ways by one point, or by two in turn, that keep the detour without any waiting.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_routes(
    there_s float8[], onward_s float8[], delay_s float8[], speed_share float8, longest_s float8,
    stops int
) RETURNS TABLE (first int, second int, first_s float8, between_s float8, drive_s float8)
LANGUAGE sql STABLE AS $$
    SELECT point::int, NULL::int, there, NULL::float8, there + onward
    FROM unnest(there_s, onward_s) WITH ORDINALITY AS way (there, onward, point)
    WHERE there + onward <= longest_s + 1e-6
    UNION ALL
    SELECT a.point, b.point, there_s[a.point], hop.seconds,
        there_s[a.point] + hop.seconds + onward_s[b.point]
    FROM ridedb_internal.meet_points AS a
    JOIN ridedb_internal.meet_drives AS drive ON drive.source = a.node
    JOIN ridedb_internal.meet_points AS b ON b.node = drive.target AND b.node <> a.node,
        LATERAL (SELECT ridedb_internal.driving_s(drive.seconds, speed_share) + delay_s[b.point])
            AS hop (seconds)
    WHERE stops = 2 AND there_s[b.point] IS NOT NULL
        AND there_s[a.point] + hop.seconds + onward_s[b.point] <= longest_s + 1e-6
$$;

-- The best plans, a row for each of their passengers, in order. A plan is a route, how long the car
-- waits at each point, and who boards where. `start_s` is when the driver sets out.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_plans(
    clock ridedb_internal.meet_clocks, start_s float8, direct_s float8, there_s float8[],
    onward_s float8[], delay_s float8[], speed_share float8, party int[], walkers int[],
    walk_stops int[], walk_points int[], walks_s int[], max_detour_s float8, max_journey_s float8,
    tolerance_s float8, vote text, wait_weight float8, stops int, top int
) RETURNS TABLE (
    rank bigint, total_s float8, worst_s float8, detour_s float8, passenger int, turn int, point int,
    due_s float8, car_s float8, leave_s float8, arrive_s float8, walk int
)
LANGUAGE plpgsql STABLE SET enable_nestloop = off SET enable_mergejoin = off AS $$
#variable_conflict use_column
DECLARE
    sign int := clock.direction;
    early_s float8 := least(tolerance_s, 0);
    late_s float8 := least(greatest(tolerance_s, 0), max_detour_s);
    firsts bigint[];
    lasts bigint[];
    is_beyond boolean;
BEGIN
    SELECT array_agg(ridedb_internal.meet_deadline(soonest_s + early_s) ORDER BY point),
        array_agg(ridedb_internal.meet_deadline(latest_s + early_s) ORDER BY point),
        bool_or(soonest_s < max_journey_s OR latest_s > clock.span_s)
    INTO firsts, lasts, is_beyond
    FROM generate_subscripts(there_s, 1) AS point
    LEFT JOIN (
        SELECT visit.point, min(start_s + sign * visit.after_s) AS soonest_s,
            max(start_s + sign * visit.after_s + visit.turn * late_s) AS latest_s
        FROM ridedb_internal.meet_routes(
                there_s, onward_s, delay_s, speed_share, direct_s + max_detour_s, stops),
            LATERAL (VALUES (1, first, first_s), (2, second, first_s + between_s))
                AS visit (turn, point, after_s)
        WHERE visit.point IS NOT NULL
        GROUP BY visit.point
    ) AS visited USING (point);
    IF is_beyond THEN
        RAISE EXCEPTION 'The car would be at a point too long after the prepared day has ended.'
            USING HINT = 'Lower --max-detour or --wait-tolerance, or ask from a later start.';
    END IF;

    RETURN QUERY
    WITH journeys AS MATERIALIZED (
        SELECT * FROM ridedb_internal.meet_journeys(
            (clock).clock, walkers, walk_stops, walks_s, firsts, lasts)
        ORDER BY passenger, point, arrive_s
    ), choices AS (
        SELECT *
        FROM (
            SELECT passenger, point, array_agg(arrive_s) AS arrivals_s,
                array_agg(leave_s) AS leaves_s, array_agg(walk) AS walks
            FROM journeys GROUP BY passenger, point
        ) AS by_transit
        FULL JOIN (
            SELECT passenger, point, foot_s, foot_walk::int
            FROM unnest(walkers, walk_points, walks_s) WITH ORDINALITY
                AS door (passenger, point, foot_s, foot_walk)
            WHERE point > 0
        ) AS on_foot USING (passenger, point)
        WHERE passenger = ANY(party)
    ), awaited AS MATERIALIZED (
        -- The car leaves a point at once, or when a journey that it may wait for arrives.
        SELECT DISTINCT point, arrive_s FROM journeys WHERE late_s > 0
        UNION ALL SELECT generate_subscripts(there_s, 1), NULL
    ), timed AS MATERIALIZED (
        SELECT row_number() OVER () AS timing, route.first, route.second, one.*, two.*, whole.drive_s
        FROM ridedb_internal.meet_routes(
            there_s, onward_s, delay_s, speed_share, direct_s + max_detour_s, stops) AS route
        JOIN awaited AS a ON a.point = route.first
        JOIN awaited AS b ON b.point = coalesce(route.second, route.first),
            LATERAL (SELECT start_s + sign * first_s, coalesce(a.arrive_s, start_s + sign * first_s))
                AS one (due1_s, car1_s),
            LATERAL (SELECT car1_s + sign * between_s, coalesce(b.arrive_s, car1_s + sign * between_s))
                AS two (due2_s, car2_s),
            LATERAL (SELECT route.drive_s + car1_s - due1_s + coalesce(car2_s - due2_s, 0))
                AS whole (drive_s)
        WHERE (a.arrive_s IS NULL OR car1_s > due1_s AND car1_s <= due1_s + late_s + 1e-6)
            AND (b.arrive_s IS NULL OR car2_s > due2_s AND car2_s <= due2_s + late_s + 1e-6)
            AND whole.drive_s <= direct_s + max_detour_s + 1e-6
    ), boardings AS MATERIALIZED (
        SELECT timing, first, second, drive_s, car1_s > due1_s AS waits1, car2_s > due2_s AS waits2,
            visit.*, passenger, journey.*, NOT walks.alone AND journey.arrive_s = car_s AS is_awaited,
            journey.arrive_s - journey.leave_s + wait_weight * (car_s - journey.arrive_s) AS own_s,
            CASE sign WHEN 1 THEN drive_s - (car_s - start_s) ELSE start_s - car_s END AS aboard_s
        FROM timed
        CROSS JOIN LATERAL (VALUES (1, first, due1_s, car1_s), (2, second, due2_s, car2_s))
            AS visit (turn, point, due_s, car_s)
        JOIN choices USING (point),
            LATERAL (SELECT width_bucket(floor(car_s + early_s + 1e-6)::int, arrivals_s)) AS last (n),
            LATERAL (SELECT coalesce(car_s + early_s - foot_s >= leaves_s[n], foot_s IS NOT NULL))
                AS walks (alone),
            LATERAL (
                SELECT CASE WHEN alone THEN car_s + early_s - foot_s ELSE leaves_s[n] END,
                    CASE WHEN alone THEN car_s + early_s ELSE arrivals_s[n] END,
                    CASE WHEN alone THEN foot_walk ELSE choices.walks[n] END
            ) AS journey (leave_s, arrive_s, walk)
        WHERE due_s - journey.leave_s <= max_journey_s + 1e-6
    ), scored AS (
        -- Bit n of a split says that passenger n + 1 boards at the second point.
        SELECT timing, split, first, second, drive_s - direct_s AS detour_s,
            drive_s + sum(own_s + aboard_s) AS total_s,
            greatest(drive_s - direct_s, max(own_s)) AS worst_s
        FROM (
            SELECT *, generate_series(
                (second IS NOT NULL)::int,
                CASE WHEN second IS NULL THEN 0 ELSE (1 << cardinality(party)) - 2 END) AS split
            FROM boardings
        ) AS tried
        WHERE (split >> (passenger - 1)) & 1 = turn - 1
        GROUP BY timing, split, first, second, drive_s, waits1, waits2
        HAVING count(*) = cardinality(party)
            AND (NOT waits1 OR bool_or(is_awaited AND turn = 1))
            AND (waits2 IS NOT true OR bool_or(is_awaited AND turn = 2))
    ), best AS (
        SELECT *, row_number() OVER (ORDER BY voted, summed, second NULLS FIRST, first) AS rank
        FROM (
            SELECT DISTINCT ON (first, second) scored.*, rounded.*
            FROM scored,
                LATERAL (SELECT round(1e5 * CASE vote WHEN 'range' THEN total_s ELSE worst_s END),
                    round(1e5 * total_s)) AS rounded (voted, summed)
            ORDER BY first, second, voted, summed, detour_s, split
        ) AS each_route
    )
    SELECT rank, total_s, worst_s, detour_s, passenger, turn, point, due_s, car_s, leave_s, arrive_s,
        walk
    FROM best JOIN boardings USING (timing)
    WHERE rank <= top AND (split >> (passenger - 1)) & 1 = turn - 1
    ORDER BY rank, passenger;
END
$$;
