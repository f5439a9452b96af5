-- What `match schedules` adds to a map.

CREATE OR REPLACE VIEW ridedb.path_areas AS
SELECT id, run_id, trip, facts ->> 'person' AS person,
    (facts ->> 'free_flow_s')::float8 AS free_flow_s, geom::geometry(Polygon, 4326) AS geom
FROM ridedb_internal.run_details
WHERE kind = 'path_area';

SELECT ridedb_internal.describe_view(
    'ridedb.path_areas',
    'The potential path area of a chain of trips: no place outside it fits their time.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    trip: The chain's first trip to a flexible activity.
    person: Whose chain it is.
    free_flow_s: Seconds of driving in free flow that the chain's windows allow.
    geom: An ellipse around the chain's two ends, cut off 20 km outside the region.
$$);
