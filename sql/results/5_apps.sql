-- An app reads less than a reader does: no trips, days or runs. It writes only through functions and
-- views that check what it gives them.
CREATE OR REPLACE FUNCTION ridedb.grant_app(role regrole) RETURNS void
LANGUAGE plpgsql STRICT AS $$
DECLARE
    -- find_offers runs with its caller's rights.
    asked CONSTANT text[] := '{
        region, nodes, edges, frontages, straight_line_bounds, turns, banned_paths, links, labels,
        shortcuts, places, visits, similarities, sets, offers, offer_routes, route_stops,
        route_drop_offs, bookings, skipped_dates}';
    rights CONSTANT text[] := ARRAY[
        'USAGE ON SCHEMA ridedb, ridedb_internal',
        'SELECT ON ridedb_internal.' || array_to_string(asked, ', ridedb_internal.'),
        'SELECT ON ridedb.places, ridedb.activities, ridedb.speeds',
        'SELECT ON ridedb.offers, ridedb.skipped_dates, ridedb.bookings',
        'SELECT ON ridedb.requests, ridedb.assignments',
        -- An id of the app's choosing would clash with a later one.
        format('INSERT (%s) ON ridedb.requests', (
            SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute
            WHERE attrelid = 'ridedb.requests'::text::regclass AND attname <> 'id')),
        'EXECUTE ON FUNCTION ridedb.book, ridedb.cancel, ridedb.cancel_request'
    ];
    given text;
BEGIN
    FOREACH given IN ARRAY rights LOOP
        EXECUTE format('GRANT %s TO %s', given, role);
    END LOOP;
END
$$;
COMMENT ON FUNCTION ridedb.grant_app IS
    'Lets an app''s role request, book and cancel, and change nothing else.';
