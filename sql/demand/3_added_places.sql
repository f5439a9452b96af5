-- Where a region has no places for an activity, a set's own destinations can stand in for them.
-- Sets share these places, whose source is 'destinations', and each lasts while a stay names it.

-- The set's activities that no place serves. An activity is flexible if the table or a row says so.
CREATE OR REPLACE FUNCTION ridedb_internal.activities_without_places(
    set_id int, ignored_source text DEFAULT ''
) RETURNS TABLE (activity text, is_flexible boolean, is_usually_flexible boolean)
LANGUAGE sql STABLE AS $$
    SELECT own.activity, own.is_freed OR usually.is_flexible IS TRUE, usually.is_flexible IS TRUE
    FROM (
        SELECT activity, bool_or(fixed_place IS FALSE) AS is_freed,
            bool_or(fixed_place IS NULL) AS is_left_open
        FROM ridedb_internal.stays
        WHERE stays.set_id = activities_without_places.set_id AND seq > 0
        GROUP BY activity
    ) AS own, LATERAL (
        SELECT NOT bool_or(listed.fixed_place) AS is_flexible
        FROM ridedb.activities AS listed
        WHERE lower(listed.activity) = own.activity
    ) AS usually
    WHERE (own.is_freed OR own.is_left_open AND usually.is_flexible IS NOT FALSE)
        AND NOT EXISTS (
            SELECT FROM ridedb_internal.categories_of(own.activity)
            JOIN ridedb_internal.places USING (category)
            WHERE places.source <> ignored_source)
    ORDER BY 1
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.recount_added_places() RETURNS void
LANGUAGE sql AS $$
    UPDATE ridedb_internal.places SET visits = 0 WHERE source = 'destinations';

    UPDATE ridedb_internal.places SET visits = counted.visits
    FROM (SELECT place, count(*) AS visits FROM ridedb_internal.stays GROUP BY place) AS counted
    WHERE places.source = 'destinations' AND places.place = counted.place;

    DELETE FROM ridedb_internal.places WHERE source = 'destinations' AND visits = 0;
$$;

-- One place for each category and stop node, unless stays name their own. Returns how many the
-- set's stays are at.
CREATE OR REPLACE FUNCTION ridedb_internal.add_places(set_id int) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    last_number bigint := (
        SELECT coalesce(max(substring(place FROM '-(\d{1,15})$')::bigint), 0)
        FROM ridedb_internal.places WHERE source = 'destinations');
    added bigint;
BEGIN
    WITH lacking AS MATERIALIZED (
        SELECT without.*, coalesce((
            SELECT lower(listed.category) FROM ridedb.activities AS listed
            WHERE lower(listed.activity) = without.activity
            ORDER BY listed.id LIMIT 1
        ), without.activity) AS category
        FROM ridedb_internal.activities_without_places(add_places.set_id, 'destinations') AS without
    ), visits AS MATERIALIZED (
        SELECT stays.person, stays.seq, stays.place, stays.node, stays.snap_m, stays.geom,
            lacking.category
        FROM ridedb_internal.stays JOIN lacking USING (activity)
        WHERE stays.set_id = add_places.set_id AND stays.seq > 0
            AND coalesce(NOT stays.fixed_place, lacking.is_usually_flexible)
    ), known AS (
        SELECT category, node, min(place) AS place
        FROM ridedb_internal.places WHERE source = 'destinations'
        GROUP BY category, node
    ), named AS MATERIALIZED (
        SELECT visits.person, visits.seq, category, node, visits.snap_m, visits.geom,
            coalesce(visits.place, known.place,
                category || '-' || last_number + dense_rank() OVER (ORDER BY category, node)
            ) AS place
        FROM visits LEFT JOIN known USING (category, node)
    ), inserted AS (
        INSERT INTO ridedb_internal.places (place, category, source, node, snap_m, geom)
        SELECT DISTINCT ON (category, place) place, category, 'destinations', node, snap_m, geom
        FROM named
        ORDER BY category, place, snap_m, person, seq
        ON CONFLICT (place, category) DO NOTHING
    ), labelled AS (
        UPDATE ridedb_internal.stays SET place = named.place
        FROM named
        WHERE (stays.set_id, stays.person, stays.seq) = (add_places.set_id, named.person, named.seq)
    )
    SELECT count(DISTINCT (category, place)) INTO added FROM named;
    PERFORM ridedb_internal.recount_added_places();
    ANALYZE ridedb_internal.places;
    RETURN added;
END
$$;
