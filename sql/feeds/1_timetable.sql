-- Which vehicles run when.

CREATE OR REPLACE FUNCTION ridedb_internal.serves(service ridedb_internal.feed_services, day date)
RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT day = ANY(service.added) OR day <> ALL(service.removed) AND coalesce(
        day BETWEEN service.first_date AND service.last_date
            AND service.weekdays[date_part('isodow', day)::int],
        false)
$$;

-- The first and last date on which any trip of a feed runs; null if none ever does.
CREATE OR REPLACE FUNCTION ridedb_internal.feed_range(feed int, OUT first date, OUT last date)
LANGUAGE sql STABLE AS $$
    SELECT min(day), max(day)
    FROM ridedb_internal.feed_services AS service,
        LATERAL (
            -- So many weeks from either end hold a date that was not removed.
            SELECT unnest(ARRAY[service.first_date + step, service.last_date - step])
            FROM generate_series(0, 7 * (cardinality(service.removed) + 1)) AS step
            UNION ALL SELECT unnest(service.added)
        ) AS tried (day)
    WHERE service.feed_id = feed AND ridedb_internal.serves(service.*, day)
        AND service.service IN (
            SELECT trips.service FROM ridedb_internal.feed_trips AS trips WHERE trips.feed_id = feed)
$$;

-- A trip with frequencies is one trip and many departures.
CREATE OR REPLACE FUNCTION ridedb_internal.trips_on(day date)
RETURNS TABLE (feed_id int, trips bigint, departures bigint)
LANGUAGE sql STABLE AS $$
    SELECT feeds.id, count(trips.trip), coalesce(sum(cardinality(trips.shifts_s)), 0)
    FROM ridedb_internal.feeds
    LEFT JOIN ridedb_internal.feed_services AS service
        ON service.feed_id = feeds.id AND ridedb_internal.serves(service.*, day)
    LEFT JOIN ridedb_internal.feed_trips AS trips
        ON trips.feed_id = feeds.id AND trips.service = service.service
    GROUP BY feeds.id
$$;

-- Every departure of a trip that is under way at some time between two moments. A call's moment is
-- zero_s plus its seconds; all moments are seconds since 1970.
CREATE OR REPLACE FUNCTION ridedb_internal.vehicles_between(from_s float8, until_s float8)
RETURNS TABLE (feed_id int, trip text, service_day date, zero_s bigint)
LANGUAGE sql STABLE AS $$
    WITH running AS MATERIALIZED (
        SELECT service.feed_id, service.service, day,
            date_part('epoch', (day + time '12:00') AT TIME ZONE feeds.timezone)::bigint - 43200
                AS zero_s
        FROM ridedb_internal.feeds
        JOIN ridedb_internal.feed_services AS service ON service.feed_id = feeds.id,
            -- The loader takes no trip that lasts past its seventh day.
            generate_series(-8, ceil((until_s - from_s) / 86400)::int + 1) AS step,
            LATERAL (SELECT (to_timestamp(from_s) AT TIME ZONE feeds.timezone)::date + step)
                AS dated (day)
        WHERE ridedb_internal.serves(service.*, day)
    )
    SELECT trips.feed_id, trips.trip, running.day, running.zero_s + shift_s
    FROM running
    JOIN ridedb_internal.feed_trips AS trips USING (feed_id, service),
        unnest(trips.shifts_s) AS shift_s
    WHERE running.zero_s + shift_s + trips.depart_s[1] <= until_s
        AND running.zero_s + shift_s + trips.arrive_s[cardinality(trips.stops)] >= from_s
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.feeds_version() RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT md5(string_agg(name || ':' || version, ',' ORDER BY name)) FROM ridedb_internal.feeds
$$;

-- Raises unless there is a feed, and the date lies within the dates of one.
CREATE OR REPLACE FUNCTION ridedb_internal.require_feed(day date) RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM ridedb_internal.feeds) THEN
        RAISE EXCEPTION 'This database has no GTFS feed yet.'
            USING HINT = 'Run `ridedb load gtfs FILE` first.';
    ELSIF day IS NOT NULL AND NOT EXISTS (
        SELECT FROM ridedb_internal.feeds WHERE day BETWEEN first_date AND last_date
    ) THEN
        RAISE EXCEPTION '% is outside the timetable: %.', to_char(day, 'YYYY-MM-DD'), (
            SELECT string_agg(
                format('the feed ''%s'' runs from %s to %s', name,
                    to_char(first_date, 'YYYY-MM-DD'), to_char(last_date, 'YYYY-MM-DD')),
                ', and ' ORDER BY name)
            FROM ridedb_internal.feeds)
            USING HINT = 'Choose one of those dates, or load a feed that has this one.';
    END IF;
END
$$;
