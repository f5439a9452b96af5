-- Routing knows only free flow. Congestion is applied here, as by ridedb/db/travel_times.py.

CREATE OR REPLACE FUNCTION ridedb_internal.driving_s(free_flow_s float8, speed_share float8)
RETURNS float8
LANGUAGE sql IMMUTABLE AS $$
    SELECT free_flow_s / speed_share
$$;
