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

-- The trips between sites of consecutive visits that fit their window, less those between two
-- originals. A site is a node where a visit may take place; window_s is that of the trip to it, or
-- null if that trip does not count.
CREATE OR REPLACE FUNCTION ridedb_internal.moved_trips(
    sites int[], visits int[], nodes int[], are_moved boolean[], window_s float8[]
) RETURNS TABLE (from_site int, to_site int, seconds float8, metres float8)
LANGUAGE sql STABLE AS $$
    WITH given AS (
        SELECT * FROM unnest(sites, visits, nodes, are_moved, window_s)
            AS given (site, visit, node, is_moved, window_s)
    ), steps AS (
        SELECT a.site AS from_site, b.site AS to_site, a.node AS source, b.node AS target, b.window_s
        FROM given AS a
        JOIN given AS b ON b.visit = a.visit + 1
        WHERE b.window_s IS NOT NULL AND (a.is_moved OR b.is_moved)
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
