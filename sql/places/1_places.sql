-- Places, and what an activity means for them.

CREATE OR REPLACE VIEW ridedb.places AS
SELECT id, place, category, name, visits, likes, source, snap_m, geom
FROM ridedb_internal.places;

SELECT ridedb_internal.describe_view(
    'ridedb.places', 'Where activities can be done. A place with two categories has two rows.'
    ' Insert, update and delete freely.', $$
    id: Unique number of the row.
    place: The place's id, as it was given.
    category: What kind of place it is, in lower case.
    name: Its name.
    visits: How often it was visited, where known.
    likes: How often it was liked, where known.
    source: 'osm', 'sql', or the file, table or set that brought it.
    snap_m: Metres to its stop node. Computed.
    geom: Where it is.
$$);

-- An activity that the table lacks means the category of the same name.
CREATE OR REPLACE FUNCTION ridedb_internal.categories_of(activity text)
RETURNS TABLE (category text)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT lower(coalesce(listed.category, categories_of.activity))
    FROM (SELECT) AS one
    LEFT JOIN ridedb.activities AS listed ON lower(listed.activity) = categories_of.activity
$$;

-- An activity that the table lacks is free in time, and fixed in place if it has no places.
CREATE OR REPLACE FUNCTION ridedb_internal.fixedness_of(activity text)
RETURNS TABLE (fixed_time boolean, fixed_place boolean)
LANGUAGE sql STABLE AS $$
    SELECT coalesce(bool_or(listed.fixed_time), false),
        coalesce(bool_or(listed.fixed_place), NOT EXISTS (
            SELECT FROM ridedb_internal.places WHERE places.category = fixedness_of.activity))
    FROM ridedb.activities AS listed
    WHERE lower(listed.activity) = fixedness_of.activity
$$;

-- After new streets: how many places are now further from a stop node than they were let be.
CREATE OR REPLACE FUNCTION ridedb_internal.resnap_places() RETURNS bigint
LANGUAGE sql AS $$
    WITH snapped AS MATERIALIZED (
        SELECT places.id, nearest.node, nearest.snap_m,
            nearest.is_cut_off OR nearest.snap_m > greatest(500, places.snap_m) + 1e-6 AS too_far
        FROM ridedb_internal.places, ridedb_internal.snap(places.geom) AS nearest
    ), moved AS (
        UPDATE ridedb_internal.places SET node = snapped.node, snap_m = snapped.snap_m
        FROM snapped
        WHERE snapped.id = places.id
    )
    SELECT count(*) FROM snapped WHERE too_far
$$;

-- Take out a source's places, and bring back those that they covered: the latest, and OSM's last.
-- Returns how many places the source had.
CREATE OR REPLACE FUNCTION ridedb_internal.remove_places(gone text) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    removed bigint;
    uncovered int[] := ARRAY(
        SELECT DISTINCT ON (place, category) covered.id
        FROM ridedb_internal.covered_places AS covered
        JOIN ridedb_internal.places USING (place, category)
        WHERE places.source = gone
        ORDER BY place, category, covered.source = 'osm', covered.id DESC);
BEGIN
    WITH shown AS (DELETE FROM ridedb_internal.places WHERE source = gone RETURNING place),
        covered AS (DELETE FROM ridedb_internal.covered_places WHERE source = gone RETURNING place)
    SELECT count(*) INTO removed FROM (TABLE shown UNION TABLE covered) AS every;

    WITH back AS (
        DELETE FROM ridedb_internal.covered_places WHERE id IN (SELECT unnest(uncovered))
        RETURNING *
    )
    INSERT INTO ridedb_internal.places
        (place, category, source, name, visits, likes, is_restricted, node, snap_m, geom)
    SELECT place, category, source, name, visits, likes, is_restricted, node, snap_m, geom
    FROM back, ridedb_internal.snap(geom)
    ORDER BY back.id;
    RETURN removed;
END
$$;
