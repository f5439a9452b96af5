-- What can be wrong with a row that is written in SQL. A fault is its cause, and perhaps a remedy.

-- Ids and names are indexed, and an index entry holds about 2,700 bytes.
CREATE OR REPLACE FUNCTION ridedb_internal.text_fault(
    a text, b text, c text, d text DEFAULT '', e text DEFAULT '', f text DEFAULT ''
) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN 1000 < greatest(
        octet_length(a), octet_length(b), octet_length(c), octet_length(d), octet_length(e),
        octet_length(f)) THEN ARRAY['an id or a name is longer than 1000 bytes'] END
$$;

-- Not negative, infinite or NaN. Null passes.
CREATE OR REPLACE FUNCTION ridedb_internal.is_amount(number float8) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT number IS NULL OR number >= 0 AND number < 'Infinity'
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.is_time(moment timestamptz) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT moment IS NULL OR moment > '1900-01-01 00:00+00' AND moment < '2200-01-01 00:00+00'
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.window_fault(
    depart_at timestamptz, arrive_at timestamptz, depart_by timestamptz, arrive_after timestamptz,
    arrive_by timestamptz, booked_at timestamptz
) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN NOT (ridedb_internal.is_time(depart_at) AND ridedb_internal.is_time(arrive_at)
            AND ridedb_internal.is_time(arrive_by) AND ridedb_internal.is_time(depart_by)
            AND ridedb_internal.is_time(arrive_after) AND ridedb_internal.is_time(booked_at))
            THEN ARRAY['a time is not between the years 1900 and 2200']
        WHEN arrive_at < depart_at THEN ARRAY['times run backwards: arrive_at is before depart_at']
        WHEN arrive_by < depart_at THEN ARRAY['times run backwards: arrive_by is before depart_at']
        WHEN depart_by < depart_at THEN ARRAY['times run backwards: depart_by is before depart_at']
        WHEN coalesce(arrive_by, CASE WHEN depart_at IS NULL THEN arrive_at END) < arrive_after
            THEN ARRAY['times run backwards: its deadline is before arrive_after']
    END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.limit_fault(
    party int, max_walk_m float8, max_walk_s float8, max_delay_s float8, max_delay_share float8,
    max_detour_share float8, max_ride_s float8, stop_time_s float8
) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE
        WHEN party NOT BETWEEN 0 AND 1000 THEN ARRAY['party is not between 0 and 1000']
        WHEN NOT (ridedb_internal.is_amount(max_walk_m) AND ridedb_internal.is_amount(max_walk_s)
            AND ridedb_internal.is_amount(max_delay_s) AND ridedb_internal.is_amount(max_delay_share)
            AND ridedb_internal.is_amount(max_detour_share)
            AND ridedb_internal.is_amount(max_ride_s) AND ridedb_internal.is_amount(stop_time_s))
            THEN ARRAY['a limit is negative or not finite']
        WHEN num_nonnulls(max_walk_m, max_walk_s) = 2
            THEN ARRAY['it has both max_walk_m and max_walk_s', 'Set one to null.']
        WHEN num_nonnulls(max_delay_s, max_delay_share) = 2
            THEN ARRAY['it has both max_delay_s and max_delay_share', 'Set one to null.']
    END
$$;
