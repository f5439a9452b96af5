-- The riders who might follow each other.

-- The ordered pairs of riders that have a pool in common and fit a taxi, and whether the straight
-- line lets the second follow the first. The arrays have an element for each drop-off point.
--
-- Dropping A at p and then B at q needs drive(p) + drive(p, q) <= deadline(q), and
-- rate * drive(p, q) + excess >= |p q| >= |A B| - |p A| - |q B|, with A and B for their doors. This
-- is the bound of Lin and others, but it takes each point's own drive, so it does not
-- assume that driving beats walking.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_screen(
    riders int[], pools int[], parties int[], doors int[], points int[], drives bigint[],
    deadlines bigint[], seats int
) RETURNS TABLE (first int, second int, may_follow boolean)
LANGUAGE sql STABLE AS $$
    WITH bound AS MATERIALIZED (
        SELECT rate / 1e4 AS unit_m, excess_m
        FROM ridedb_internal.straight_line_bounds WHERE metric = 'drive'
    ), ends AS MATERIALIZED (
        SELECT rider, pool, party, door.x, door.y, min(drive) AS earliest, max(deadline) AS latest,
            min(drive * unit_m - aside_m) AS spent_m, max(deadline * unit_m + aside_m) AS allowed_m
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
