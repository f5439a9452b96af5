-- Single trips.

-- The point of each place that is loaded. `point` is a position in the array, from 0.
CREATE OR REPLACE FUNCTION ridedb_internal.find_places(ids text[])
RETURNS TABLE (point bigint, lon float8, lat float8, node int, snap_m float8)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT ON (given.n) given.n - 1, ST_X(places.geom), ST_Y(places.geom), places.node,
        places.snap_m
    FROM unnest(ids) WITH ORDINALITY AS given (place, n)
    JOIN ridedb_internal.places USING (place)
    ORDER BY given.n, places.id
$$;

-- After new streets: how many trips now have an end further from a stop node than their set allows.
CREATE OR REPLACE FUNCTION ridedb_internal.resnap_trips() RETURNS bigint
LANGUAGE sql AS $$
    WITH snapped AS MATERIALIZED (
        SELECT trips.set_id, trips.trip, start.node AS origin_node, start.snap_m AS origin_snap_m,
            coalesce(door.node, start.node) AS walk_node,
            coalesce(door.snap_m, start.snap_m) AS walk_snap_m,
            finish.node AS destination_node, finish.snap_m AS destination_snap_m,
            start.is_cut_off OR finish.is_cut_off AS is_cut_off
        FROM ridedb_internal.trips
        CROSS JOIN LATERAL ridedb_internal.snap(trips.origin) AS start
        LEFT JOIN LATERAL ridedb_internal.snap(trips.origin, 'walk') AS door ON true
        LEFT JOIN LATERAL ridedb_internal.snap(trips.destination) AS finish ON true
    ), moved AS (
        UPDATE ridedb_internal.trips
        SET origin_node = snapped.origin_node, origin_snap_m = snapped.origin_snap_m,
            origin_walk_node = snapped.walk_node, origin_walk_snap_m = snapped.walk_snap_m,
            destination_node = snapped.destination_node,
            destination_snap_m = snapped.destination_snap_m
        FROM snapped
        WHERE (snapped.set_id, snapped.trip) = (trips.set_id, trips.trip)
    )
    SELECT count(*)
    FROM snapped JOIN ridedb_internal.sets ON sets.id = snapped.set_id
    WHERE greatest(snapped.origin_snap_m, snapped.destination_snap_m) > sets.max_snap_m + 1e-6
        OR snapped.is_cut_off
$$;
