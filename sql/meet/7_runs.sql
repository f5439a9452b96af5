-- What `meet simulate` stores beside its plan. `parties` is the JSON that matchers/meet/plan.py
-- makes: each party's question with the live function's answer.

-- The line of each passenger's legs: walks along the streets, vehicles from stop to stop.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_draw_legs(parties jsonb, drop_off boolean)
RETURNS TABLE (party int, passenger bigint, seq bigint, line bytea, metres float8)
LANGUAGE sql STABLE AS $$
    WITH journeys AS MATERIALIZED (
        SELECT (facts ->> 'party')::int AS party, passenger, journey -> 'legs' AS legs,
            ARRAY[door.geom, (SELECT geom FROM ridedb_internal.nodes WHERE id = place.node)] AS ends,
            ARRAY[(SELECT node FROM ridedb_internal.snap(door.geom, 'walk')), place.node] AS end_nodes
        FROM jsonb_array_elements(parties) AS facts
        CROSS JOIN jsonb_array_elements(facts #> '{point, passengers}')
            WITH ORDINALITY AS listed (journey, passenger)
        CROSS JOIN ridedb_internal.lon_lat(
            (facts -> 'doors' -> passenger::int - 1 ->> 0)::float8,
            (facts -> 'doors' -> passenger::int - 1 ->> 1)::float8) AS door (geom)
        JOIN ridedb_internal.meet_points AS place ON place.name = journey ->> 'point'
    ), stops AS MATERIALIZED (
        SELECT DISTINCT ON (feed, stop_id) * FROM ridedb_internal.meet_stops
    ), legs AS MATERIALIZED (
        -- An end that is no stop is the door or the point.
        SELECT party, passenger, seq, leg ->> 'mode' = 'walk' AS is_walk, a.feed,
            leg ->> 'trip' AS trip, (leg ->> 'from_call')::int AS from_call,
            (leg ->> 'stops')::int AS calls,
            coalesce(a.geom, ends[1 + drop_off::int]) AS start,
            coalesce(b.geom, ends[2 - drop_off::int]) AS finish,
            CASE WHEN leg ? 'stays_seated'
                THEN lag(b.geom) OVER (PARTITION BY party, passenger ORDER BY seq) END AS seated_at,
            CASE WHEN NOT leg ? 'straight'
                THEN coalesce(a.node, end_nodes[1 + drop_off::int]) END AS source,
            coalesce(b.node, end_nodes[2 - drop_off::int]) AS target
        FROM journeys
        CROSS JOIN jsonb_array_elements(legs) WITH ORDINALITY AS listed (leg, seq)
        LEFT JOIN stops AS a
            ON (a.feed, a.stop_id) = (leg ->> 'from_feed', leg ->> 'from_stop_id')
        LEFT JOIN stops AS b
            ON (b.feed, b.stop_id) = (leg ->> 'to_feed', leg ->> 'to_stop_id')
    ), walks AS MATERIALIZED (
        SELECT source, target, ridedb_internal.path_line(source, path) AS geom
        FROM ridedb_internal.route_paths(
            'walk', ARRAY(SELECT source FROM legs WHERE is_walk AND source IS NOT NULL),
            ARRAY(SELECT target FROM legs WHERE is_walk AND source IS NOT NULL))
    ), drawn AS MATERIALIZED (
        SELECT party, passenger, seq, CASE WHEN is_walk
            THEN ST_MakeLine(ARRAY[start, walks.geom, finish])
            ELSE ST_MakeLine(ARRAY[seated_at] || ARRAY(
                SELECT (SELECT geom FROM ridedb_internal.feed_stops AS stops
                    WHERE (stops.feed_id, stops.seq) = (trips.feed_id, called.stop))
                FROM ridedb_internal.feed_trips AS trips,
                    unnest(trips.stops[from_call : from_call + calls])
                        WITH ORDINALITY AS called (stop, seq)
                WHERE trips.trip = legs.trip
                    AND trips.feed_id = (SELECT id FROM ridedb_internal.feeds WHERE name = legs.feed)
                ORDER BY called.seq))
        END AS geom
        -- Every walk has a leg. A full join is never planned as a loop over both.
        FROM legs FULL JOIN walks USING (source, target)
    )
    SELECT party, passenger, seq, ST_AsEWKB(geom), ST_Length(geom::geography) FROM drawn
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.meet_store_run(run int, parties jsonb) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts)
    SELECT run, 'meet_preparation', to_jsonb(prepared) - 'arguments'
    FROM ridedb_internal.meet_preparation AS prepared;

    INSERT INTO ridedb_internal.run_details (run_id, kind, trip, facts)
    SELECT run, 'meet_party', (facts ->> 'party') || '-driver', facts
    FROM jsonb_array_elements(parties) AS facts;

    WITH visits AS MATERIALIZED (
        SELECT visit ->> 'name' AS name, count(*) AS uses,
            date_part('hour', (visit ->> 'driver_arrives')::timestamptz AT TIME ZONE timezone) AS hour
        FROM jsonb_path_query(parties, '$[*].point') AS point,
            unnest(ARRAY[point, point -> 'then']) AS visit, ridedb_internal.region
        WHERE visit IS NOT NULL
        GROUP BY 1, 3
    )
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts, geom)
    SELECT run, 'meet_point', jsonb_build_object('name', name, 'uses', coalesce(uses, 0)), geom
    FROM ridedb_internal.meet_points
    LEFT JOIN (SELECT name, sum(uses) AS uses FROM visits GROUP BY name) AS used USING (name)
    UNION ALL
    SELECT run, 'meet_point_hour', to_jsonb(visits), NULL FROM visits;
$$;

CREATE OR REPLACE VIEW ridedb.meeting_points AS
SELECT id, run_id, facts ->> 'name' AS name, (facts ->> 'uses')::int AS uses,
    geom::geometry(Point, 4326) AS geom
FROM ridedb_internal.run_details
WHERE kind = 'meet_point';

SELECT ridedb_internal.describe_view(
    'ridedb.meeting_points', 'A point that simulated parties could meet at, and its use.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    name: The point's name.
    uses: Parties that meet there.
    geom: Where it is.
$$);

CREATE OR REPLACE VIEW ridedb.meeting_point_hours AS
SELECT id, run_id, facts ->> 'name' AS name, (facts ->> 'hour')::int AS hour,
    (facts ->> 'uses')::int AS uses
FROM ridedb_internal.run_details
WHERE kind = 'meet_point_hour';

SELECT ridedb_internal.describe_view(
    'ridedb.meeting_point_hours', 'The use of a meeting point in one hour of the day.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    name: The point's name.
    hour: The local hour in which the drivers arrive, from 0 to 23.
    uses: Parties that meet there in that hour; hours without any have no row.
$$);

CREATE OR REPLACE VIEW ridedb.meeting_parties AS
SELECT id, run_id, trip, jsonb_array_length(facts -> 'doors') AS passengers,
    facts ->> 'origin' AS origin, facts ->> 'destination' AS destination,
    to_timestamp((facts ->> 'at_s')::float8) AS depart_at, facts #>> '{point, name}' AS point,
    facts #>> '{point, then, name}' AS second_point,
    (facts #>> '{point, detour_s}')::float8 AS detour_s, times.travel_s, times.wait_s,
    (facts #>> '{point, total_s}')::float8 AS total_s,
    (facts #>> '{point, worst_s}')::float8 AS worst_s,
    facts #>> '{other_vote, name}' AS other_vote_point, facts ->> 'reason' AS reason
FROM ridedb_internal.run_details,
    LATERAL (
        SELECT avg((journey ->> 'travel_s')::float8), avg((journey ->> 'wait_s')::float8)
        FROM jsonb_array_elements(facts #> '{point, passengers}') AS journey
    ) AS times (travel_s, wait_s)
WHERE kind = 'meet_party';

SELECT ridedb_internal.describe_view(
    'ridedb.meeting_parties', 'A simulated driver and their passengers, and where they meet.', $$
    id: Unique number of the row.
    run_id: The run that it belongs to.
    trip: The driver's trip.
    passengers: How many passengers the party has.
    origin: The inlet by which the driver comes.
    destination: The inlet by which the driver leaves.
    depart_at: When the driver is at the origin.
    point: Where they meet; null if no point keeps the limits.
    second_point: Where the car stops next, with --stops 2.
    detour_s: Seconds that the meeting adds to the drive.
    travel_s: A passenger's seconds between door and point, on average.
    wait_s: A passenger's seconds of waiting at the point, on average.
    total_s: Everyone's seconds together: the score of the vote range.
    worst_s: The seconds of whoever is worst off: the score of the vote minimax.
    other_vote_point: The point that the other vote would choose.
    reason: Which limit or passenger ruled out every point.
$$);
