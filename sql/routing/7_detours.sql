-- The streets within people's detours, for a solver that searches them itself. Two searches serve
-- everybody who has the same places.

-- The graph of the shortest drives in a box. Lengths alone matter here, and at a stop node a car may
-- leave by any street, so all its vertices are one: the node. The others keep the bans.
CREATE OR REPLACE FUNCTION ridedb_internal.length_graph(box geometry)
RETURNS TABLE (tail int, head int, length_cm bigint)
LANGUAGE sql STABLE AS $$
    SELECT tail,
        CASE WHEN (SELECT is_stop FROM ridedb_internal.nodes WHERE id = next_node)
            THEN next_node ELSE head END,
        (metres * 100)::bigint
    FROM ridedb_internal.nodes JOIN ridedb_internal.links ON node = nodes.id
    WHERE xy && box AND edge IS NOT NULL AND (tail = node) = is_stop
        AND ridedb_internal.arrival_offset('shortest') > 0
    UNION ALL
    SELECT arc.tail, arc.head, (length_m * 100)::bigint
    FROM ridedb_internal.edges,
        LATERAL (VALUES (source, target, forward), (target, source, backward))
            AS arc (tail, head, is_open)
    WHERE source_xy && box AND is_open AND ridedb_internal.arrival_offset('shortest') = 0
$$;

-- For each vertex in the box, the least of head_starts_cm[i] plus the shortest drive from starts[i]
-- (with `reverse`: to it), and that i, the lowest if several tie. A made-up node is joined to
-- the starts, and i travels in the low bits of the weight.
CREATE OR REPLACE FUNCTION ridedb_internal.nearest_start(
    starts int[], head_starts_cm bigint[], box geometry, reverse boolean, limit_cm bigint
) RETURNS TABLE (node int, cm bigint, start int)
LANGUAGE sql STABLE AS $$
    SELECT found.node, found.weight::bigint / scale, (found.weight::bigint % scale)::int
    FROM (VALUES (cardinality(starts) + 1::bigint, '{tail, head}'::text[])) AS packing (scale, ends),
        ridedb_internal.search_around(
            format(
                'SELECT 1 AS id, %1$I AS source, %2$I AS target, (length_cm * %4$s)::float8 AS cost,'
                ' -1 AS reverse_cost FROM ridedb_internal.length_graph(%3$L::geometry)'
                ' UNION ALL SELECT 1, 1000000000, node, cm * %4$s + i, -1'
                ' FROM unnest(%5$L::int[], %6$L::bigint[]) WITH ORDINALITY AS given (node, cm, i)',
                ends[1 + reverse::int], ends[2 - reverse::int], box, scale, starts, head_starts_cm),
            '{1000000000}', (limit_cm + 1) * scale) AS found
    WHERE found.node <> 1000000000
$$;

-- The vertices that someone can pass on the way to a place, travelling at most 1 + detours[i] times
-- the distance from origins[i] to its nearest. Each comes with its own nearest place, as a position
-- in `places` from 1, and a row for each arc to another of them. An origin that reaches no place is
-- left out. `screen` clips the searches.
CREATE OR REPLACE FUNCTION ridedb_internal.nodes_within_detour(
    origins int[], detours float8[], places int[], screen boolean
) RETURNS TABLE (
    node int, to_place_cm bigint, place int, is_stop boolean, head int, length_cm bigint
)
LANGUAGE plpgsql STABLE
-- The planner takes a search's thousands of rows for a few.
SET enable_nestloop = off SET jit = off AS $$
#variable_conflict use_column
DECLARE
    far_cm CONSTANT bigint := 1e9;
    extent geometry := (SELECT ST_Expand(region.extent, 1) FROM ridedb_internal.region);
    homes geometry := (SELECT ST_Extent(xy) FROM ridedb_internal.nodes WHERE id = ANY(origins));
    -- A first guess at how far from the origins anyone gets, which grows until it is enough.
    around_m float8 := CASE WHEN screen THEN 3000 ELSE 1e8 END;
    needed_m float8;
    box geometry;
    ids int[];
    nearest_cm bigint[];
    nearest int[];
    served int[];
    limits_cm bigint[];
    longest_cm bigint;
BEGIN
    LOOP
        box := ST_Expand(homes, around_m);
        SELECT array_agg(node), array_agg(cm), array_agg(start) INTO ids, nearest_cm, nearest
        FROM ridedb_internal.nearest_start(
            places, array_fill(0, ARRAY[cardinality(places)]), box, true, far_cm);

        SELECT array_agg(node), array_agg(limit_cm), max(limit_cm)
        INTO served, limits_cm, longest_cm
        FROM unnest(origins, detours) AS origin (node, detour)
        JOIN unnest(ids, nearest_cm) AS found (node, cm) USING (node),
            least(ceil(cm * (1 + detour)), far_cm) AS limit_cm;

        needed_m := CASE WHEN cardinality(served) = cardinality(origins)
            THEN ridedb_internal.reach_m('shortest', longest_cm / 100.0) + 1 ELSE around_m * 4 END;
        EXIT WHEN needed_m <= around_m OR ST_Covers(box, extent);
        around_m := needed_m;
    END LOOP;

    -- Those with shorter limits start later, so that all limits end at longest_cm.
    box := ST_Expand(homes, CASE WHEN screen THEN needed_m ELSE around_m END);
    RETURN QUERY
    WITH passed AS MATERIALIZED (
        SELECT node, onward.cm, onward.place,
            (SELECT nodes.is_stop FROM ridedb_internal.nodes WHERE nodes.id = there.node)
        FROM ridedb_internal.nearest_start(
            served, ARRAY(SELECT longest_cm - unnest(limits_cm)), box, false, longest_cm) AS there
        JOIN unnest(ids, nearest_cm, nearest) AS onward (node, cm, place) USING (node)
        WHERE served IS NOT NULL AND there.cm + onward.cm <= longest_cm
    )
    SELECT passed.*, arc.head, arc.length_cm
    FROM passed
    LEFT JOIN (
        SELECT tail, head, min(length_cm) AS length_cm
        FROM ridedb_internal.length_graph(box) JOIN passed ON passed.node = head
        GROUP BY tail, head
    ) AS arc ON arc.tail = passed.node;
END
$$;
