-- What the report's map shows of a run. Samples are drawn by a hash, so they never change.

-- The time as the region's clocks show it.
CREATE OR REPLACE FUNCTION ridedb_internal.clock(moment timestamptz) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT to_char(moment + interval '30 seconds', 'HH24:MI')
$$;

-- The limits hold for the rides of shared trips, and again for the other rides.
CREATE OR REPLACE FUNCTION ridedb_internal.sampled_rides(run int, most int, most_points int)
RETURNS TABLE (
    id int, day text, departs text, arrives text, metres int, riders int, offer text, trips text[]
)
LANGUAGE sql STABLE AS $$
    SELECT id, to_char(depart_at + interval '30 seconds', 'Dy FMDD Mon YYYY'),
        ridedb_internal.clock(depart_at), ridedb_internal.clock(arrive_at), distance_m::int, riders,
        offer, coalesce(aboard, '{}')
    FROM (
        SELECT rides.id, depart_at, arrive_at, distance_m, riders, offer, used.aboard,
            row_number() OVER draw AS place, sum(ST_NPoints(geom)) OVER draw AS points
        FROM ridedb.rides
        LEFT JOIN (
            SELECT legs.ride_id, bool_or(matches.shared) AS shared,
                array_agg(legs.trip ORDER BY legs.depart_at, legs.arrive_at, legs.id) AS aboard
            FROM ridedb.legs
            JOIN ridedb.matches USING (run_id, trip)
            WHERE legs.run_id = run
            GROUP BY legs.ride_id
        ) AS used ON used.ride_id = rides.id
        WHERE rides.run_id = run
        WINDOW draw AS (PARTITION BY used.shared IS TRUE ORDER BY hashint4(rides.id), rides.id)
    ) AS drawn
    WHERE place <= most AND points <= most_points
    ORDER BY id
$$;

-- The trips that are named, and a sample of those that have no ride.
CREATE OR REPLACE FUNCTION ridedb_internal.sampled_trips(run int, named text[], most int)
RETURNS TABLE (
    trip text, person text, party int, activity text, ride int, reason text, moved boolean,
    place text, departs text, arrives text, walk_m int, delay_s int, cost_percent int
)
LANGUAGE sql STABLE AS $$
    SELECT trip, person, party, activity, ride_id, reason, moved,
        CASE WHEN moved THEN coalesce(
            (SELECT min(name) FROM ridedb_internal.places WHERE place = matches.place), place) END,
        ridedb_internal.clock(depart_at), ridedb_internal.clock(arrive_at), walk_m::int,
        delay_s::int, (cost_share * 100)::int
    FROM ridedb.matches
    WHERE run_id = run AND trip IN (
        SELECT unnest(named)
        UNION ALL
        (
            SELECT trip FROM ridedb.matches
            WHERE run_id = run AND ride_id IS NULL
            ORDER BY hashtext(trip), id
            LIMIT most
        ))
    ORDER BY id
$$;
