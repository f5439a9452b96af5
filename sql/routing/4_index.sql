-- Fastest drives from hub labels, which ridedb/db/drive_index.py builds as streets are loaded.
--
-- A label's hubs ascend, so width_bucket finds one by binary search. Weights are packed as in
-- 1_graph.sql, and here they are exact.

-- `verify` turns the index off for its connections.
CREATE OR REPLACE FUNCTION ridedb_internal.is_indexed(metric text) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT metric = 'drive' AND current_setting('ridedb.use_index', true) IS DISTINCT FROM 'off'
        AND (SELECT is_indexed FROM ridedb_internal.region) IS true
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.label(label_id int)
RETURNS TABLE (hubs int[], weights bigint[], parents smallint[])
LANGUAGE sql STABLE AS $$
    -- Adding nothing fetches a label too long for its row once, and not at every look-up in it.
    SELECT hubs || '{}', weights || '{}', parents FROM ridedb_internal.labels WHERE id = label_id
    OFFSET 0
$$;

-- The shortcuts between a label's node and the hub at a position, in the order of driving.
CREATE OR REPLACE FUNCTION ridedb_internal.shortcuts_to(
    hubs int[], parents smallint[], place int, is_inbound boolean
) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    ids bigint[] := '{}';
BEGIN
    WHILE parents[place] > 0 LOOP
        ids := CASE WHEN is_inbound THEN ids || (hubs[place]::bigint << 32 | hubs[parents[place]])
            ELSE (hubs[parents[place]]::bigint << 32 | hubs[place]) || ids END;
        place := parents[place];
    END LOOP;
    RETURN ids;
END
$$;

-- The fastest drive between two different nodes; no row without one. Use it in a lateral join, so
-- that it is inlined and its path is only worked out if it is used.
CREATE OR REPLACE FUNCTION ridedb_internal.indexed_route(source int, target int)
RETURNS TABLE (weight bigint, path int[])
LANGUAGE sql STABLE AS $$
    SELECT best.weight, ARRAY(
        SELECT unnest((SELECT edges FROM ridedb_internal.shortcuts WHERE id = shortcut))
        FROM unnest(
            ridedb_internal.shortcuts_to(a.hubs, a.parents, width_bucket(hub, a.hubs), false)
            || ridedb_internal.shortcuts_to(b.hubs, b.parents, width_bucket(hub, b.hubs), true)
        ) AS shortcut)
    FROM ridedb_internal.label(source) AS a, ridedb_internal.label(-target) AS b, LATERAL (
        SELECT hub, own.weight + b.weights[width_bucket(hub, b.hubs)] AS weight
        FROM (SELECT unnest(a.hubs) AS hub, unnest(a.weights) AS weight) AS own
        WHERE b.hubs[width_bucket(hub, b.hubs)] = hub
        ORDER BY 2, 1
        LIMIT 1
    ) AS best
$$;

-- The weight from each source to each target that it reaches, by their positions and in that order.
-- The targets' labels are sorted into a bucket for each hub, and a source reads its hubs' buckets.
CREATE OR REPLACE FUNCTION ridedb_internal.indexed_table(sources int[], targets int[])
RETURNS TABLE (source_seq int, target_seq int, weight bigint)
LANGUAGE sql STABLE AS $$
    SELECT given.seq::int, found.*
    FROM (
        SELECT array_agg(hub) AS hubs, array_agg(seq) AS seqs, array_agg(weight) AS weights
        FROM (
            SELECT unnest(hubs) AS hub, seq::int, unnest(weights) AS weight
            FROM unnest(targets) WITH ORDINALITY AS given (node, seq), ridedb_internal.label(-node)
            ORDER BY 1, 2
        ) AS entries
    ) AS buckets, unnest(sources) WITH ORDINALITY AS given (node, seq), LATERAL (
        SELECT seq, min(own + onward)
        FROM (
            SELECT own, unnest(buckets.seqs[low:high]) AS seq,
                unnest(buckets.weights[low:high]) AS onward
            FROM (
                SELECT own, width_bucket(hub - 1, buckets.hubs) + 1 AS low,
                    width_bucket(hub, buckets.hubs) AS high
                FROM (
                    SELECT unnest(hubs) AS hub, unnest(weights) AS own
                    FROM ridedb_internal.label(given.node)
                ) AS entries
                OFFSET 0
            ) AS spans
            UNION ALL
            SELECT 0, unnest(array_positions(targets, given.node)), 0
        ) AS ways
        GROUP BY seq
        ORDER BY seq
    ) AS found
$$;

-- For a solver to join: the labels of these nodes, or of negated ones, one after another. The
-- numbers are as in a binary array without its header.
CREATE OR REPLACE FUNCTION ridedb_internal.packed_labels(
    label_ids int[], OUT sizes int[], OUT hubs bytea, OUT weights bytea
) LANGUAGE sql STABLE AS $$
    SELECT array_agg(coalesce(cardinality(hubs), 0)), string_agg(substr(array_send(hubs), 21), ''),
        string_agg(substr(array_send(weights), 21), '')
    FROM unnest(label_ids) AS id LEFT JOIN ridedb_internal.label(id) ON true
$$;

-- For a solver that follows cars along their drives, in the same form: the labels' parents, all
-- shortcuts by id, and what their signed edges lead to.
CREATE OR REPLACE FUNCTION ridedb_internal.packed_parents(label_ids int[]) RETURNS bytea
LANGUAGE sql STABLE AS $$
    SELECT string_agg(substr(array_send(parents), 21), '')
    FROM unnest(label_ids) AS id LEFT JOIN ridedb_internal.label(id) ON true
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.packed_shortcuts(
    OUT ids bytea, OUT sizes bytea, OUT edges bytea
) LANGUAGE sql STABLE AS $$
    SELECT substr(array_send(array_agg(id)), 21),
        substr(array_send(array_agg(cardinality(edges))), 21),
        string_agg(substr(array_send(edges), 21), '')
    FROM (SELECT id, edges FROM ridedb_internal.shortcuts ORDER BY id) AS ordered
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.arc_ends()
RETURNS TABLE (edge int, head int, centimetres bigint)
LANGUAGE sql STABLE AS $$
    SELECT edge, head, (metres * 100)::bigint FROM ridedb_internal.arcs()
$$;
