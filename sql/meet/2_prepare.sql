-- The geography of `meet prepare`: stops, walks, candidate points and a day's vehicles.

-- Timetables count whole seconds, so walks are rounded up to them.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_walk_s(metres float8, speed_mps float8) RETURNS int
LANGUAGE sql IMMUTABLE AS $$
    SELECT ceil(metres / speed_mps - 1e-6)::int
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.meet_clear() RETURNS void
LANGUAGE sql AS $$
    -- Not TRUNCATE: live questions go on reading the earlier preparation until this one commits.
    DELETE FROM ridedb_internal.meet_preparation;
    DELETE FROM ridedb_internal.meet_inlets;
    DELETE FROM ridedb_internal.meet_points;
    DELETE FROM ridedb_internal.meet_drives;
    DELETE FROM ridedb_internal.meet_homes;
    DELETE FROM ridedb_internal.meet_stops;
    DELETE FROM ridedb_internal.meet_changes;
    DELETE FROM ridedb_internal.meet_walks;
    DELETE FROM ridedb_internal.meet_doors;
    DELETE FROM ridedb_internal.meet_vehicles;
    DELETE FROM ridedb_internal.meet_links;
    DELETE FROM ridedb_internal.meet_clocks;
    DELETE FROM ridedb_internal.meet_connections;
$$;

CREATE OR REPLACE VIEW ridedb_internal.numbered_stops AS
SELECT (row_number() OVER (ORDER BY feeds.name, stops.seq) - 1)::int AS stop, stops.feed_id,
    stops.seq, feeds.name AS feed, stops.stop AS stop_id, stops.name, stops.geom
FROM ridedb_internal.feed_stops AS stops
JOIN ridedb_internal.feeds ON feeds.id = stops.feed_id;

CREATE OR REPLACE FUNCTION ridedb_internal.meet_store_stops(max_snap_m float8) RETURNS void
LANGUAGE sql AS $$
    WITH snapped AS MATERIALIZED (
        SELECT stops.*, nearest.node, nearest.snap_m, ridedb_internal.to_plane(stops.geom) AS xy
        FROM ridedb_internal.numbered_stops AS stops
        LEFT JOIN ridedb_internal.snap(stops.geom, 'walk') AS nearest
            ON nearest.snap_m <= max_snap_m + 1e-6
    ), clustered AS (
        SELECT stop, xy, ST_ClusterDBSCAN(xy, 100, 1) OVER (ORDER BY stop
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS cluster
        FROM snapped
        WHERE node IS NOT NULL
    ), measured AS (
        -- A chain of stops is cut into pieces of about 250 m.
        SELECT cluster,
            greatest(1, ceil(ST_Length(ST_BoundingDiagonal(ST_Collect(xy))) / 250))::int AS pieces
        FROM clustered
        GROUP BY cluster
    ), split AS (
        SELECT stop, cluster, ST_ClusterKMeans(xy, pieces) OVER (PARTITION BY cluster) AS piece
        FROM clustered JOIN measured USING (cluster)
    )
    INSERT INTO ridedb_internal.meet_stops
    SELECT stop, feed, stop_id, name, node, snap_m, entry.entry_node, geom
    FROM snapped
    LEFT JOIN (SELECT stop, dense_rank() OVER (ORDER BY cluster, piece) AS entry_node FROM split)
        AS entry USING (stop)
    ORDER BY stop;

    ANALYZE ridedb_internal.meet_stops;
$$;

-- The changes between stops, and the homes and doors near them, from one search around each stop.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_store_changes(
    max_walk_m float8, change_s float8, speed_mps float8
) RETURNS void
LANGUAGE sql SET enable_nestloop = off SET enable_mergejoin = off AS $$
    WITH reached AS MATERIALIZED (
        SELECT found.source, found.node, found.metres
        FROM (
            SELECT array_agg(node) AS nodes, array_agg(max_walk_m - snap_m) AS limits
            FROM ridedb_internal.meet_stops WHERE node IS NOT NULL
        ) AS stops, ridedb_internal.reach('walk', stops.nodes, stops.limits) AS found
    ), served AS MATERIALIZED (
        SELECT id AS node, id IN (
            SELECT unnest(ARRAY[source, target]) FROM ridedb_internal.edges
            WHERE highway IN ('residential', 'living_street')) AS is_residential
        FROM ridedb_internal.nodes
        WHERE is_stop AND is_walkable AND id IN (SELECT node FROM reached)
    ), homes AS (
        INSERT INTO ridedb_internal.meet_homes
        SELECT node FROM served
        WHERE is_residential OR NOT EXISTS (SELECT FROM served WHERE is_residential)
    ), doors AS (
        INSERT INTO ridedb_internal.meet_doors (node, stops, metres)
        SELECT reached.node, array_agg(stop), array_agg(metres + snap_m)
        FROM reached JOIN ridedb_internal.meet_stops ON meet_stops.node = reached.source
        WHERE metres + snap_m <= max_walk_m + 1e-6
        GROUP BY reached.node
    ), walks AS MATERIALIZED (
        SELECT a.stop, b.stop AS to_stop, walk.metres
        FROM reached
        JOIN ridedb_internal.meet_stops AS b ON b.node = reached.node
        JOIN ridedb_internal.meet_stops AS a ON a.node = reached.source,
            LATERAL (SELECT CASE WHEN (a.feed, a.stop_id) = (b.feed, b.stop_id) THEN 0
                ELSE a.snap_m + b.snap_m + reached.metres END) AS walk (metres)
        WHERE walk.metres <= max_walk_m + 1e-6
    ), rules AS MATERIALIZED (
        SELECT a.stop, b.stop AS to_stop, transfers.seconds, is_untimed,
            ST_Distance(a.geom::geography, b.geom::geography) AS straight_m
        FROM ridedb_internal.feed_transfers AS transfers
        JOIN ridedb_internal.numbered_stops AS a
            ON (a.feed_id, a.seq) = (transfers.feed_id, transfers.from_stop)
        JOIN ridedb_internal.numbered_stops AS b
            ON (b.feed_id, b.seq) = (transfers.feed_id, transfers.to_stop)
    ), timed AS MATERIALIZED (
        -- The feed's own transfer holds where the streets know of no such walk.
        SELECT stop, to_stop, way.metres, walks.metres IS NULL AS is_straight,
            CASE WHEN NOT is_untimed THEN rules.seconds ELSE greatest(ceil(change_s - 1e-6),
                ridedb_internal.meet_walk_s(way.metres, speed_mps)) END AS seconds
        FROM walks FULL JOIN rules USING (stop, to_stop),
            coalesce(walks.metres, straight_m) AS way (metres)
        WHERE walks.metres IS NOT NULL OR rules.seconds IS NOT NULL
    ), both_ways AS (
        SELECT stop, to_stop, coalesce(there.metres, back.metres) AS metres, there.seconds,
            back.seconds AS back_seconds, coalesce(there.is_straight, back.is_straight) AS is_straight
        FROM timed AS there FULL JOIN timed AS back (to_stop, stop) USING (stop, to_stop)
    )
    INSERT INTO ridedb_internal.meet_changes
    SELECT stop, row_number() OVER (PARTITION BY stop ORDER BY metres, to_stop), to_stop, metres,
        seconds, back_seconds, is_straight
    FROM both_ways;
$$;

-- The stops within a walk of each node, which is numbered from 1 as in the array.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_stops_near(nodes int[], max_walk_m float8)
RETURNS TABLE (seq bigint, stop int, metres float8)
LANGUAGE sql STABLE AS $$
    SELECT given.seq, stops.stop, found.metres + stops.snap_m
    FROM ridedb_internal.reach(
        'walk', nodes, array_fill(max_walk_m, ARRAY[cardinality(nodes)])) AS found
    JOIN ridedb_internal.meet_stops AS stops USING (node)
    JOIN unnest(nodes) WITH ORDINALITY AS given (node, seq) ON given.node = found.source
    WHERE found.metres + stops.snap_m <= max_walk_m + 1e-6
$$;

-- Fuel stations and free public car parks. One far from a stop node is behind a gate or in a field.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_found_points(max_snap_m float8)
RETURNS TABLE (name text, lon float8, lat float8, node int)
LANGUAGE sql STABLE AS $$
    SELECT coalesce(found.name, format('%s %s',
            CASE found.category WHEN 'fuel' THEN 'Fuel station' ELSE 'Car park' END,
            regexp_replace(ridedb_internal.whereabouts(nodes.geom), '^(?!near )', 'at '))),
        ST_X(found.geom), ST_Y(found.geom), found.node
    FROM (
        SELECT DISTINCT ON (place) * FROM ridedb_internal.places
        WHERE category IN ('fuel', 'parking') AND NOT is_restricted
            AND snap_m <= least(max_snap_m, 200) + 1e-6
        ORDER BY place, category
    ) AS found
    JOIN ridedb_internal.nodes ON nodes.id = found.node
    WHERE nodes.is_walkable
    ORDER BY found.place
$$;

-- Up to so many street nodes, spread over the entry nodes by k-means.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_spread_origins(most int) RETURNS SETOF int
LANGUAGE sql STABLE AS $$
    WITH entries AS (
        SELECT nodes.id, nodes.xy, least(most, count(*) OVER ())::int AS parts
        FROM ridedb_internal.nodes
        WHERE id IN (SELECT min(node) FROM ridedb_internal.meet_stops GROUP BY entry_node)
        ORDER BY id
    ), clustered AS (
        SELECT id, xy, ST_ClusterKMeans(xy, parts) OVER () AS part FROM entries
    )
    SELECT DISTINCT ON (part) id
    FROM clustered
    JOIN (SELECT part, ST_Centroid(ST_Collect(xy)) AS middle FROM clustered GROUP BY part)
        AS parts USING (part)
    ORDER BY part, ST_Distance(xy, middle), id
$$;

-- The vehicles that serve these streets, and where passengers may stay seated between them.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_store_vehicles(day date, from_s float8, until_s float8)
RETURNS void
LANGUAGE sql SET enable_nestloop = off AS $$
    WITH RECURSIVE trips AS MATERIALIZED (
        SELECT trips.*, feed.name AS feed,
            ARRAY(SELECT feed.first_stop + unnest(trips.stops)) AS numbers
        FROM ridedb_internal.feed_trips AS trips
        JOIN (
            SELECT feed_id, feed AS name, min(stop) AS first_stop
            FROM ridedb_internal.numbered_stops GROUP BY feed_id, feed
        ) AS feed USING (feed_id)
    ), runs AS MATERIALIZED (
        SELECT row_number() OVER (ORDER BY feed, trip, zero_s) AS run, *,
            zero_s + depart_s[1] AS start_s, zero_s + arrive_s[cardinality(stops)] AS end_s,
            numbers[1] AS first_stop, numbers[cardinality(stops)] AS last_stop,
            EXISTS (
                SELECT FROM unnest(numbers) AS called (stop)
                WHERE (SELECT node FROM ridedb_internal.meet_stops WHERE stop = called.stop)
                    IS NOT NULL) AS is_local
        FROM ridedb_internal.vehicles_between(from_s, until_s) JOIN trips USING (feed_id, trip)
    ), named AS MATERIALIZED (
        -- The linked trip's next departure, which may be of the next service day.
        SELECT DISTINCT ON (a.run, b.trip) a.run AS earlier, b.run AS later
        FROM ridedb_internal.feed_links AS link
        JOIN runs AS a ON (a.feed_id, a.trip) = (link.feed_id, link.from_trip)
        JOIN runs AS b ON (b.feed_id, b.trip) = (link.feed_id, link.to_trip)
        WHERE may_stay AND b.start_s BETWEEN a.end_s AND a.end_s + 12 * 3600 AND b.end_s > a.start_s
        ORDER BY a.run, b.trip, b.start_s
    ), in_blocks AS MATERIALIZED (
        SELECT feed_id, run AS earlier, lead(run) OVER block AS later, trip AS from_trip,
            lead(trip) OVER block AS to_trip, last_stop, lead(first_stop) OVER block AS next_stop,
            lead(start_s) OVER block >= end_s AND lead(end_s) OVER block > start_s AS is_in_turn
        FROM runs
        WHERE block IS NOT NULL
        WINDOW block AS (PARTITION BY feed_id, block, service_day ORDER BY start_s, end_s, run)
    ), links AS MATERIALIZED (
        TABLE named
        UNION ALL
        SELECT earlier, later
        FROM in_blocks
        JOIN ridedb_internal.meet_stops AS a ON a.stop = last_stop
        JOIN ridedb_internal.meet_stops AS b ON b.stop = next_stop
        LEFT JOIN ridedb_internal.feed_links AS link USING (feed_id, from_trip, to_trip)
        -- Over a longer way the vehicle runs empty.
        WHERE is_in_turn AND ST_DWithin(a.geom::geography, b.geom::geography, 200)
            AND link.may_stay IS NOT false
            AND NOT EXISTS (SELECT FROM named WHERE named.earlier = in_blocks.earlier)
    ), from_here AS (
        SELECT run FROM runs WHERE is_local
        UNION SELECT later FROM from_here JOIN links ON earlier = run
    ), to_here AS (
        SELECT run FROM runs WHERE is_local
        UNION SELECT earlier FROM to_here JOIN links ON later = run
    ), kept AS MATERIALIZED (
        SELECT runs.*, sum(cardinality(stops)) OVER (ORDER BY run ROWS UNBOUNDED PRECEDING)
            - cardinality(stops) AS first_call
        FROM runs JOIN (TABLE from_here INTERSECT TABLE to_here) AS useful USING (run)
    ), vehicles AS (
        INSERT INTO ridedb_internal.meet_vehicles
        SELECT day, first_call, feed, trip, line, headsign, zero_s, numbers, arrive_s, depart_s,
            may_board, may_alight
        FROM kept
    )
    INSERT INTO ridedb_internal.meet_links
    SELECT day, a.first_call, b.first_call
    FROM links JOIN kept AS a ON a.run = earlier JOIN kept AS b ON b.run = later;
$$;

-- Once inlets and points are stored: the walks and drives between them, and the preparation's row.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_finish(
    digest text, arguments text, max_walk_m float8, change_s float8, speed_mps float8,
    longest_journey_s float8
) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    points int[] := ARRAY(SELECT node FROM ridedb_internal.meet_points ORDER BY point);
    sources int[] := ARRAY(
        SELECT unnest(points) UNION SELECT in_node FROM ridedb_internal.meet_inlets);
    targets int[] := ARRAY(
        SELECT unnest(points) UNION SELECT out_node FROM ridedb_internal.meet_inlets);
BEGIN
    INSERT INTO ridedb_internal.meet_walks
    SELECT * FROM ridedb_internal.meet_stops_near(points, max_walk_m);

    INSERT INTO ridedb_internal.meet_doors (node, points, metres)
    SELECT found.node, array_agg(point), array_agg(found.metres)
    FROM ridedb_internal.reach(
        'walk', points, array_fill(max_walk_m, ARRAY[cardinality(points)])) AS found
    JOIN ridedb_internal.meet_points ON meet_points.node = found.source
    GROUP BY found.node;

    INSERT INTO ridedb_internal.meet_drives
    SELECT sources[source_seq], targets[target_seq], seconds
    FROM ridedb_internal.route_table('drive', sources, targets);

    INSERT INTO ridedb_internal.meet_preparation
    SELECT md5(digest || streets_version || feeds), streets_version, feeds, arguments, max_walk_m,
        change_s, speed_mps, longest_journey_s
    FROM ridedb_internal.region, ridedb_internal.feeds_version() AS feeds;

    ANALYZE ridedb_internal.meet_preparation, ridedb_internal.meet_inlets,
        ridedb_internal.meet_points, ridedb_internal.meet_drives, ridedb_internal.meet_homes,
        ridedb_internal.meet_changes, ridedb_internal.meet_walks, ridedb_internal.meet_clocks,
        ridedb_internal.meet_doors (node), ridedb_internal.meet_vehicles (day, first_call),
        ridedb_internal.meet_links, ridedb_internal.meet_connections (clock, stop, point);
END
$$;
