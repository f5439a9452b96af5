-- The hub's pools.
--
-- Everything is written for taxis that leave the hub; with `to_hub`, one-ways and time run the other
-- way. A trip's door is the stop node at its far end. Drives are in ticks, the whole tenths of a
-- millisecond of free flow that edges are stored in, so that sums and differences are exact.

-- A set's trips as the hub sees them. `wished_at` is when they are at the hub, if the file says.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_trips(set_id int, hub geometry, to_hub boolean)
RETURNS TABLE (trip ridedb_internal.trips, away_m float8, door int, wished_at timestamptz)
LANGUAGE sql STABLE AS $$
    SELECT trips,
        ST_Distance((CASE WHEN to_hub THEN destination ELSE origin END)::geography, hub::geography),
        CASE WHEN to_hub THEN origin_node ELSE destination_node END,
        CASE WHEN to_hub THEN arrive_at ELSE depart_at END
    FROM ridedb_internal.trips
    WHERE trips.set_id = hub_trips.set_id
$$;

-- The trips within the radius, in the order of their pools. Those without a time or a destination
-- come last, in no pool. An arrival that the file lacks is the departure plus the direct drive.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_pools(
    set_id int, hub geometry, to_hub boolean, radius_m float8, hub_node int, speed_share float8,
    pool_s float8, most_trips int, seed bigint
) RETURNS TABLE (
    trip text, person text, party int, activity text, place text, door int, wished_s float8,
    recorded_s float8, max_walk_m float8, max_walk_s float8, max_delay_s float8,
    max_delay_share float8, willing_draw float8, pool bigint, opens_s float8, leaves_s float8,
    sample_draw float8
) LANGUAGE sql STABLE AS $$
    WITH found AS MATERIALIZED (
        SELECT * FROM ridedb_internal.hub_trips(set_id, hub, to_hub) WHERE away_m <= radius_m + 1e-6
    ), near AS MATERIALIZED (
        SELECT (found.trip).*, door,
            CASE WHEN (found.trip).destination IS NOT NULL THEN coalesce(
                wished_at, (found.trip).depart_at + make_interval(secs => direct.seconds / speed_share)
            ) END AS wished_at
        FROM found
        LEFT JOIN (
            SELECT drive.* FROM (
                SELECT array_agg(door) AS doors, array_agg(hub_node) AS hubs
                FROM found WHERE to_hub AND wished_at IS NULL
            ) AS listed, ridedb_internal.route_costs('drive', doors, hubs) AS drive
        ) AS direct ON direct.source = door
    ), slotted AS (
        SELECT near.*, clock.wished_s, opens_s, least(opens_s + pool_s, clock.next_day_s) AS closes_s,
            CASE WHEN to_hub THEN -1 ELSE 1 END AS onward
        FROM near, ridedb_internal.region,
            LATERAL (SELECT date_trunc('day', wished_at AT TIME ZONE timezone)) AS local (midnight),
            LATERAL (VALUES (
                date_part('epoch', wished_at), date_part('epoch', midnight AT TIME ZONE timezone),
                date_part('epoch', (midnight + interval '1 day') AT TIME ZONE timezone)
            )) AS clock (wished_s, day_s, next_day_s),
            LATERAL (SELECT day_s + floor((wished_s - day_s) / pool_s) * pool_s) AS slot (opens_s)
    ), filled AS (
        SELECT *, coalesce(
            (row_number() OVER (PARTITION BY opens_s ORDER BY wished_s * onward, seq) - 1) / most_trips,
            0) AS part
        FROM slotted
    )
    SELECT trip, person, party, activity, place, door, wished_s,
        date_part('epoch', arrive_at - depart_at), max_walk_m, max_walk_s, max_delay_s,
        max_delay_share, ridedb_internal.draw(seed, 'willing:' || trip),
        CASE WHEN wished_s IS NOT NULL THEN dense_rank() OVER (ORDER BY opens_s * onward, part) END,
        opens_s,
        CASE WHEN count(*) OVER same_pool = most_trips
                THEN max(wished_s * onward) OVER same_pool * onward
            WHEN to_hub THEN opens_s
            ELSE closes_s
        END,
        ridedb_internal.draw(seed, format('sample:%s:%s', round(opens_s * 1000)::bigint, part))
    FROM filled
    WINDOW same_pool AS (PARTITION BY opens_s, part)
    ORDER BY opens_s * onward, part, seq
$$;
