-- What `explain` reads of one trip.

-- A named street at or near the point, or else its coordinates.
CREATE OR REPLACE FUNCTION ridedb_internal.whereabouts(point geometry) RETURNS text
LANGUAGE sql STABLE STRICT AS $$
    SELECT coalesce(
        (
            SELECT CASE WHEN away_m > 50 THEN 'near ' ELSE '' END || near.name
            FROM (
                SELECT id, name, geom FROM ridedb_internal.edges
                ORDER BY source_xy <-> (SELECT ridedb_internal.to_plane(point))
                LIMIT 100
            ) AS near, ST_Distance(near.geom::geography, point::geography) AS away_m
            WHERE near.name <> '' AND away_m <= 300
            ORDER BY round(away_m), near.id
            LIMIT 1
        ),
        round(ST_X(point)::numeric, 5) || ',' || round(ST_Y(point)::numeric, 5))
$$;

-- A trip's legs. `aboard` are the other trips in the car for some of the leg, and `in_ride` all
-- others that the ride serves. borne_m is this trip's part of the ride, by solo distance.
CREATE OR REPLACE FUNCTION ridedb_internal.journey_of(run int, trip text)
RETURNS TABLE (
    mode text, depart_at timestamptz, arrive_at timestamptz, distance_m float8, "from" text,
    "to" text, label text, ride_id int, offer text, aboard text[], in_ride text[], ride_m float8,
    borne_m float8
)
LANGUAGE sql STABLE AS $$
    SELECT leg.mode, leg.depart_at, leg.arrive_at, leg.distance_m,
        ridedb_internal.whereabouts(ST_StartPoint(leg.geom)),
        ridedb_internal.whereabouts(ST_EndPoint(leg.geom)),
        leg.label, leg.ride_id, ride.offer, coalesce(users.aboard, '{}'),
        coalesce(users.others, '{}'), ride.distance_m,
        ride.distance_m * coalesce(users.own_m / nullif(users.all_m, 0), 1.0 / ride.trips)
    FROM ridedb.legs AS leg
    LEFT JOIN ridedb.rides AS ride ON ride.id = leg.ride_id
    CROSS JOIN LATERAL (
        SELECT array_agg(used.trip ORDER BY used.since, used.trip)
                FILTER (WHERE used.trip <> leg.trip AND used.overlaps) AS aboard,
            array_agg(used.trip ORDER BY used.since, used.trip)
                FILTER (WHERE used.trip <> leg.trip) AS others,
            sum(matches.solo_m) FILTER (WHERE used.trip = leg.trip) AS own_m,
            sum(matches.solo_m) AS all_m
        FROM (
            SELECT other.trip, min(other.depart_at) AS since, bool_or(coalesce(
                other.from_stop < leg.to_stop AND leg.from_stop < other.to_stop,
                other.depart_at < leg.arrive_at AND leg.depart_at < other.arrive_at)) AS "overlaps"
            FROM ridedb.legs AS other
            WHERE other.ride_id = leg.ride_id
            GROUP BY other.trip
        ) AS used
        JOIN ridedb.matches ON matches.run_id = run AND matches.trip = used.trip
    ) AS users
    WHERE leg.run_id = run AND leg.trip = journey_of.trip
    ORDER BY leg.seq
$$;

-- A few hundred of a run's trips that a mistyped id may have meant.
CREATE OR REPLACE FUNCTION ridedb_internal.trips_like(run int, wanted text) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    (SELECT trip FROM ridedb.matches WHERE run_id = run AND trip >= wanted ORDER BY trip LIMIT 200)
    UNION
    (SELECT trip FROM ridedb.matches WHERE run_id = run AND trip < wanted ORDER BY trip DESC LIMIT 200)
    UNION
    (
        SELECT trip FROM ridedb.matches
        WHERE run_id = run AND strpos(lower(trip), lower(wanted)) > 0
        ORDER BY length(trip), trip LIMIT 200
    )
$$;

-- `facts` is {kind: {trip: what is kept about it}}.
CREATE OR REPLACE FUNCTION ridedb_internal.store_trip_facts(run int, facts jsonb) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.run_details (run_id, kind, trip, facts)
    SELECT run, kind.key, trip.key, trip.value
    FROM jsonb_each(store_trip_facts.facts) AS kind, jsonb_each(kind.value) AS trip
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.passed_over(run int, trip text) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT facts->>'partner' FROM ridedb_internal.run_details AS detail
    WHERE run_id = run AND kind = 'passed_over' AND detail.trip = passed_over.trip
$$;
