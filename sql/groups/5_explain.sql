-- What `explain` tells of a party.

-- The trips whose rows gave no time, and whose times in the plan are therefore no wish of theirs.
CREATE OR REPLACE FUNCTION ridedb_internal.store_untimed(run int, trips text[]) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO ridedb_internal.run_details (run_id, kind, trip)
    SELECT run, 'untimed', unnest(trips)
$$;

-- In order of time, each car of the party setting out and each meeting. A start has no `joining`.
CREATE OR REPLACE FUNCTION ridedb_internal.party_steps(last_ride int)
RETURNS TABLE (step_at timestamptz, driver text, name text, joining jsonb, cars_left jsonb)
LANGUAGE sql STABLE AS $$
    WITH drives AS MATERIALIZED (
        SELECT legs.* FROM ridedb.matches JOIN ridedb.legs USING (run_id, trip)
        WHERE matches.ride_id = last_ride AND mode = 'drive'
    )
    SELECT * FROM (
        SELECT depart_at, trip, ridedb_internal.whereabouts(ST_StartPoint(geom)), NULL::jsonb,
            NULL::jsonb
        FROM drives
        UNION ALL
        SELECT to_timestamp((facts ->> 'meet_s')::float8), drives.trip, facts ->> 'name',
            facts -> 'joining', facts -> 'cars_left'
        FROM drives
        JOIN ridedb_internal.run_details AS meeting ON meeting.run_id = drives.run_id
            AND kind = 'meeting' AND (facts ->> 'ride_id')::int = drives.ride_id
    ) AS steps (step_at, driver, name, joining, cars_left)
    ORDER BY step_at, joining NULLS FIRST, driver
$$;
