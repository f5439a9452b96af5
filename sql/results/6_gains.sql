-- Who gains: what a run gives the trips of each zone and hour. Zones are those loaded now, so that
-- they can be drawn after the run.

-- A trip counts in one zone of each source, even on a border. Its hour is on the run's clocks.
CREATE OR REPLACE FUNCTION ridedb_internal.gains(run int, by_zone boolean, by_hour boolean)
RETURNS TABLE (
    id bigint, zone_id int, trip_end text, hour int, trips int, served_share float8,
    shared_share float8, mean_wait_s float8, mean_delay_s float8
)
LANGUAGE sql STABLE AS $$
    WITH own AS NOT MATERIALIZED (
        SELECT * FROM ridedb.matches
        WHERE run_id = run AND (NOT by_zone OR EXISTS (SELECT FROM ridedb_internal.zones))
    ), side AS MATERIALIZED (
        SELECT min(from_node) = max(from_node) AND min(to_node) <> max(to_node) AS is_destination
        FROM own
    ), waits AS MATERIALIZED (
        SELECT (inputs -> 'wait_sign')::int AS later FROM ridedb.runs WHERE runs.id = run
    ), placed AS MATERIALIZED (
        SELECT ride_id, shared, wait_s, delay_s, is_destination,
            -- Or whoever waits past the hour would count in the next. Waits are rounded.
            depart_at - make_interval(secs => coalesce(later * wait_s, 0) - 0.001) AS asked_at,
            CASE WHEN is_destination THEN coalesce(to_node, from_node) ELSE from_node END AS node,
            CASE WHEN is_destination THEN ST_EndPoint(geom) ELSE ST_StartPoint(geom) END AS spot
        FROM own, side, waits
    ), held AS MATERIALIZED (
        SELECT node, min(zones.id) AS zone_id
        FROM (SELECT DISTINCT ON (node) node, spot FROM placed WHERE by_zone) AS spots
        JOIN ridedb_internal.zones ON ST_Intersects(zones.geom, spot)
        GROUP BY node, zones.source
    )
    SELECT (run::bigint << 36) + (coalesce(zone_id, 0)::bigint << 5) + coalesce(hour, 24), zone_id,
        CASE WHEN is_destination THEN 'destination' ELSE 'origin' END, hour, count(*)::int,
        count(ride_id)::float8 / count(*), count(*) FILTER (WHERE shared)::float8 / count(*),
        avg(wait_s) FILTER (WHERE ride_id IS NOT NULL),
        avg(delay_s) FILTER (WHERE ride_id IS NOT NULL)
    FROM (
        SELECT placed.*, zone_id, CASE WHEN by_hour THEN date_part('hour', asked_at AT TIME ZONE (
            SELECT timezone FROM ridedb.runs WHERE runs.id = run))::int END AS hour
        FROM placed LEFT JOIN held USING (node)
    ) AS sorted
    GROUP BY zone_id, hour, is_destination
$$;

CREATE OR REPLACE VIEW ridedb.gains_by_zone AS
SELECT gains.id, runs.id AS run_id, zones.source, zones.zone,
    coalesce(zones.name, zones.zone) AS name, trip_end, trips, served_share, shared_share,
    mean_wait_s, mean_delay_s, zones.geom::geometry(MultiPolygon, 4326) AS geom
FROM ridedb.runs
CROSS JOIN LATERAL ridedb_internal.gains(runs.id, true, false) AS gains
LEFT JOIN ridedb_internal.zones ON zones.id = zone_id;

CREATE OR REPLACE VIEW ridedb.gains_by_hour AS
SELECT gains.id, runs.id AS run_id, hour, trips, served_share, shared_share, mean_wait_s,
    mean_delay_s
FROM ridedb.runs
CROSS JOIN LATERAL ridedb_internal.gains(runs.id, false, true) AS gains;

CREATE OR REPLACE VIEW ridedb.gains_by_zone_and_hour AS
SELECT gains.id, runs.id AS run_id, zones.source, zones.zone,
    coalesce(zones.name, zones.zone) AS name, trip_end, hour, trips, served_share, shared_share,
    mean_wait_s, mean_delay_s
FROM ridedb.runs
CROSS JOIN LATERAL ridedb_internal.gains(runs.id, true, true) AS gains
LEFT JOIN ridedb_internal.zones ON zones.id = zone_id;

SELECT ridedb_internal.describe_view(name::regclass, about, own_columns || $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    trips: How many trips there are.
    served_share: The share of them that have a ride, shared or not, from 0 to 1.
    shared_share: The share of them that share a vehicle.
    mean_wait_s: The mean of matches.wait_s over those that have a ride.
    mean_delay_s: The mean of matches.delay_s over those that have a ride.
$$)
FROM (
    VALUES ($$
        source: The file or table that brought the zone. Trips count once in each.
        zone: The zone's id.
        name: Its name, or else its id. Null in the row of the trips that are in no zone.
        trip_end: Which end of a trip counts: origin, or destination where all start at one point.
    $$, $$
        hour: In which they would have set out without a wait, from 0 to 23; null if they have no time.
    $$)
) AS columns (of_zone, of_hour), LATERAL (
    VALUES
        ('ridedb.gains_by_zone', 'What a run gives the trips of a zone that is loaded now.',
            of_zone || E'\ngeom: The zone.\n'),
        ('ridedb.gains_by_hour', 'What a run gives the trips of an hour of the day.', of_hour),
        ('ridedb.gains_by_zone_and_hour', 'What a run gives the trips of a zone in an hour.',
            of_zone || of_hour)
) AS views (name, about, own_columns);
