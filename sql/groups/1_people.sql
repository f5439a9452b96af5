-- Where the people of `match groups` may go and meet.

-- An activity's places, or a seeded draw of them. A smaller draw is part of a larger one.
CREATE OR REPLACE FUNCTION ridedb_internal.group_places(activity text, sample int, seed bigint)
RETURNS TABLE (place text, node int)
LANGUAGE sql STABLE AS $$
    SELECT place, node
    FROM (
        SELECT place, min(node) AS node
        FROM ridedb_internal.categories_of(activity)
        JOIN ridedb_internal.places USING (category)
        GROUP BY place
        ORDER BY ridedb_internal.draw(seed, 'sample-place:' || place)
        LIMIT sample
    ) AS drawn
    ORDER BY place COLLATE "C"
$$;

-- The places that `--meet-at` names: a category, or those of an activity of that name.
CREATE OR REPLACE FUNCTION ridedb_internal.meeting_places(meet_at text)
RETURNS TABLE (place text, name text, node int)
LANGUAGE sql STABLE STRICT AS $$
    SELECT place, name, node FROM ridedb_internal.places
    WHERE category = meet_at
        OR NOT EXISTS (SELECT FROM ridedb_internal.places WHERE category = meet_at)
            AND category IN (SELECT category FROM ridedb_internal.categories_of(meet_at))
$$;
