-- How far each trip of a run was willing to walk, for maps.

-- The outline of what lies within limits_m[i] on foot of nodes[i]. A limit of 0 has no area.
CREATE OR REPLACE FUNCTION ridedb_internal.store_walk_areas(
    run int, trips text[], nodes int[], limits_m float8[]
) RETURNS void
LANGUAGE sql AS $$
    WITH wanted AS MATERIALIZED (
        SELECT * FROM unnest(trips, nodes, limits_m) WITH ORDINALITY AS given (trip, node, limit_m, n)
        WHERE limit_m > 0
    ), areas AS MATERIALIZED (
        SELECT alike.limit_m, near.source AS node, ridedb_internal.outline(array_agg(near.node)) AS geom
        FROM (SELECT limit_m, array_agg(node) AS starts FROM wanted GROUP BY limit_m) AS alike,
            ridedb_internal.reach(
                'walk', starts, array_fill(limit_m, ARRAY[cardinality(starts)])) AS near
        GROUP BY alike.limit_m, near.source
    )
    INSERT INTO ridedb_internal.run_details (run_id, kind, trip, facts, geom)
    SELECT run, 'walk_area', trip, jsonb_build_object('max_walk_m', limit_m), geom
    FROM wanted JOIN areas USING (node, limit_m)
    ORDER BY n
$$;

CREATE OR REPLACE VIEW ridedb.walk_areas AS
SELECT area.id, area.run_id, matches.ride_id, area.trip, matches.depart_at, matches.arrive_at,
    (area.facts ->> 'max_walk_m')::float8 AS max_walk_m,
    area.geom::geometry(MultiPolygon, 4326) AS geom
FROM ridedb_internal.run_details AS area
JOIN ridedb.matches USING (run_id, trip)
WHERE area.kind = 'walk_area';

SELECT ridedb_internal.describe_view(
    'ridedb.walk_areas', 'The streets within a trip''s walk of its door.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    ride_id: The last ride that the trip uses.
    trip: The trip.
    depart_at: When the trip sets out.
    arrive_at: When it arrives.
    max_walk_m: Metres that it may walk.
    geom: An outline around the street nodes within that walk.
$$);
