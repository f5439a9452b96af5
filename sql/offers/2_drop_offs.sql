-- Where each route passes each place. offer_routes says up to which walk route_drop_offs holds
-- them; beyond it, a question finds them afresh with the function that fills the table.

-- The drop-offs of these routes for places within a walk: of some categories, or with null of all.
-- `id + 0` keeps the planner from seeking a place's first row by walking the primary key.
CREATE OR REPLACE FUNCTION ridedb_internal.find_drop_offs(
    route_ids int[], walk text, limit_m float8, categories text[]
) RETURNS SETOF ridedb_internal.route_drop_offs
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN QUERY
    WITH reached AS MATERIALIZED (
        SELECT found.group_id AS route_id, found.node, found.metres, stop.along_m, stop.along_s
        FROM (
            SELECT array_agg(route_id) AS routes, array_agg(node) AS nodes, array_agg(seq) AS seqs
            FROM ridedb_internal.route_stops
            WHERE route_id = ANY(route_ids) AND find_drop_offs.walk = 'network'
        ) AS stops, ridedb_internal.walks_to_nearest(routes, nodes, seqs, limit_m) AS found,
            LATERAL (
                SELECT along_m, along_s FROM ridedb_internal.route_stops
                WHERE route_id = found.group_id AND seq = found.label
                OFFSET 0
            ) AS stop
    ), by_node AS (
        SELECT node, array_agg(route_id) AS routes, array_agg(metres) AS metres,
            array_agg(along_m) AS along_m, array_agg(along_s) AS along_s
        FROM reached
        GROUP BY node
    ), on_streets AS (
        SELECT unnest(routes) AS route_id, door.category, door.id, unnest(along_m) AS along_m,
            unnest(along_s) AS along_s, unnest(metres) + door.walk_snap_m AS walk_m
        FROM by_node, LATERAL (
            SELECT (SELECT min(id + 0) FROM ridedb_internal.places AS twin WHERE twin.place = places.place)
                AS id, category, walk_snap_m
            FROM ridedb_internal.places
            WHERE walk_node = by_node.node AND coalesce(category = ANY(categories), true)
            OFFSET 0
        ) AS door
    ), straight AS (
        SELECT route.id, near.category,
            (SELECT min(id + 0) FROM ridedb_internal.places WHERE place = near.place), ST_M(spot),
            ST_Z(spot), ST_Distance(spot, near.xy)
        FROM (
            -- A copy, or the line would be decompressed for every place.
            SELECT id, ST_Force4D(line) AS line FROM ridedb_internal.offer_routes
            WHERE id = ANY(route_ids) AND find_drop_offs.walk = 'straight' AND ST_Length(line) > 0
            OFFSET 0
        ) AS route, LATERAL (
            SELECT place, category, xy,
                ST_LineInterpolatePoint(line, ST_LineLocatePoint(line, xy)) AS spot
            FROM ridedb_internal.places
            WHERE xy && ST_Expand(line, limit_m + 1) AND coalesce(category = ANY(categories), true)
            OFFSET 0
        ) AS near
    )
    SELECT route_id, find_drop_offs.walk, category, array_agg(id), array_agg(along_m),
        array_agg(along_s), array_agg(walk_m)
    FROM (
        SELECT route_id, category COLLATE "C", id, along_m, along_s, walk_m
        FROM (TABLE on_streets UNION ALL TABLE straight) AS either
        WHERE walk_m <= limit_m + 1e-6
        ORDER BY 1, 2, 4
    ) AS ordered
    GROUP BY route_id, category;
END
$$;

-- Make sure that the drop-offs of these routes are stored for walks of up to limit_m.
CREATE OR REPLACE FUNCTION ridedb_internal.store_drop_offs(
    route_ids int[], walk text, limit_m float8
) RETURNS void
LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
    -- Locked, so that of two who want the same, one works and the other finds it done.
    lacking int[] := ARRAY(
        SELECT id FROM ridedb_internal.offer_routes
        WHERE id = ANY(route_ids)
            AND coalesce(CASE walk WHEN 'network' THEN network_m ELSE straight_m END, -1) < limit_m
        ORDER BY id
        FOR NO KEY UPDATE);
BEGIN
    IF lacking = '{}' THEN
        RETURN;
    END IF;
    DELETE FROM ridedb_internal.route_drop_offs AS old
    WHERE old.route_id = ANY(lacking) AND old.walk = walk;
    INSERT INTO ridedb_internal.route_drop_offs
    SELECT * FROM ridedb_internal.find_drop_offs(lacking, walk, limit_m, NULL);
    UPDATE ridedb_internal.offer_routes
    SET network_m = CASE walk WHEN 'network' THEN limit_m ELSE network_m END,
        straight_m = CASE walk WHEN 'straight' THEN limit_m ELSE straight_m END
    WHERE id = ANY(lacking);
END
$$;

-- Of these routes or of all: forget those that no offer takes, and make the others ready for the
-- live question's default walk. Every load ends with it.
CREATE OR REPLACE FUNCTION ridedb_internal.refresh_routes(route_ids int[] DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    default_walk_m CONSTANT float8 := 500;
    routes_at_once CONSTANT int := 150;
    unused int[];
BEGIN
    -- A writer who takes a route holds it until the commit, so look again once it is locked. Under
    -- one snapshot a second look would miss that writer's offer, and the route stays until a load.
    IF route_ids IS NULL OR current_setting('transaction_isolation') = 'read committed' THEN
        unused := ARRAY(
            SELECT id FROM ridedb_internal.offer_routes AS routes
            WHERE coalesce(id = ANY(route_ids), true)
                AND NOT EXISTS (SELECT FROM ridedb_internal.offers WHERE route_id = routes.id)
            FOR UPDATE SKIP LOCKED);
        unused := ARRAY(
            SELECT route FROM unnest(unused) AS route
            WHERE NOT EXISTS (SELECT FROM ridedb_internal.offers WHERE route_id = route));
    END IF;
    DELETE FROM ridedb_internal.route_drop_offs WHERE route_id = ANY(unused);
    DELETE FROM ridedb_internal.route_stops WHERE route_id = ANY(unused);
    DELETE FROM ridedb_internal.offer_routes WHERE id = ANY(unused);
    PERFORM ridedb_internal.store_drop_offs(array_agg(id), 'network', default_walk_m)
    FROM (
        SELECT id, row_number() OVER (ORDER BY source) / routes_at_once AS part
        FROM ridedb_internal.offer_routes
        WHERE coalesce(id = ANY(route_ids), true) AND network_m IS NULL
    ) AS stale
    GROUP BY part;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.outdate_drop_offs() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_OP = 'UPDATE' THEN
        PERFORM FROM (
            SELECT id, place, category, walk_node, walk_snap_m, xy::text FROM changed
            EXCEPT SELECT id, place, category, walk_node, walk_snap_m, xy::text FROM earlier
        ) AS moved;
    ELSE
        PERFORM FROM changed LIMIT 1;
    END IF;
    IF FOUND THEN
        UPDATE ridedb_internal.offer_routes SET network_m = NULL, straight_m = NULL
        WHERE network_m IS NOT NULL OR straight_m IS NOT NULL;
    END IF;
    RETURN NULL;
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb_internal.outdate_drop_offs FROM PUBLIC;

DROP TRIGGER IF EXISTS places_added ON ridedb_internal.places;
CREATE TRIGGER places_added AFTER INSERT ON ridedb_internal.places
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION ridedb_internal.outdate_drop_offs();

DROP TRIGGER IF EXISTS places_changed ON ridedb_internal.places;
CREATE TRIGGER places_changed AFTER UPDATE ON ridedb_internal.places
REFERENCING NEW TABLE AS changed OLD TABLE AS earlier
EXECUTE FUNCTION ridedb_internal.outdate_drop_offs();

DROP TRIGGER IF EXISTS places_removed ON ridedb_internal.places;
CREATE TRIGGER places_removed AFTER DELETE ON ridedb_internal.places
REFERENCING OLD TABLE AS changed EXECUTE FUNCTION ridedb_internal.outdate_drop_offs();
