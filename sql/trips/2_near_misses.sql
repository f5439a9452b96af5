-- The run's trips that come nearest to sharing with this one, as far as straight lines tell: by the
-- delay in the best order of their stops. Those whose person or role rules it out come last.
CREATE OR REPLACE FUNCTION ridedb_internal.trip_neighbours(
    run int, set_id int, own_trip text, most int
) RETURNS text[]
LANGUAGE sql STABLE AS $$
    WITH placed AS NOT MATERIALIZED (
        SELECT matches.trip, matches.person, trips.role, point(a.x, a.y) AS a, point(b.x, b.y) AS b,
            date_part('epoch', matches.depart_at) AS depart_s, solo_s
        FROM ridedb.matches
        JOIN ridedb_internal.trips
            ON trips.set_id = trip_neighbours.set_id AND trips.trip = matches.trip
        JOIN ridedb_internal.nodes AS a ON a.id = solo_from_node
        JOIN ridedb_internal.nodes AS b ON b.id = solo_to_node
        WHERE run_id = run AND a.id <> b.id AND matches.depart_at IS NOT NULL
    ), own AS MATERIALIZED (
        SELECT *, solo_s / greatest(a <-> b, 1) AS s_per_m FROM placed WHERE trip = own_trip
    )
    SELECT ARRAY(
        SELECT other.trip
        FROM own
        JOIN placed AS other ON other.trip <> own.trip,
            LATERAL (VALUES (
                (own.a <-> other.a) * s_per_m, (own.b <-> other.b) * s_per_m,
                ((other.a <-> own.b) - (own.a <-> own.b)) * s_per_m,
                ((own.a <-> other.b) - (other.a <-> other.b)) * s_per_m,
                other.depart_s - own.depart_s
            )) AS apart (starts_s, ends_s, own_further_s, other_further_s, later_s)
        ORDER BY other.person = own.person
                OR (other.role = own.role AND own.role <> 'either') IS true,
            ends_s + least(
                greatest(starts_s, later_s) + greatest(own_further_s, -later_s),
                greatest(starts_s, -later_s) + greatest(other_further_s, later_s)),
            other.trip COLLATE "C"
        LIMIT most)
$$;
