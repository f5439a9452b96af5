-- Other people's trips that come nearest to pairing with this one, as far as straight lines tell:
-- by the larger of the two detours in the best order, and the time between the two trips.
CREATE OR REPLACE FUNCTION ridedb_internal.schedule_neighbours(run int, own_trip text, most int)
RETURNS text[]
LANGUAGE sql STABLE AS $$
    WITH trips AS NOT MATERIALIZED (
        SELECT trip, person, depart_at, arrive_at, solo_s, point(a.x, a.y) AS a, point(b.x, b.y) AS b
        FROM ridedb.matches
        JOIN ridedb_internal.nodes AS a ON a.id = solo_from_node
        JOIN ridedb_internal.nodes AS b ON b.id = solo_to_node
        WHERE run_id = run AND reason IS DISTINCT FROM 'no_length'
    )
    SELECT ARRAY(
        SELECT other.trip
        FROM trips AS own
        JOIN trips AS other ON other.person <> own.person,
            greatest(own.a <-> own.b, 100) AS own_m,
            greatest(other.a <-> other.b, 100) AS other_m,
            LATERAL (VALUES (
                own.a <-> other.a, own.b <-> other.b, other.a <-> own.b, own.a <-> other.b
            )) AS apart (starts_m, ends_m, to_own_end_m, to_other_end_m),
            date_part('epoch', greatest(
                other.depart_at - own.arrive_at, own.depart_at - other.arrive_at, '0s')) AS gap_s
        WHERE own.trip = own_trip
        ORDER BY least(
            (starts_m + other_m + ends_m) / own_m,
            (starts_m + own_m + ends_m) / other_m,
            greatest((starts_m + to_own_end_m) / own_m, (to_own_end_m + ends_m) / other_m),
            greatest((starts_m + to_other_end_m) / other_m, (to_other_end_m + ends_m) / own_m)
        ) + gap_s / greatest(own.solo_s, other.solo_s, 10), other.trip COLLATE "C"
        LIMIT most)
$$;
