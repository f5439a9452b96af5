-- Sets of schedules as a table. A day is checked and stored whole, whichever of its rows change.

CREATE OR REPLACE VIEW ridedb.days AS
SELECT row_id AS id, sets.name AS set_name, person, seq, activity, geom::geometry AS geom, arrive_at,
    depart_at, place, zone, mode, trip, fixed_time, fixed_place, weight, snap_m
FROM ridedb_internal.stays
JOIN ridedb_internal.sets ON sets.id = stays.set_id;

SELECT ridedb_internal.describe_view(
    'ridedb.days', 'People''s days, one row an activity. Insert, update and delete freely, so long'
    ' as each statement leaves whole days.', $$
    id: Unique number of the row. Computed.
    set_name: The set of schedules that it belongs to. Inserting into a new name makes the set.
    person: Whose day it is.
    seq: Its position in the day, renumbered from 0. Rows without one go last, in the order written.
    activity: What is done there, in lower case.
    geom: The point where it is done.
    arrive_at: When it starts; null on the day's first row only.
    depart_at: When it ends; null on the day's last row only.
    place: The id of its place, if it is at one.
    zone: The zone in which the point is drawn if there is none.
    mode: How the person gets there, in lower case.
    trip: The id of the trip that leads there, unique in the set; PERSON-SEQ unless given.
    fixed_time: It starts and ends at set times. Null leaves it to the activity.
    fixed_place: No other place will do. Null leaves it to the activity.
    weight: How many people the day stands for; 1 unless a row of it says.
    snap_m: Metres to its stop node. Computed.
$$);

-- Fills pg_temp.ridedb_whole_days with the days that change, in order. Their other rows count as
-- updated.
CREATE OR REPLACE FUNCTION ridedb_internal.gather_written_days() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.need_scratch_table(
        'ridedb_whole_days', 'LIKE ridedb.days, left_at timestamptz, is_last boolean');
    TRUNCATE pg_temp.ridedb_whole_days;
    WITH others AS MATERIALIZED (
        SELECT * FROM ridedb.days
        WHERE (set_name, person) IN (
                SELECT set_name, ridedb_internal.as_cell(person) FROM pg_temp.ridedb_new_days
                UNION SELECT set_name, person FROM pg_temp.ridedb_old_days)
            AND NOT EXISTS (SELECT FROM pg_temp.ridedb_old_days AS was WHERE was.id = days.id)
    ), noted AS (
        INSERT INTO pg_temp.ridedb_old_days TABLE others
    ), every AS (
        SELECT given.*, was.seq AS old_seq, was.weight AS old_weight, was.zone AS old_zone,
            was.person || '-' || was.seq AS old_default_trip, given.geom = was.geom AS is_unmoved
        FROM pg_temp.ridedb_new_days AS given LEFT JOIN pg_temp.ridedb_old_days AS was USING (id)
        UNION ALL
        SELECT *, seq, weight, zone, person || '-' || seq, true FROM others
    )
    INSERT INTO pg_temp.ridedb_whole_days (
        id, set_name, person, seq, activity, geom, zone, arrive_at, depart_at, place, mode, trip,
        fixed_time, fixed_place, left_at, is_last, weight)
    SELECT id, set_name, ridedb_internal.as_cell(person), row_number() OVER in_turn - 1,
        ridedb_internal.as_word(activity),
        -- Of a point and its zone, the one that an update leaves alone follows the other.
        CASE WHEN is_unmoved AND zone <> coalesce(old_zone, '') THEN NULL
            ELSE ridedb_internal.in_degrees(geom) END,
        CASE WHEN NOT is_unmoved AND zone = old_zone THEN NULL ELSE ridedb_internal.as_cell(zone) END,
        CASE WHEN lag(id) OVER in_turn IS NOT NULL THEN arrive_at END,
        CASE WHEN lead(id) OVER in_turn IS NOT NULL THEN depart_at END,
        ridedb_internal.as_cell(place),
        CASE WHEN lag(id) OVER in_turn IS NOT NULL THEN ridedb_internal.as_word(mode) END,
        CASE WHEN lag(id) OVER in_turn IS NOT NULL THEN coalesce(
            nullif(ridedb_internal.as_cell(trip), old_default_trip),
            ridedb_internal.as_cell(person) || '-' || row_number() OVER in_turn - 1) END,
        fixed_time, fixed_place, lag(depart_at) OVER in_turn, lead(id) OVER in_turn IS NULL,
        coalesce(
            (array_agg(weight) FILTER (WHERE nullif(weight, old_weight) IS NOT NULL) OVER in_turn)[1],
            max(weight) OVER in_turn, 1)
    FROM every
    -- A row that is put at a position goes before the one that is there.
    WINDOW in_turn AS (
        PARTITION BY set_name COLLATE "C", ridedb_internal.as_cell(person) COLLATE "C"
        ORDER BY seq, seq IS NOT DISTINCT FROM old_seq, id
        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING);
    ANALYZE pg_temp.ridedb_old_days, pg_temp.ridedb_whole_days;
END
$$;

-- A person's home and work are drawn once, with the keys of ridedb/load/stays.py.
CREATE OR REPLACE FUNCTION ridedb_internal.locate_written_days() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE pg_temp.ridedb_whole_days AS written SET geom = drawn.point, zone = drawn.zone
    FROM (
        SELECT array_agg(id) AS ids, array_agg(zone) AS labels,
            array_agg(concat(person, ':', CASE
                WHEN activity ~ '\yhome\y' THEN 'home'
                WHEN activity ~ '\ywork(place)?\y' THEN 'work'
                ELSE seq::text END)) AS keys
        FROM pg_temp.ridedb_whole_days WHERE geom IS NULL AND zone IS NOT NULL
    ) AS wanted, ridedb_internal.draw_written(ids, labels, keys) AS drawn
    WHERE drawn.id = written.id;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.check_written_days() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    whole CONSTANT text := 'Write all rows of a day in one statement, in order or with seq.';
BEGIN
    PERFORM ridedb_internal.refuse_row('days', id, person, fault)
    FROM pg_temp.ridedb_whole_days, coalesce(
        CASE
            WHEN person IS NULL THEN ARRAY['person is empty']
            WHEN activity IS NULL THEN ARRAY['activity is empty']
            WHEN geom IS NULL AND zone IS NOT NULL
                THEN ARRAY['zone is not the id or name of one loaded zone', 'See ridedb.zones.']
            WHEN geom IS NULL THEN ARRAY['it has neither a point nor a zone']
            WHEN seq = 0 AND is_last THEN ARRAY['the day has one activity, and so no trip', whole]
            WHEN arrive_at IS NULL AND seq > 0
                THEN ARRAY['arrive_at is empty, though not the day''s first', whole]
            WHEN depart_at IS NULL AND NOT is_last
                THEN ARRAY['depart_at is empty, though not the day''s last', whole]
            WHEN NOT (ridedb_internal.is_time(depart_at) AND ridedb_internal.is_time(arrive_at))
                THEN ARRAY['a time is not between the years 1900 and 2200']
            WHEN depart_at < arrive_at
                THEN ARRAY['times run backwards: depart_at is before arrive_at']
            WHEN arrive_at < left_at
                THEN ARRAY['times run backwards: arrive_at is before the previous depart_at', whole]
            WHEN NOT ridedb_internal.is_amount(weight)
                THEN ARRAY['the day''s weight is negative or not finite']
        END,
        ridedb_internal.point_fault(geom, 'geom'),
        ridedb_internal.text_fault(person, activity, place, zone, mode, trip)
    ) AS fault
    WHERE fault IS NOT NULL;

    PERFORM ridedb_internal.refuse_row('days', id, person, ARRAY[
        format('the set %L already has a trip %L', set_name, trip), 'Give each its own id.'])
    FROM (
        SELECT max(id) AS id, set_name, trip FROM pg_temp.ridedb_whole_days WHERE trip IS NOT NULL
        GROUP BY set_name, trip HAVING count(*) > 1
        UNION ALL
        SELECT written.id, set_name, trip
        FROM pg_temp.ridedb_whole_days AS written JOIN ridedb.days USING (set_name, trip)
        ORDER BY id LIMIT 1
    ) AS clash JOIN (SELECT id, person FROM pg_temp.ridedb_whole_days) AS named USING (id);
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.snap_written_days() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM ridedb_internal.snap_written(array_agg(geom)) FROM pg_temp.ridedb_whole_days;
    PERFORM ridedb_internal.refuse_row('days', written.id, written.person,
        ridedb_internal.far_fault(written.geom, 'the point', nearest.gap_m))
    FROM pg_temp.ridedb_whole_days AS written
    JOIN ridedb_internal.sets ON sets.name = written.set_name
    LEFT JOIN pg_temp.ridedb_old_days AS was ON was.id = written.id
    LEFT JOIN pg_temp.ridedb_stop_points AS nearest
        ON (lon, lat) = (ST_X(written.geom), ST_Y(written.geom))
    WHERE (nearest.gap_m <= ridedb_internal.snap_limit_m(sets.max_snap_m) + 1e-6) IS NOT true
        AND (written.geom = was.geom) IS NOT true AND ridedb_internal.may_be_too_far();
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_days() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    still_estimated bigint[];  -- arrivals that the streets gave, and that do not change
BEGIN
    PERFORM ridedb_internal.change_sets(ARRAY(
        SELECT set_name FROM pg_temp.ridedb_old_days
        UNION SELECT set_name FROM pg_temp.ridedb_new_days), 'schedules');
    PERFORM ridedb_internal.gather_written_days();
    WITH gone AS (
        DELETE FROM ridedb_internal.stays USING pg_temp.ridedb_old_days AS was
        WHERE row_id = was.id
        RETURNING was.id, was.arrive_at, arrival_recorded
    )
    SELECT array_agg(id) INTO still_estimated
    FROM gone JOIN pg_temp.ridedb_whole_days USING (id, arrive_at) WHERE NOT arrival_recorded;
    PERFORM ridedb_internal.locate_written_days();
    PERFORM ridedb_internal.check_written_days();
    PERFORM ridedb_internal.snap_written_days();

    INSERT INTO ridedb_internal.stays (
        row_id, set_id, person, seq, activity, place, trip, mode, arrive_at, depart_at,
        arrival_recorded, fixed_time, fixed_place, zone, weight, node, snap_m, geom)
    SELECT written.id, sets.id, person, seq, activity, place, trip, mode, arrive_at, depart_at,
        estimated.id IS NULL, fixed_time, fixed_place, zone, weight, node, nearest.snap_m, geom
    FROM pg_temp.ridedb_whole_days AS written
    JOIN ridedb_internal.sets ON sets.name = written.set_name
    LEFT JOIN unnest(still_estimated) AS estimated (id) ON estimated.id = written.id
    LEFT JOIN pg_temp.ridedb_stop_points AS nearest ON (lon, lat) = (ST_X(geom), ST_Y(geom));
    PERFORM ridedb_internal.recount_added_places()
    WHERE EXISTS (SELECT FROM ridedb_internal.places WHERE source = 'destinations');
END
$$;

SELECT ridedb_internal.make_writable('days', 'ridedb_internal.stays', 'row_id');
