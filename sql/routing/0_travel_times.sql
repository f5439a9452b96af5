-- Routing knows only free flow. Congestion is applied here, as by ridedb/db/travel_times.py.

CREATE OR REPLACE FUNCTION ridedb_internal.driving_s(free_flow_s float8, speed_share float8)
RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT free_flow_s / speed_share
$$;

-- A share for each hour of the week from Monday on; or, where none is loaded, one for all.
CREATE OR REPLACE FUNCTION ridedb_internal.loaded_speeds(times float8 DEFAULT 1) RETURNS float8[]
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN EXISTS (SELECT FROM ridedb.speeds) THEN ARRAY(
        SELECT times * coalesce(share, 1)
        FROM generate_series(0, 167) AS n LEFT JOIN ridedb.speeds ON (day - 1) * 24 + hour = n
        ORDER BY n
    ) ELSE ARRAY[times] END
$$;

-- Of such shares, the one at a time on the region's clocks, in seconds since Thursday 1 January 1970.
CREATE OR REPLACE FUNCTION ridedb_internal.speed_at(speeds float8[], local_s float8) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE cardinality(speeds) WHEN 1 THEN speeds[1]
        ELSE speeds[1 + (floor(local_s / 3600)::bigint % 168 + 240) % 168] END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.local_s(moment timestamptz) RETURNS float8
LANGUAGE sql STABLE AS $$
    SELECT date_part('epoch', moment AT TIME ZONE timezone) FROM ridedb_internal.region
$$;

CREATE OR REPLACE FUNCTION ridedb.arrival(depart_at timestamptz, free_flow_s float8)
RETURNS timestamptz
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    speeds float8[] := ridedb_internal.loaded_speeds();
    now_s float8 := date_part('epoch', depart_at);
    local_s float8;
    hour_left_s float8;
    share float8;
BEGIN
    IF NOT (isfinite(depart_at) AND free_flow_s BETWEEN 0 AND 1e6) THEN
        RAISE EXCEPTION 'A drive needs a finite departure, and 0 to 1,000,000 seconds.'
            USING HINT = 'Give the seconds of ridedb.route or ridedb.drive_costs.';
    END IF;
    LOOP
        local_s := ridedb_internal.local_s(to_timestamp(now_s));
        share := ridedb_internal.speed_at(speeds, local_s);
        hour_left_s := 3600 * (floor(local_s / 3600) + 1) - local_s;
        EXIT WHEN (free_flow_s > hour_left_s * share) IS NOT true;
        free_flow_s := free_flow_s - hour_left_s * share;
        now_s := round(now_s + hour_left_s);
    END LOOP;
    RETURN to_timestamp(now_s + ridedb_internal.driving_s(free_flow_s, share));
END
$$;
COMMENT ON FUNCTION ridedb.arrival IS
    'When a drive of that many free-flow seconds ends, at the speeds of ridedb.speeds.';
