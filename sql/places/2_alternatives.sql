-- The other places that a flexible activity may move to, for every matcher.
--
-- A wish is one person's need for a place, and wishes come as a JSON array of objects:
--   key        unique, and the same from run to run, as it seeds draws: a trip's id
--   person, activity
--   categories where given, these serve the wish instead of its activity's
--   place      the original's id, if it is a known place
--   node       the original's stop node, if there is an original
--   from_node  where the person comes from
--   to_node    where they go on to, if anywhere

-- From here on, an `activity` is this name for what serves a wish.
CREATE OR REPLACE FUNCTION ridedb_internal.need_of(activity text, categories text[]) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT coalesce('categories ' || categories::text, 'activity ' || activity)
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.wishes(wishes jsonb)
RETURNS TABLE (
    key text, person text, activity text, place text, node int, from_node int, to_node int
)
LANGUAGE sql STABLE AS $$
    -- An id that names no place cannot tell the original from the others, so its node has to.
    SELECT wish.key, wish.person, ridedb_internal.need_of(wish.activity, wish.categories),
        (SELECT place FROM ridedb_internal.places WHERE places.place = wish.place LIMIT 1),
        wish.node, wish.from_node, wish.to_node
    FROM jsonb_to_recordset(wishes) AS wish (
        key text, person text, activity text, categories text[], place text, node int,
        from_node int, to_node int)
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.is_other(
    place text, node int, original_place text, original_node int
) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(place <> original_place, node <> original_node, true)
$$;

-- Each place once for each of the wishes' activities that it serves.
CREATE OR REPLACE FUNCTION ridedb_internal.places_for(wishes jsonb)
RETURNS TABLE (activity text, place text, node int, visits float8, likes float8)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT ON (wanted.need, places.place)
        wanted.need, places.place, places.node, places.visits, places.likes
    FROM (
        SELECT DISTINCT ridedb_internal.need_of(activity, categories) AS need, activity, categories
        FROM jsonb_to_recordset(wishes) AS wish (activity text, categories text[])
    ) AS wanted
    CROSS JOIN unnest(coalesce(
        wanted.categories, ARRAY(SELECT ridedb_internal.categories_of(wanted.activity))
    )) AS served (category)
    JOIN ridedb_internal.places ON places.category = served.category
    ORDER BY wanted.need, places.place, places.category
$$;

-- The kinds that put an activity's places in one order for everybody. A random draw is a stretch
-- of one shuffle, from a start of the wish's own.
CREATE OR REPLACE FUNCTION ridedb_internal.listed_places(
    wishes jsonb, kind text, max_places int, seed bigint
) RETURNS TABLE (key text, place text, node int, rank int)
LANGUAGE sql STABLE AS $$
    WITH listed AS (
        SELECT activity, place, node, row_number() OVER (
            PARTITION BY activity
            ORDER BY CASE kind
                WHEN 'popular' THEN visits
                WHEN 'liked' THEN likes
                ELSE ridedb_internal.draw(seed, 'place:' || place)
            END DESC NULLS LAST, place COLLATE "C") - 1 AS position
        FROM ridedb_internal.places_for(wishes)
    ), sizes AS (
        -- At most `crowd` places are skipped for being the original.
        SELECT activity, sum(places)::bigint AS places, max(places) AS crowd
        FROM (SELECT activity, count(*) AS places FROM listed GROUP BY activity, node) AS by_node
        GROUP BY activity
    ), taken AS (
        SELECT wish.key, listed.place, listed.node,
            row_number() OVER (PARTITION BY wish.key ORDER BY step) AS rank
        FROM ridedb_internal.wishes(wishes) AS wish
        JOIN sizes USING (activity)
        CROSS JOIN generate_series(0, least(sizes.places, max_places + sizes.crowd) - 1) AS step
        JOIN listed ON listed.activity = wish.activity AND listed.position = (step + CASE kind
            WHEN 'random' THEN floor(ridedb_internal.draw(seed, 'wish:' || wish.key) * sizes.places)
            ELSE 0 END::bigint) % sizes.places
        WHERE ridedb_internal.is_other(listed.place, listed.node, wish.place, wish.node)
    )
    SELECT key, place, node, rank::int FROM taken WHERE rank <= max_places
$$;

-- Free-flow seconds from from_nodes[i] by way of nodes[i] to to_nodes[i], which may be null; for
-- those that keep limits[i].
CREATE OR REPLACE FUNCTION ridedb_internal.via_seconds(
    from_nodes int[], nodes int[], to_nodes int[], limits float8[]
) RETURNS TABLE (from_node int, node int, to_node int, seconds float8)
LANGUAGE sql STABLE AS $$
    WITH halfway AS MATERIALIZED (
        -- What the first drive leaves of the limit rules out most second drives unsearched.
        SELECT via.from_node, via.node, via.to_node, there.seconds,
            via.limit_s - there.seconds AS left_s
        FROM unnest(from_nodes, nodes, to_nodes, limits) AS via (from_node, node, to_node, limit_s)
        JOIN ridedb_internal.route_costs('drive', from_nodes, nodes, limits) AS there
            ON there.source = via.from_node AND there.target = via.node
    ), onward AS MATERIALIZED (
        SELECT found.*
        FROM (
            SELECT array_agg(node) AS sources, array_agg(to_node) AS targets,
                array_agg(left_s) AS left_s
            FROM halfway
        ) AS listed, ridedb_internal.route_costs('drive', sources, targets, left_s) AS found
    )
    SELECT DISTINCT halfway.from_node, halfway.node, halfway.to_node,
        round((halfway.seconds + coalesce(onward.seconds, 0))::numeric, 4)::float8
    FROM halfway
    LEFT JOIN onward ON onward.source = halfway.node AND onward.target = halfway.to_node
    WHERE halfway.to_node IS NULL OR onward.seconds IS NOT NULL
$$;

-- The places that add least driving. The nearest in a straight line bound how much that can be,
-- and the ellipse of that bound holds every place that could beat them.
CREATE OR REPLACE FUNCTION ridedb_internal.nearest_places(wishes jsonb, max_places int)
RETURNS TABLE (key text, place text, node int, rank int)
LANGUAGE sql STABLE AS $$
    WITH needs AS MATERIALIZED (
        SELECT row_number() OVER () AS need, array_agg(wish.key) AS keys, wish.activity, wish.place,
            wish.node, wish.from_node, wish.to_node, a.x AS ax, a.y AS ay, b.x AS bx, b.y AS "by"
        FROM ridedb_internal.wishes(wishes) AS wish
        JOIN ridedb_internal.nodes AS a ON a.id = wish.from_node
        LEFT JOIN ridedb_internal.nodes AS b ON b.id = wish.to_node
        GROUP BY wish.activity, wish.place, wish.node, wish.from_node, wish.to_node, a.id, b.id
    ), sites AS MATERIALIZED (
        SELECT served.activity, served.place, served.node, nodes.x, nodes.y
        FROM ridedb_internal.places_for(wishes) AS served
        JOIN ridedb_internal.nodes ON nodes.id = served.node
    ), others AS MATERIALIZED (
        SELECT needs.need, needs.from_node, needs.to_node, sites.place, sites.node,
            sqrt((x - ax) * (x - ax) + (y - ay) * (y - ay))
                + coalesce(sqrt((x - bx) * (x - bx) + (y - "by") * (y - "by")), 0) AS straight_m
        FROM needs
        JOIN sites USING (activity)
        WHERE ridedb_internal.is_other(sites.place, sites.node, needs.place, needs.node)
    ), probes AS MATERIALIZED (
        SELECT * FROM (
            SELECT others.*, row_number() OVER (PARTITION BY need ORDER BY straight_m) AS closeness
            FROM others
        ) AS ordered
        WHERE closeness <= 2 * max_places::bigint
    ), bounds AS MATERIALIZED (
        SELECT need, limit_s, ridedb_internal.reach_m('drive', limit_s, 2) AS span_m
        FROM (
            SELECT probes.need,
                (array_agg(via.seconds ORDER BY via.seconds))[least(count(*), max_places)] AS limit_s
            FROM (
                SELECT array_agg(from_node) AS a, array_agg(node) AS p, array_agg(to_node) AS b
                FROM probes
            ) AS listed
            CROSS JOIN ridedb_internal.via_seconds(listed.a, listed.p, listed.b, NULL) AS via
            JOIN probes ON (probes.from_node, probes.node, coalesce(probes.to_node, 0))
                = (via.from_node, via.node, coalesce(via.to_node, 0))
            GROUP BY probes.need
        ) AS probed
    ), rivals AS MATERIALIZED (
        SELECT others.*, bounds.limit_s
        FROM others JOIN bounds USING (need)
        WHERE others.straight_m <= bounds.span_m
    ), ranked AS (
        SELECT rivals.need, rivals.place, rivals.node, row_number() OVER (
            PARTITION BY rivals.need ORDER BY via.seconds, rivals.place COLLATE "C") AS rank
        FROM (
            SELECT array_agg(from_node) AS a, array_agg(node) AS p, array_agg(to_node) AS b,
                array_agg(limit_s) AS limits
            FROM rivals
        ) AS listed
        CROSS JOIN ridedb_internal.via_seconds(listed.a, listed.p, listed.b, listed.limits) AS via
        JOIN rivals ON (rivals.from_node, rivals.node, coalesce(rivals.to_node, 0))
            = (via.from_node, via.node, coalesce(via.to_node, 0))
    )
    SELECT unnest(needs.keys), ranked.place, ranked.node, ranked.rank::int
    FROM ranked JOIN needs USING (need)
    WHERE ranked.rank <= max_places
$$;

-- How like a place the others are: as a file says, either way round; failing that, by the number
-- of people who visit both.
CREATE OR REPLACE FUNCTION ridedb_internal.places_like(original text)
RETURNS TABLE (place text, merit float8)
LANGUAGE sql STABLE AS $$
    WITH given AS (
        SELECT other AS place, similarity, true AS is_forward
        FROM ridedb_internal.similarities WHERE place = original
        UNION ALL
        SELECT place, similarity, false FROM ridedb_internal.similarities WHERE other = original
    )
    SELECT place, coalesce(max(similarity) FILTER (WHERE is_forward), max(similarity))
    FROM given
    GROUP BY place
    UNION ALL
    SELECT theirs.place, count(DISTINCT person)
    FROM ridedb_internal.visits AS here
    JOIN ridedb_internal.visits AS theirs USING (person)
    WHERE here.place = original AND here.visits > 0 AND theirs.visits > 0
        AND NOT EXISTS (SELECT FROM given)
    GROUP BY theirs.place
$$;

-- The kinds that have an order of their own for each person ('preferred') or original ('similar').
CREATE OR REPLACE FUNCTION ridedb_internal.kindred_places(wishes jsonb, kind text, max_places int)
RETURNS TABLE (key text, place text, node int, rank int)
LANGUAGE sql STABLE AS $$
    WITH needs AS (
        SELECT array_agg(key) AS keys, CASE kind WHEN 'preferred' THEN person END AS person,
            activity, place, node
        FROM ridedb_internal.wishes(wishes)
        GROUP BY 2, activity, place, node
    ), served AS (
        SELECT activity, jsonb_object_agg(place, node) AS nodes
        FROM ridedb_internal.places_for(wishes)
        GROUP BY activity
    )
    SELECT unnest(needs.keys), best.place, best.node, best.rank::int
    FROM needs
    JOIN served USING (activity)
    CROSS JOIN LATERAL (
        SELECT known.place, site.node,
            row_number() OVER (ORDER BY known.merit DESC, known.place COLLATE "C") AS rank
        FROM (
            SELECT visits.place, sum(visits.visits) AS merit FROM ridedb_internal.visits
            WHERE visits.person = needs.person
            GROUP BY visits.place
            UNION ALL
            SELECT * FROM ridedb_internal.places_like(needs.place) WHERE kind = 'similar'
        ) AS known, LATERAL (SELECT (served.nodes ->> known.place)::int) AS site (node)
        WHERE known.merit > 0 AND site.node IS NOT NULL
            AND ridedb_internal.is_other(known.place, site.node, needs.place, needs.node)
    ) AS best
    WHERE best.rank <= max_places
$$;

-- The others that count for each wish, the original left out. `rank` is null for 'all'.
CREATE OR REPLACE FUNCTION ridedb_internal.alternative_places(
    wishes jsonb, kind text, max_places int, seed bigint
) RETURNS TABLE (key text, place text, node int, rank int)
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF kind IN ('popular', 'liked') AND NOT EXISTS (
        SELECT FROM ridedb_internal.places
        WHERE CASE kind WHEN 'popular' THEN visits ELSE likes END > 0
    ) THEN
        RAISE EXCEPTION '--alternatives % ranks places by their %, and no place has any.',
            kind, CASE kind WHEN 'popular' THEN 'visits' ELSE 'likes' END
            USING HINT = 'Load places with that column, or choose another kind of alternative.';
    ELSIF kind = 'preferred' AND NOT EXISTS (SELECT FROM ridedb_internal.visits) THEN
        RAISE EXCEPTION '--alternatives preferred ranks places by each person''s visits, and none'
            ' are loaded.' USING HINT = 'Run `ridedb load checkins FILE` or `load preferences FILE`.';
    ELSIF kind = 'similar' AND NOT EXISTS (SELECT FROM ridedb_internal.visits)
        AND NOT EXISTS (SELECT FROM ridedb_internal.similarities)
    THEN
        RAISE EXCEPTION '--alternatives similar needs people''s visits or a table of similar'
            ' places, and neither is loaded.'
            USING HINT = 'Run `ridedb load checkins FILE` or `load similarities FILE`.';
    END IF;
    CASE kind
        WHEN 'none' THEN
            RETURN;
        WHEN 'all' THEN
            RETURN QUERY SELECT wish.key, served.place, served.node, NULL::int
            FROM ridedb_internal.wishes(wishes) AS wish
            JOIN ridedb_internal.places_for(wishes) AS served USING (activity)
            WHERE ridedb_internal.is_other(served.place, served.node, wish.place, wish.node);
        WHEN 'nearest' THEN
            RETURN QUERY SELECT * FROM ridedb_internal.nearest_places(wishes, max_places);
        WHEN 'popular', 'liked', 'random' THEN
            RETURN QUERY SELECT * FROM ridedb_internal.listed_places(wishes, kind, max_places, seed);
        WHEN 'preferred', 'similar' THEN
            RETURN QUERY SELECT * FROM ridedb_internal.kindred_places(wishes, kind, max_places);
    END CASE;
END
$$;
