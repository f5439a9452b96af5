-- The sets of demand, as users see them.

CREATE OR REPLACE VIEW ridedb.sets AS
SELECT sets.id, sets.name, sets.kind, sets.source, counted.people, counted.trips, sets.created_at,
    (SELECT count(*) FROM ridedb_internal.vehicles WHERE vehicles.set_id = sets.id) AS vehicles
FROM ridedb_internal.sets,
    LATERAL (
        SELECT count(DISTINCT person) AS people, count(trip) AS trips
        FROM (
            SELECT person, trip FROM ridedb_internal.stays WHERE stays.set_id = sets.id
            UNION ALL
            SELECT person, trip FROM ridedb_internal.trips WHERE trips.set_id = sets.id
            UNION ALL
            SELECT person, offer FROM ridedb_internal.offers WHERE offers.set_id = sets.id
        ) AS demand
    ) AS counted;

SELECT ridedb_internal.describe_view(
    'ridedb.sets', 'The named sets of demand and of vehicles that matchers can be run on.', $$
    id: Unique number of the set.
    name: The name that commands take.
    kind: schedules, trips, offers or vehicles.
    source: The file or table that it came from, or 'query', 'frame', 'sql', 'service' or 'generated'.
    people: How many different people it holds.
    trips: How many trips or offers it holds.
    created_at: When it was loaded.
    vehicles: How many vehicles it holds.
$$);

-- Changes with a set's rows. Writers of offers count their changes apart, so as not to take turns.
CREATE OR REPLACE FUNCTION ridedb_internal.set_version(of_set ridedb_internal.sets) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT concat_ws('+', of_set.version, sum(changes))
    FROM ridedb_internal.offer_changes WHERE set_id = of_set.id
$$;
