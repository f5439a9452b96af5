-- What is left of one departure of an offer, after its bookings and skipped dates.

-- The first metre of the route, from `start_m` on, at which more than `room` seats are booked.
CREATE OR REPLACE FUNCTION ridedb_internal.full_from_m(
    set_name text, offer text, depart_at timestamptz, start_m float8, room int,
    before_booking bigint DEFAULT NULL
) RETURNS float8
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_variable
BEGIN
    IF room < 0 THEN
        RETURN start_m;
    END IF;
    RETURN (
        SELECT coalesce(min(at_m), 'Infinity')
        FROM (
            SELECT at_m, sum(boarding) OVER (ORDER BY at_m) AS aboard
            FROM ridedb_internal.bookings AS held,
                LATERAL (VALUES (greatest(held.from_m, start_m), held.party), (held.to_m, -held.party))
                    AS change (at_m, boarding)
            WHERE (held.set_name, held.offer, held.depart_at) = (set_name, offer, depart_at)
                AND held.status = 'booked' AND held.to_m > start_m
                AND coalesce(held.id < before_booking, true)
        ) AS loads
        WHERE aboard > room);
END
$$;

-- A departure in an hour that the clocks skip may fall on the day after its own date.
CREATE OR REPLACE FUNCTION ridedb_internal.is_skipped(
    set_name text, offer text, offer_id int, depart_at timestamptz, zone text
) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_variable
DECLARE
    local_day date := depart_at AT TIME ZONE zone;
BEGIN
    RETURN EXISTS (
        SELECT FROM ridedb_internal.skipped_dates AS skipped
        WHERE (skipped.set_name, skipped.offer) = (set_name, offer)
            AND skipped.day BETWEEN local_day - 1 AND local_day
            AND depart_at = (
                skipped.day + (SELECT depart_time FROM ridedb_internal.offers WHERE id = offer_id)
            ) AT TIME ZONE zone);
END
$$;

-- How far along its route a departure can take a party from the pick-up. `skips_of` and
-- `bookings_of` name its set, or are null where there are none to heed.
CREATE OR REPLACE FUNCTION ridedb_internal.room_until_m(
    offer text, offer_id int, depart_s float8, pickup_m float8, room int, skips_of text,
    bookings_of text, zone text
) RETURNS float8
LANGUAGE sql STABLE AS $$
    SELECT CASE
        WHEN skips_of IS NOT NULL
            AND ridedb_internal.is_skipped(skips_of, offer, offer_id, to_timestamp(depart_s), zone)
            THEN pickup_m
        WHEN bookings_of IS NULL THEN 'Infinity'
        ELSE ridedb_internal.full_from_m(bookings_of, offer, to_timestamp(depart_s), pickup_m, room)
    END
$$;

-- How many weeks either side of the nearest one a limit on the delay can reach, up to a year.
CREATE OR REPLACE FUNCTION ridedb_internal.weeks_within(delay_s float8) RETURNS int
LANGUAGE sql IMMUTABLE AS $$
    SELECT least(53, floor(delay_s / 604800 + 0.51))::int
$$;
