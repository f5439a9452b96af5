-- Sets of vehicles as a table.

CREATE OR REPLACE VIEW ridedb.vehicles AS
SELECT row_id AS id, sets.name AS set_name, vehicle, geom::geometry AS geom, seats, from_at, until_at,
    end_geom::geometry AS end_geom, max_shift_s, snap_m, end_snap_m
FROM ridedb_internal.vehicles
JOIN ridedb_internal.sets ON sets.id = vehicles.set_id;

SELECT ridedb_internal.describe_view(
    'ridedb.vehicles', 'The vehicles of a fleet. Insert, update and delete freely.', $$
    id: Unique number of the row. Computed.
    set_name: The set that it belongs to. Inserting into a new name makes the set.
    vehicle: The vehicle's id, unique in its set; its number there unless given.
    geom: The point where it starts.
    seats: For passengers; null leaves it to the option.
    from_at: The earliest that it may set out; null is at any time.
    until_at: When its duty ends; null is never.
    end_geom: The point where it must end; null lets it stop at its last drop-off.
    max_shift_s: Its longest shift in seconds, from when it sets out.
    snap_m: Metres from its start to its stop node. Computed.
    end_snap_m: Metres from its end to its stop node. Computed.
$$);

CREATE OR REPLACE FUNCTION ridedb_internal.check_written_vehicles() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.refuse_row('vehicles', id, vehicle, fault)
    FROM pg_temp.ridedb_new_vehicles, coalesce(
        CASE
            WHEN geom IS NULL THEN ARRAY['it has no point to start from', 'Give one in geom.']
            WHEN NOT (ridedb_internal.is_time(from_at) AND ridedb_internal.is_time(until_at))
                THEN ARRAY['a time is not between the years 1900 and 2200']
            WHEN until_at < from_at THEN ARRAY['times run backwards: until_at is before from_at']
            WHEN seats NOT BETWEEN 0 AND 1000 THEN ARRAY['seats is not between 0 and 1000']
            WHEN NOT ridedb_internal.is_amount(max_shift_s)
                THEN ARRAY['max_shift_s is negative or not finite']
        END,
        ridedb_internal.point_fault(geom, 'the start'),
        ridedb_internal.point_fault(end_geom, 'the end'),
        ridedb_internal.text_fault(vehicle, '', '')
    ) AS fault
    WHERE fault IS NOT NULL;
    PERFORM ridedb_internal.refuse_taken_ids('vehicles', 'vehicle');
END
$$;

-- A point that an update leaves alone may be further, as new streets can have made it so.
CREATE OR REPLACE FUNCTION ridedb_internal.snap_written_vehicles() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.snap_written(array_agg(geom) || array_agg(end_geom))
    FROM pg_temp.ridedb_new_vehicles;
    PERFORM ridedb_internal.refuse_row(
        'vehicles', written.id, written.vehicle, ridedb_internal.far_fault(point, what, gap_m))
    FROM pg_temp.ridedb_new_vehicles AS written
    JOIN ridedb_internal.sets ON sets.name = written.set_name
    LEFT JOIN pg_temp.ridedb_old_vehicles AS was ON was.id = written.id
    CROSS JOIN LATERAL (VALUES
        ('the start', written.geom, was.geom),
        ('the end', written.end_geom, was.end_geom)) AS ends (what, point, earlier)
    LEFT JOIN pg_temp.ridedb_stop_points ON (lon, lat) = (ST_X(point), ST_Y(point))
    WHERE (gap_m <= ridedb_internal.snap_limit_m(sets.max_snap_m) + 1e-6) IS NOT true
        AND point IS NOT NULL AND (point = earlier) IS NOT true
        AND ridedb_internal.may_be_too_far();
END
$$;

-- `kept_seqs` are the positions of the rows `kept_ids`, which stay in their set.
CREATE OR REPLACE FUNCTION ridedb_internal.store_written_vehicles(kept_ids bigint[], kept_seqs int[])
RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    WITH owners AS MATERIALIZED (
        SELECT id AS set_id, name AS set_name, greatest(
            -1, (SELECT max(seq) FROM unnest(kept_seqs) AS seq),
            (SELECT max(seq) FROM ridedb_internal.vehicles WHERE set_id = sets.id)) AS last_seq
        FROM ridedb_internal.sets WHERE name IN (SELECT set_name FROM pg_temp.ridedb_new_vehicles)
    )
    INSERT INTO ridedb_internal.vehicles (
        row_id, set_id, seq, vehicle, seats, from_at, until_at, max_shift_s,
        geom, node, snap_m, end_geom, end_node, end_snap_m)
    SELECT id, set_id, coalesce(kept.seq, last_seq + row_number() OVER (ORDER BY id)),
        vehicle, seats, from_at, until_at, max_shift_s,
        ST_SetSRID(geom, 4326), start.node, start.snap_m,
        ST_SetSRID(end_geom, 4326), finish.node, finish.snap_m
    FROM pg_temp.ridedb_new_vehicles JOIN owners USING (set_name)
    LEFT JOIN unnest(kept_ids, kept_seqs) AS kept (id, seq) USING (id)
    LEFT JOIN pg_temp.ridedb_stop_points AS start ON (start.lon, start.lat) = (ST_X(geom), ST_Y(geom))
    LEFT JOIN pg_temp.ridedb_stop_points AS finish
        ON (finish.lon, finish.lat) = (ST_X(end_geom), ST_Y(end_geom));
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_vehicles() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    kept_ids bigint[];
    kept_seqs int[];
BEGIN
    PERFORM ridedb_internal.change_sets(ARRAY(
        SELECT set_name FROM pg_temp.ridedb_old_vehicles
        UNION SELECT set_name FROM pg_temp.ridedb_new_vehicles), 'vehicles');
    WITH gone AS (
        DELETE FROM ridedb_internal.vehicles USING pg_temp.ridedb_old_vehicles AS was
        WHERE row_id = was.id
        RETURNING was.id, was.set_name, seq
    )
    SELECT array_agg(id), array_agg(seq) INTO kept_ids, kept_seqs
    FROM gone JOIN pg_temp.ridedb_new_vehicles USING (id, set_name);
    PERFORM ridedb_internal.name_written('vehicles', 'vehicle');
    UPDATE pg_temp.ridedb_new_vehicles
    SET geom = ridedb_internal.in_degrees(geom), end_geom = ridedb_internal.in_degrees(end_geom)
    WHERE ridedb_internal.needs_degrees(geom) OR ridedb_internal.needs_degrees(end_geom);
    PERFORM ridedb_internal.check_written_vehicles();
    PERFORM ridedb_internal.snap_written_vehicles();
    PERFORM ridedb_internal.store_written_vehicles(kept_ids, kept_seqs);
END
$$;

SELECT ridedb_internal.make_writable('vehicles', 'ridedb_internal.vehicles', 'row_id');
