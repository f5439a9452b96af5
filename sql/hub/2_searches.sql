-- Drop-off points, and the searches between them.

-- The stop nodes within a walk of each door. `door` is a position in the arrays, from 0.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_drop_offs(doors int[], walks_m float8[])
RETURNS TABLE (door bigint, node int, walk_m float8)
LANGUAGE sql STABLE AS $$
    SELECT given.n - 1, near.node, near.metres
    FROM ridedb_internal.reach('walk', doors, walks_m) AS near
    JOIN unnest(doors, walks_m) WITH ORDINALITY AS given (node, walk_m, n) ON given.node = near.source
    WHERE near.metres <= given.walk_m + 1e-6
        AND (SELECT is_stop FROM ridedb_internal.nodes WHERE id = near.node)
$$;

-- The ordered pairs of riders that have a pool in common and fit a taxi, and whether the straight
-- line lets the second follow the first. The arrays have an element for each drop-off point.
--
-- Dropping A at p and then B at q needs drive(p) + drive(p, q) <= deadline(q), and
-- rate * drive(p, q) + excess >= |p q| >= |A B| - |p A| - |q B|, with A and B for their doors. This
-- is the bound of Lin and others, but it takes each point's own drive from the tree, so it does not
-- assume that driving beats walking.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_screen(
    riders int[], pools int[], parties int[], doors int[], points int[], drives bigint[],
    deadlines bigint[], seats int
) RETURNS TABLE (first int, second int, may_follow boolean)
LANGUAGE sql STABLE AS $$
    WITH bound AS MATERIALIZED (
        SELECT rate / 1e4 AS tick_m, excess_m
        FROM ridedb_internal.straight_line_bounds WHERE metric = 'drive'
    ), ends AS MATERIALIZED (
        SELECT rider, pool, party, door.x, door.y, min(drive) AS earliest, max(deadline) AS latest,
            min(drive * tick_m - aside_m) AS spent_m, max(deadline * tick_m + aside_m) AS allowed_m
        FROM unnest(riders, pools, parties, doors, points, drives, deadlines)
            AS given (rider, pool, party, door_node, point_node, drive, deadline)
        JOIN ridedb_internal.nodes AS door ON door.id = door_node
        JOIN ridedb_internal.nodes AS point ON point.id = point_node,
            bound, sqrt((door.x - point.x) ^ 2 + (door.y - point.y) ^ 2) AS aside_m
        GROUP BY rider, pool, party, door.x, door.y
    )
    SELECT a.rider, b.rider, a.earliest <= b.latest
        AND a.spent_m + sqrt((a.x - b.x) ^ 2 + (a.y - b.y) ^ 2) <= b.allowed_m + bound.excess_m
    FROM ends AS a
    JOIN ends AS b ON b.pool = a.pool AND b.rider <> a.rider AND a.party + b.party <= seats, bound
$$;

-- The edges of every taxi route that reaches one of the points by its deadline, turned towards the
-- hub. An edge costs the time that it loses against the tree. That is nothing along a direct route,
-- so a search from a point runs down a narrow corridor to the hub, and meets whatever is on the way.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_edges_sql(
    hub int, to_hub boolean, tree bigint[], points int[], deadlines bigint[], is_clipped boolean
) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT format(
        'SELECT id, source, target,'
        '   CASE WHEN %1$I THEN greatest(0, at_target + ticks - at_source) ELSE -1 END AS cost,'
        '   CASE WHEN %2$I THEN greatest(0, at_source + ticks - at_target) ELSE -1 END AS reverse_cost'
        ' FROM (SELECT id, source, target, forward, backward, round(drive_s * 1e4) AS ticks,'
        '       tree[source] AS at_source, tree[target] AS at_target'
        '   FROM ridedb_internal.edges, (SELECT %3$L::bigint[] AS tree OFFSET 0) AS given'
        '   WHERE (forward OR backward) AND source_xy && %4$L::geometry OFFSET 0) AS edges'
        ' WHERE least(at_source, at_target) >= 0 AND greatest(at_source, at_target) <= %5$s',
        CASE WHEN to_hub THEN 'forward' ELSE 'backward' END,
        CASE WHEN to_hub THEN 'backward' ELSE 'forward' END,
        tree, ST_Expand(CASE WHEN is_clipped THEN usable.box ELSE region.extent END, 1), usable.latest)
    FROM ridedb_internal.region, (
        -- A node on such a route is one best route from the hub, and one from the point.
        SELECT max(deadline) AS latest, ST_Extent(ridedb_internal.ellipse_box(
            a.x, a.y, b.x, b.y, ridedb_internal.reach_m('drive', deadline / 1e4, 2)))::geometry AS box
        FROM unnest(points, deadlines) AS given (node, deadline)
        JOIN ridedb_internal.nodes AS b ON b.id = given.node
        JOIN ridedb_internal.nodes AS a ON a.id = hub
    ) AS usable
$$;

-- The ticks that a taxi loses by passing each of `befores` on its way to the node beside it in
-- `afters`. That can be a virtual node, numbered past the tree, which stands for all of a rider's
-- drop-off points: virtuals[i] is joined to points[i] at the cost of handicaps[i].
CREATE OR REPLACE FUNCTION ridedb_internal.hub_losses(
    hub int, to_hub boolean, tree bigint[], is_clipped boolean, points int[], deadlines bigint[],
    virtuals int[], handicaps bigint[], befores int[], afters int[]
) RETURNS TABLE (before int, after int, lost bigint)
LANGUAGE sql STABLE AS $$
    SELECT found.target, found.source, found.weight::bigint
    FROM ridedb_internal.search_between(
        ridedb_internal.hub_edges_sql(hub, to_hub, tree, points, deadlines, is_clipped) || format(
            ' UNION ALL SELECT 0, source, target, cost, -1'
            ' FROM unnest(%L::int[], %L::int[], %L::float8[]) AS joined (source, target, cost)'
            ' WHERE source IS NOT NULL',
            virtuals, points, handicaps),
        afters, befores) AS found
$$;
