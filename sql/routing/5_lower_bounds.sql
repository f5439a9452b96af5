-- Lower bounds on the driving time between any two of many nodes, without routing the pairs.
--
-- An axis gives every node a position in seconds, such that no drive from a to b is quicker than
-- b's position less a's, less the axis's slack. The largest of these over all axes is the bound.
--   'straight'  the straight line, seen along 16 directions
--   'from'      times from a landmark: reaching b cannot take longer than going by way of a
--   'to'        times to a landmark, negated
-- Landmarks are the outermost of the nodes. They see rivers, one-ways and slow streets, which a
-- straight line at top speed does not, but each costs a search of the whole region.
CREATE OR REPLACE FUNCTION ridedb_internal.drive_axes(stop_nodes int[], kind text)
RETURNS TABLE (axis int, node int, position_s float8, slack_s float8)
LANGUAGE sql STABLE AS $$
    WITH seen AS (
        SELECT direction, nodes.id,
            nodes.x * cos(direction * pi() / 8) + nodes.y * sin(direction * pi() / 8) AS along_m
        FROM generate_series(0, 15) AS direction, unnest(stop_nodes) AS wanted
        JOIN ridedb_internal.nodes ON nodes.id = wanted
    ), landmarks AS (
        SELECT array_agg(outermost.id) AS marks, array_agg(wanted) AS others,
            array_agg(1e8::float8) AS limits
        FROM (
            SELECT DISTINCT ON (direction) id FROM seen WHERE kind <> 'straight'
            ORDER BY direction, along_m DESC, id
        ) AS outermost, unnest(stop_nodes) AS wanted
    )
    SELECT direction, id, along_m / bound.rate, bound.excess_m / bound.rate
    FROM seen, ridedb_internal.straight_line_bounds AS bound
    WHERE kind = 'straight' AND bound.metric = 'drive'
    UNION ALL
    SELECT found.source, found.target,
        ridedb_internal.seconds_of('drive', found.weight) * CASE kind WHEN 'to' THEN -1 ELSE 1 END, 0
    FROM landmarks, ridedb_internal.search('drive', marks, others, limits, false, kind = 'to') AS found
    WHERE kind <> 'straight'
$$;
