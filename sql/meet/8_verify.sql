-- What `verify` reads of a run and of the feeds. Nothing here is shared with the planner, not even
-- the calendar.

-- `ends` are the longitude and latitude of a leg's two ends. A walk has the nodes that it runs
-- between, and the straight steps to them.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_legs_to_verify(run int)
RETURNS TABLE (
    trip text, seq int, mode text, label text, depart_s float8, arrive_s float8, distance_m float8,
    from_stop int, to_stop int, ends float8[], from_node int, to_node int, steps_m float8
)
LANGUAGE sql STABLE AS $$
    SELECT trip, seq, mode, label, date_part('epoch', depart_at), date_part('epoch', arrive_at),
        distance_m, from_stop, to_stop,
        ARRAY[[ST_X(start), ST_Y(start)], [ST_X(finish), ST_Y(finish)]],
        coalesce(lag(to_node) OVER journey, a.node), coalesce(lead(from_node) OVER journey, b.node),
        a.snap_m + b.snap_m
    FROM ridedb.legs
    CROSS JOIN ST_StartPoint(geom) AS start
    CROSS JOIN ST_EndPoint(geom) AS finish
    LEFT JOIN ridedb_internal.snap(start, 'walk') AS a ON true
    LEFT JOIN ridedb_internal.snap(finish, 'walk') AS b ON true
    WHERE run_id = run
    WINDOW journey AS (PARTITION BY trip ORDER BY seq)
$$;

-- The trips of these ids and of their blocks. `days_s` has the moment from which a trip's seconds
-- count, for each service date on which it could be under way between two moments.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_trips_to_verify(
    ids text[], from_s float8, until_s float8
) RETURNS TABLE (
    feed text, trip text, line text, block text, stops int[], arrive_s int[], depart_s int[],
    may_board boolean[], may_alight boolean[], shifts_s int[], days_s float8[]
)
LANGUAGE sql STABLE AS $$
    WITH named AS MATERIALIZED (
        SELECT feed_id, trip, block FROM ridedb_internal.feed_trips WHERE trip IN (SELECT unnest(ids))
    )
    SELECT feeds.name, trip, line, block, stops, arrive_s, depart_s, may_board, may_alight, shifts_s,
        ARRAY(
            SELECT date_part('epoch', timezone(feeds.timezone, day + time '12:00')) - 12 * 3600
            FROM generate_series(floor(from_s / 86400)::int - 9, ceil(until_s / 86400)::int + 1) AS n,
                LATERAL (SELECT date '1970-01-01' + n) AS dated (day)
            WHERE CASE WHEN day = ANY(added) THEN true WHEN day = ANY(removed) THEN false
                ELSE day >= dates.first_date AND day <= dates.last_date
                    AND weekdays[extract(isodow FROM day)] END)
    FROM ridedb_internal.feed_trips AS trips
    JOIN ridedb_internal.feed_services AS dates USING (feed_id, service)
    JOIN ridedb_internal.feeds ON feeds.id = trips.feed_id
    WHERE (feed_id, trip) IN (SELECT feed_id, trip FROM named)
        OR (feed_id, block) IN (SELECT feed_id, block FROM named WHERE block IS NOT NULL)
$$;
