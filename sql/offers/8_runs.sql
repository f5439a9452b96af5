-- What a run of `match offers` reads before it ranks, and stores after.

-- For each destination: its place's category, or if it is no known place its nearest walkable node.
CREATE OR REPLACE FUNCTION ridedb_internal.request_ends(ids text[], lons float8[], lats float8[])
RETURNS TABLE (category text, walk_node int)
LANGUAGE sql STABLE AS $$
    SELECT category, CASE WHEN category IS NULL
        THEN (SELECT node FROM ridedb_internal.snap(ST_SetSRID(ST_Point(lon, lat), 4326), 'walk')) END
    FROM unnest(ids, lons, lats) WITH ORDINALITY AS given (place, lon, lat, n)
    LEFT JOIN (SELECT place, min(category) AS category FROM ridedb_internal.places GROUP BY place)
        AS known USING (place)
    ORDER BY n
$$;

-- Stretches of routes, in the order given: their lines as WKB, their ends, and the stop nodes
-- there, if there are any.
CREATE OR REPLACE FUNCTION ridedb_internal.route_stretches(
    route_ids int[], from_m float8[], to_m float8[]
) RETURNS TABLE (
    line bytea, pickup_lon float8, pickup_lat float8, pickup_node int, dropoff_lon float8,
    dropoff_lat float8, dropoff_node int
)
LANGUAGE sql STABLE AS $$
    WITH routes AS MATERIALIZED (
        SELECT id, ST_Transform(ST_SetSRID(line, region.srid), 4326) AS line, (
            SELECT jsonb_object_agg(round(along_m * 100), node ORDER BY seq DESC)
            FROM ridedb_internal.route_stops WHERE route_id = offer_routes.id
        ) AS nodes
        FROM ridedb_internal.offer_routes, ridedb_internal.region
        WHERE id = ANY(route_ids)
    )
    SELECT ST_AsBinary(cut.line), ST_X(ST_StartPoint(cut.line)), ST_Y(ST_StartPoint(cut.line)),
        (nodes -> round(given.from_m * 100)::text)::int,
        ST_X(ST_EndPoint(cut.line)), ST_Y(ST_EndPoint(cut.line)),
        (nodes -> round(given.to_m * 100)::text)::int
    FROM unnest(route_ids, from_m, to_m) WITH ORDINALITY AS given (id, from_m, to_m, n)
    JOIN routes USING (id),
        LATERAL (
            SELECT ST_LineFromMultiPoint(ST_Points(ST_Force2D(
                ST_LocateBetween(routes.line, given.from_m, given.to_m)))) AS line
            OFFSET 0
        ) AS cut
    ORDER BY n
$$;

-- The seats booked on a set's offers. from_s and to_s are free-flow seconds along the route.
CREATE OR REPLACE FUNCTION ridedb_internal.booked_seats(offered int)
RETURNS TABLE (
    offer_id int, offer text, depart_s float8, party int, from_m float8, to_m float8, from_s float8,
    to_s float8
)
LANGUAGE sql STABLE AS $$
    SELECT offers.id, offers.offer, date_part('epoch', held.depart_at), party, from_m, to_m,
        ST_Z(ST_GeometryN(ST_LocateAlong(line, from_m), 1)),
        ST_Z(ST_GeometryN(ST_LocateAlong(line, to_m), 1))
    FROM ridedb_internal.bookings AS held
    JOIN ridedb_internal.offers ON (offers.id, offers.route_id) = (held.offer_id, held.route_id)
    JOIN ridedb_internal.offer_routes AS routes ON routes.id = offers.route_id
    WHERE offers.set_id = offered AND held.status = 'booked'
    ORDER BY held.id
$$;

-- The suggestions come in the temporary table plan_suggestions.
CREATE OR REPLACE FUNCTION ridedb_internal.store_suggestions(
    run int, gains jsonb, declined jsonb, booked jsonb
) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO ridedb.suggestions (
        run_id, trip, rank, score, offer, place, moved, chosen, pickup_at, dropoff_at, delay_s,
        walk_m, duration_s, ride_m)
    SELECT run, trip, rank, score, offer, place, moved, chosen, to_timestamp(pickup_s),
        to_timestamp(dropoff_s), delay_s, walk_m, duration_s, ride_m
    FROM pg_temp.plan_suggestions;
    INSERT INTO ridedb_internal.run_details (run_id, kind, facts)
    VALUES (run, 'gains', gains), (run, 'declined', declined), (run, 'booked', booked);
    ANALYZE (SKIP_LOCKED) ridedb.suggestions (run_id, trip, chosen);
END
$$;

-- {trip: [offer]}, kept with the run since its file may change.
CREATE OR REPLACE FUNCTION ridedb_internal.declined_in(run int) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT facts FROM ridedb_internal.run_details WHERE run_id = run AND kind = 'declined'
$$;
