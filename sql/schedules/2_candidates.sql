-- From windows to the places and trips that fit them. All times here are free-flow seconds.

-- The other places of flexible visits that lie in their chain's potential path area, one a node.
-- Beside a wish's keys, each object has `visit`, and its chain's `first_node`, `last_node` and
-- `chain_s`: all its windows together, or null to screen nothing.
CREATE OR REPLACE FUNCTION ridedb_internal.schedule_places(
    wishes jsonb, kind text, max_places int, seed bigint
) RETURNS TABLE (visit int, place text, node int, rank int)
LANGUAGE sql STABLE AS $$
    WITH areas AS MATERIALIZED (
        SELECT wish.key, wish.visit, wish.node, a.x AS ax, a.y AS ay, b.x AS bx, b.y AS "by",
            ridedb_internal.reach_m('drive', wish.chain_s, 2) AS span_m
        FROM jsonb_to_recordset(wishes)
            AS wish (key text, visit int, node int, first_node int, last_node int, chain_s float8)
        JOIN ridedb_internal.nodes AS a ON a.id = wish.first_node
        JOIN ridedb_internal.nodes AS b ON b.id = wish.last_node
    )
    SELECT DISTINCT ON (areas.visit, other.node) areas.visit, other.place, other.node, other.rank
    FROM ridedb_internal.alternative_places(wishes, kind, max_places, seed) AS other
    JOIN areas USING (key)
    JOIN ridedb_internal.nodes AS p ON p.id = other.node
    WHERE other.node <> areas.node
        AND ridedb_internal.in_ellipse(p.x, p.y, ax, ay, bx, "by", span_m) IS NOT false
    ORDER BY areas.visit, other.node, other.rank, other.place COLLATE "C"
$$;

-- The trips between sites of consecutive visits that fit their window. A site is a node where a
-- visit may take place; window_s is that of the trip to it, or null if that trip does not count.
CREATE OR REPLACE FUNCTION ridedb_internal.schedule_trips(
    sites int[], visits int[], nodes int[], window_s float8[]
) RETURNS TABLE (from_site int, to_site int, seconds float8, metres float8)
LANGUAGE sql STABLE AS $$
    WITH given AS (
        SELECT * FROM unnest(sites, visits, nodes, window_s) AS given (site, visit, node, window_s)
    ), steps AS (
        SELECT a.site AS from_site, b.site AS to_site, a.node AS source, b.node AS target, b.window_s
        FROM given AS a
        JOIN given AS b ON b.visit = a.visit + 1
        WHERE b.window_s IS NOT NULL
    )
    SELECT steps.from_site, steps.to_site, found.seconds, found.metres
    FROM (
        SELECT array_agg(source) AS sources, array_agg(target) AS targets,
            array_agg(window_s) AS limits
        FROM steps
    ) AS listed
    CROSS JOIN ridedb_internal.route_costs('drive', sources, targets, limits) AS found
    JOIN steps USING (source, target)
    WHERE found.seconds <= steps.window_s + 1e-6
$$;

-- The drives that a shared ride could need, each with the longest that it could take.
--
-- Whatever a car does between someone's pick-up and drop-off lies in that trip's ellipse and
-- window. So for each trip (from_nodes ... closes_s) this finds the other people's stops
-- (stop_nodes ... is_pickup) that it could pass. It needs the drive from each of them to its own
-- end, and from its own start to the pick-ups among them.
CREATE OR REPLACE FUNCTION ridedb_internal.schedule_hops(
    from_nodes int[], to_nodes int[], people int[], opens_s float8[], closes_s float8[],
    stop_nodes int[], stop_people int[], earliest_s float8[], latest_s float8[],
    is_pickup boolean[], screen boolean
) RETURNS TABLE (source int, target int, limit_s float8)
LANGUAGE sql STABLE AS $$
    -- Joined on the quarter-hour in which both have begun, so that the day is not squared.
    WITH bound AS (
        SELECT rate, CASE WHEN screen THEN excess_m ELSE 1e9 END AS excess_m
        FROM ridedb_internal.straight_line_bounds
        WHERE metric = 'drive'
    ), trips AS MATERIALIZED (
        SELECT trip.*, a.x AS ax, a.y AS ay, b.x AS bx, b.y AS "by", bound.*, quarter,
            quarter = floor(opens_s / 900) AS begins
        FROM unnest(from_nodes, to_nodes, people, opens_s, closes_s)
            AS trip (from_node, to_node, person, opens_s, closes_s)
        JOIN ridedb_internal.nodes AS a ON a.id = trip.from_node
        JOIN ridedb_internal.nodes AS b ON b.id = trip.to_node
        CROSS JOIN bound
        CROSS JOIN generate_series(
            floor(opens_s / 900)::int, floor((closes_s + 1e-3) / 900)::int) AS quarter
    ), stops AS MATERIALIZED (
        SELECT stop.*, nodes.x, nodes.y, quarter, quarter = floor(earliest_s / 900) AS begins
        FROM unnest(stop_nodes, stop_people, earliest_s, latest_s, is_pickup)
            AS stop (node, person, earliest_s, latest_s, is_pickup)
        JOIN ridedb_internal.nodes ON nodes.id = stop.node
        CROSS JOIN generate_series(
            floor(earliest_s / 900)::int, floor((latest_s + 1e-3) / 900)::int) AS quarter
    ), passed AS (
        SELECT trips.from_node, stops.node, trips.to_node, stops.is_pickup, opens_s, closes_s,
            earliest_s, latest_s,
            greatest(0, sqrt((x - ax) * (x - ax) + (y - ay) * (y - ay)) - excess_m) / rate AS there_s,
            greatest(0, sqrt((x - bx) * (x - bx) + (y - "by") * (y - "by")) - excess_m) / rate
                AS onward_s
        FROM trips
        JOIN stops USING (quarter)
        WHERE (trips.begins OR stops.begins) AND trips.person <> stops.person
            AND earliest_s <= closes_s + 1e-3 AND opens_s <= latest_s + 1e-3
            AND ridedb_internal.in_ellipse(
                x, y, ax, ay, bx, "by", (closes_s - opens_s) * rate + 2 * excess_m)
        OFFSET 0
    )
    SELECT hop.source, hop.target, max(hop.limit_s) + 1e-3
    FROM passed, LATERAL (VALUES
        (node, to_node, closes_s - greatest(opens_s + there_s, earliest_s), true),
        (from_node, node, least(latest_s, closes_s - onward_s) - opens_s, is_pickup)
    ) AS hop (source, target, limit_s, is_needed)
    WHERE hop.is_needed AND greatest(opens_s + there_s, earliest_s)
        <= least(latest_s, closes_s - onward_s) + 1e-3
    GROUP BY hop.source, hop.target
$$;

-- Keeps the ellipse of each chain that has a flexible visit, for maps.
CREATE OR REPLACE FUNCTION ridedb_internal.store_path_areas(run int, wishes jsonb) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.run_details (run_id, kind, trip, facts, geom)
    SELECT DISTINCT ON (wish.chain) run, 'path_area', wish.key,
        jsonb_build_object('person', wish.person, 'free_flow_s', wish.chain_s),
        ridedb_internal.ellipse(a.xy, b.xy, ridedb_internal.reach_m('drive', wish.chain_s, 2))
    FROM jsonb_to_recordset(wishes) AS wish (
        key text, person text, visit int, chain int, first_node int, last_node int, chain_s float8)
    JOIN ridedb_internal.nodes AS a ON a.id = wish.first_node
    JOIN ridedb_internal.nodes AS b ON b.id = wish.last_node
    ORDER BY wish.chain, wish.visit
$$;
