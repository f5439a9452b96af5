-- Where drivers enter and leave the region.

-- Whether a car gets from a node into town (`is_way_in`), or to it from there. Town is the stop
-- nodes, between all of which a car can drive, so the nearest stands for it.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_is_connected(node int, is_way_in boolean)
RETURNS boolean
LANGUAGE sql STABLE COST 10000 AS $$
    SELECT EXISTS (
        SELECT FROM ridedb_internal.nodes AS here, ridedb_internal.snap(here.geom) AS town,
            ridedb_internal.route_costs(
                'drive', ARRAY[CASE WHEN is_way_in THEN here.id ELSE town.node END],
                ARRAY[CASE WHEN is_way_in THEN town.node ELSE here.id END])
        WHERE here.id = meet_is_connected.node)
$$;

-- For each point, from 1, the nearest node that serves as a way in or out. On a motorway the very
-- nearest may be on the carriageway that leads the other way.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_gates(points geometry[], is_way_in boolean)
RETURNS TABLE (seq bigint, node int, snap_m float8)
LANGUAGE sql STABLE AS $$
    SELECT given.seq, gate.id, ST_Distance(gate.geom::geography, given.point::geography)
    FROM unnest(points) WITH ORDINALITY AS given (point, seq),
        LATERAL (
            SELECT near.id, near.geom
            FROM (
                SELECT id, geom, is_stop FROM ridedb_internal.nodes
                WHERE is_drivable
                ORDER BY xy <-> (SELECT ridedb_internal.to_plane(given.point))
                OFFSET 0
            ) AS near
            WHERE near.is_stop OR ridedb_internal.meet_is_connected(near.id, is_way_in)
            LIMIT 1
        ) AS gate
$$;

-- Major roads that end in the outskirts, as those cut by an extract's edge do. Each way in comes
-- with the nearest way out. `grade` is 1 for a motorway and grows for lesser roads.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_road_ends()
RETURNS TABLE (in_node int, out_node int, grade int, road text, outside_m float8)
LANGUAGE sql STABLE AS $$
    WITH town AS MATERIALIZED (
        SELECT ST_Buffer(hull, -0.12 * sqrt(ST_Area(hull))) AS inner_part
        FROM (SELECT ST_ConvexHull(ST_Collect(xy)) FROM ridedb_internal.nodes WHERE is_stop)
            AS every (hull)
    ), dead_ends AS MATERIALIZED (
        SELECT tip.node, bool_or(tip.leaves) AS leaves, bool_or(tip.arrives) AS arrives,
            min(array_position('{motorway, trunk, primary, secondary, tertiary}', highway)) AS grade,
            min(edges.name) AS road
        FROM ridedb_internal.edges,
            LATERAL (VALUES (source, forward, backward), (target, backward, forward))
                AS tip (node, leaves, arrives)
        WHERE forward OR backward
        GROUP BY tip.node
        -- The carriageways of a road that is cut where they join meet in a node of their own.
        HAVING count(*) = 1 OR NOT bool_or(tip.leaves) OR NOT bool_or(tip.arrives)
    ), ends AS MATERIALIZED (
        SELECT dead_ends.*, nodes.xy, ST_Distance(nodes.xy, town.inner_part) AS outside_m
        FROM dead_ends JOIN ridedb_internal.nodes ON nodes.id = dead_ends.node, town
        WHERE grade IS NOT NULL AND NOT ST_Intersects(nodes.xy, town.inner_part)
    )
    SELECT DISTINCT ON (way_in.node) way_in.node, way_out.node, way_in.grade, way_in.road,
        coalesce(way_in.outside_m, 0)
    FROM ends AS way_in
    JOIN ends AS way_out
        ON way_out.grade = way_in.grade AND ST_DWithin(way_in.xy, way_out.xy, 3000)
    WHERE way_in.leaves AND ridedb_internal.meet_is_connected(way_in.node, true)
        AND way_out.arrives AND ridedb_internal.meet_is_connected(way_out.node, false)
    ORDER BY way_in.node, ST_Distance(way_in.xy, way_out.xy), way_out.node
$$;

-- For streets without such roads: the stop nodes furthest east, north, west and south.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_outermost_nodes()
RETURNS TABLE (in_node int, out_node int, grade int, road text, outside_m float8)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT furthest.id, furthest.id, 0, NULL::text, 0::float8
    FROM (VALUES (1, 0), (0, 1), (-1, 0), (0, -1)) AS heading (east, north),
        LATERAL (
            SELECT id FROM ridedb_internal.nodes WHERE is_stop
            ORDER BY x * east + y * north DESC, id LIMIT 1
        ) AS furthest
$$;
