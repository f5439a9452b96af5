-- Where made-up people can live and go. x and y are planar metres.

-- Every stop node, with the length of residential street that it stands for.
CREATE OR REPLACE FUNCTION ridedb_internal.stop_sites()
RETURNS TABLE (node int, x float8, y float8, lon float8, lat float8, residential_m float8)
LANGUAGE sql STABLE AS $$
    SELECT nodes.id, nodes.x, nodes.y, ST_X(nodes.geom), ST_Y(nodes.geom), coalesce(homes.metres, 0)
    FROM ridedb_internal.nodes
    LEFT JOIN (
        SELECT ends.node, sum(edges.length_m::numeric)::float8 / 2 AS metres
        FROM ridedb_internal.edges, LATERAL (VALUES (edges.source), (edges.target)) AS ends (node)
        WHERE edges.highway IN ('residential', 'living_street')
        GROUP BY ends.node
    ) AS homes ON homes.node = nodes.id
    WHERE nodes.is_stop
    ORDER BY nodes.id
$$;

-- The places that serve an activity, each once.
CREATE OR REPLACE FUNCTION ridedb_internal.activity_sites(activity text)
RETURNS TABLE (node int, x float8, y float8, lon float8, lat float8, snap_m float8, place text)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT ON (places.place COLLATE "C")
        places.node, nodes.x, nodes.y, ST_X(places.geom), ST_Y(places.geom), places.snap_m,
        places.place
    FROM ridedb_internal.categories_of(activity)
    JOIN ridedb_internal.places USING (category)
    JOIN ridedb_internal.nodes ON nodes.id = places.node
    ORDER BY places.place COLLATE "C", places.category
$$;

-- A set's stays, in order. Given a date, each day is moved to it and keeps its times of day.
CREATE OR REPLACE FUNCTION ridedb_internal.sample_stays(set_id int, on_date date)
RETURNS TABLE (
    person text, seq int, activity text, place text, mode text, zone text, weight float8,
    arrive_s float8, depart_s float8, fixed_time float8, fixed_place float8,
    node int, x float8, y float8, lon float8, lat float8, snap_m float8
) LANGUAGE sql STABLE AS $$
    SELECT stays.person, stays.seq, stays.activity, stays.place, stays.mode, stays.zone,
        stays.weight,
        extract(epoch FROM stays.arrive_at + moved.by)::float8,
        extract(epoch FROM stays.depart_at + moved.by)::float8,
        stays.fixed_time::int::float8, stays.fixed_place::int::float8,
        stays.node, nodes.x, nodes.y, ST_X(stays.geom), ST_Y(stays.geom), stays.snap_m
    FROM ridedb_internal.stays
    JOIN ridedb_internal.nodes ON nodes.id = stays.node
    JOIN ridedb_internal.stays AS first
        ON (first.set_id, first.person, first.seq) = (stays.set_id, stays.person, 0),
    LATERAL (SELECT make_interval(days => coalesce(on_date - first.depart_at::date, 0))) AS moved (by)
    WHERE stays.set_id = sample_stays.set_id
    ORDER BY stays.person COLLATE "C", stays.seq
$$;

-- A point that a user typed, as a site.
CREATE OR REPLACE FUNCTION ridedb_internal.typed_site(lon float8, lat float8, what text)
RETURNS TABLE (node int, lon float8, lat float8, snap_m float8)
LANGUAGE sql STABLE AS $$
    SELECT found.node, $1, $2, found.snap_m
    FROM ridedb_internal.locate(ridedb_internal.lon_lat($1, $2), what) AS found
$$;

-- The places that people choose freely: all but those that only serve fixed activities. Of
-- OpenStreetMap's, which include car parks and benches, only those that serve a listed one.
CREATE OR REPLACE FUNCTION ridedb_internal.flexible_sites()
RETURNS TABLE (node int, x float8, y float8, lon float8, lat float8, snap_m float8, place text)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT ON (place COLLATE "C")
        node, ST_X(xy), ST_Y(xy), ST_X(geom), ST_Y(geom), snap_m, place
    FROM ridedb_internal.places
    WHERE category NOT IN (
        SELECT lower(category) FROM ridedb.activities GROUP BY 1 HAVING bool_and(fixed_place))
        AND (source <> 'osm' OR category IN (SELECT lower(category) FROM ridedb.activities))
    ORDER BY place COLLATE "C", category
$$;

-- The ends of a set's offers, and their local times of day.
CREATE OR REPLACE FUNCTION ridedb_internal.sample_offers(set_id int)
RETURNS TABLE (x float8, y float8, to_x float8, to_y float8, depart_s float8)
LANGUAGE sql STABLE AS $$
    SELECT ST_X(a), ST_Y(a), ST_X(b), ST_Y(b), date_part('epoch', coalesce(depart_time, depart_at::time))
    FROM ridedb_internal.offers, ridedb_internal.to_plane(origin) AS a,
        ridedb_internal.to_plane(destination) AS b
    WHERE offers.set_id = sample_offers.set_id
    ORDER BY offers.id
$$;
