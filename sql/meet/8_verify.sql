-- A run's legs beside what the feeds and streets say of them, found by place and time alone.

-- `ends` are the longitude and latitude of a leg's two ends. A walk has the nodes that it runs
-- between and the straight steps to them. A transit leg has {feed, first stop, last stop} of each
-- vehicle that can be boarded and left where and when it says, on the line that it names.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_legs_to_verify(run int)
RETURNS TABLE (
    trip text, seq int, mode text, depart_s float8, arrive_s float8, distance_m float8,
    from_stop int, to_stop int, ends float8[], from_node int, to_node int, steps_m float8,
    served_by int[]
)
LANGUAGE sql STABLE SET enable_nestloop = off SET enable_mergejoin = off AS $$
    WITH legs AS MATERIALIZED (
        SELECT legs.*, date_part('epoch', depart_at) AS depart_s,
            date_part('epoch', arrive_at) AS arrive_s,
            ST_StartPoint(geom) AS start, ST_EndPoint(geom) AS finish,
            a.node AS start_node, b.node AS finish_node, a.snap_m + b.snap_m AS steps_m,
            lag(to_node) OVER journey AS left_car_at, lead(from_node) OVER journey AS meets_car_at
        FROM ridedb.legs
        LEFT JOIN ridedb_internal.snap(ST_StartPoint(geom), 'walk') AS a ON true
        LEFT JOIN ridedb_internal.snap(ST_EndPoint(geom), 'walk') AS b ON true
        WHERE run_id = run
        WINDOW journey AS (PARTITION BY trip ORDER BY seq)
    ), vehicles AS MATERIALIZED (
        SELECT trips.*, zero_s
        FROM ridedb_internal.vehicles_between(
            (SELECT min(depart_s) FROM legs), (SELECT max(arrive_s) FROM legs))
        JOIN ridedb_internal.feed_trips AS trips USING (feed_id, trip)
    ), calls AS MATERIALIZED (
        SELECT called.*, ST_X(stops.geom) AS lon, ST_Y(stops.geom) AS lat
        FROM (
            SELECT feed_id, trip, zero_s, line, generate_subscripts(stops, 1) AS seq,
                unnest(stops) AS stop, (zero_s + unnest(arrive_s))::float8 AS arrive_s,
                (zero_s + unnest(depart_s))::float8 AS depart_s, unnest(may_board) AS may_board,
                unnest(may_alight) AS may_alight
            FROM vehicles
        ) AS called
        JOIN ridedb_internal.feed_stops AS stops
            ON (stops.feed_id, stops.seq) = (called.feed_id, called.stop)
    ), boarded AS MATERIALIZED (
        SELECT legs.id, legs.finish, legs.arrive_s, calls.feed_id, calls.trip, calls.zero_s,
            calls.seq, calls.stop
        FROM legs JOIN calls
            ON (calls.lon, calls.lat, calls.depart_s) = (ST_X(start), ST_Y(start), legs.depart_s)
        WHERE mode = 'transit' AND may_board AND starts_with(label, calls.line || ' from ')
    ), served AS MATERIALIZED (
        SELECT boarded.id, array_agg(ARRAY[calls.feed_id, boarded.stop, calls.stop]) AS served_by
        FROM boarded JOIN calls USING (feed_id, trip, zero_s, arrive_s)
        WHERE may_alight AND calls.seq > boarded.seq AND (lon, lat) = (ST_X(finish), ST_Y(finish))
        GROUP BY boarded.id
    )
    SELECT trip, seq, mode, depart_s, arrive_s, distance_m, from_stop, to_stop,
        ARRAY[[ST_X(start), ST_Y(start)], [ST_X(finish), ST_Y(finish)]],
        coalesce(left_car_at, start_node), coalesce(meets_car_at, finish_node), steps_m, served_by
    FROM legs
    LEFT JOIN served USING (id)
$$;
