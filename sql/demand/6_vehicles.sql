-- After new streets: how many vehicles now start or end further from a stop node than their set allows.
CREATE OR REPLACE FUNCTION ridedb_internal.resnap_vehicles() RETURNS bigint
LANGUAGE sql AS $$
    WITH snapped AS MATERIALIZED (
        SELECT vehicles.row_id, vehicles.set_id, start.node, start.snap_m, finish.node AS end_node,
            finish.snap_m AS end_snap_m, start.is_cut_off OR finish.is_cut_off AS is_cut_off
        FROM ridedb_internal.vehicles
        CROSS JOIN LATERAL ridedb_internal.snap(vehicles.geom) AS start
        LEFT JOIN LATERAL ridedb_internal.snap(vehicles.end_geom) AS finish ON true
    ), moved AS (
        UPDATE ridedb_internal.vehicles
        SET node = snapped.node, snap_m = snapped.snap_m, end_node = snapped.end_node,
            end_snap_m = snapped.end_snap_m
        FROM snapped WHERE snapped.row_id = vehicles.row_id
    )
    SELECT count(*)
    FROM snapped JOIN ridedb_internal.sets ON sets.id = snapped.set_id
    WHERE greatest(snapped.snap_m, snapped.end_snap_m) > sets.max_snap_m + 1e-6 OR snapped.is_cut_off
$$;
