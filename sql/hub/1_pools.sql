-- The hub's pools.
--
-- Everything is written for taxis that leave the hub; with `to_hub`, one-ways and time run the other
-- way. A trip's door is the stop node at its far end. Drives are in time units, the whole tenths of a
-- millisecond of free flow that edges are stored in, so that sums and differences are exact.

-- How far from the hub each of a set's trips starts, or with `to_hub` ends.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_distances(set_id int, hub geometry, to_hub boolean)
RETURNS TABLE (trip text, away_m float8)
LANGUAGE sql STABLE AS $$
    SELECT trip,
        ST_Distance((CASE WHEN to_hub THEN destination ELSE origin END)::geography, hub::geography)
    FROM ridedb_internal.trips
    WHERE trips.set_id = hub_distances.set_id
$$;

-- The pools of trips that wish to be at the hub at these times, in order. `seq` is a position in the
-- array, from 0.
CREATE OR REPLACE FUNCTION ridedb_internal.hub_pools(
    wishes_s float8[], to_hub boolean, pool_s float8, most_trips int, seed bigint
) RETURNS TABLE (
    seq bigint, wished_s float8, pool bigint, opens_s float8, leaves_s float8, sample_draw float8
) LANGUAGE sql STABLE AS $$
    WITH near AS (
        SELECT n - 1 AS seq, to_timestamp(at_s) AS wished_at
        FROM unnest(wishes_s) WITH ORDINALITY AS given (at_s, n)
    ), slotted AS (
        SELECT seq, clock.wished_s, opens_s, least(opens_s + pool_s, clock.next_day_s) AS closes_s,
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
    SELECT seq, wished_s, dense_rank() OVER (ORDER BY opens_s * onward, part), opens_s,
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
