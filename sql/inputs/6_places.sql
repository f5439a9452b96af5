-- Writing to ridedb.places. UPDATE and DELETE reach the table by themselves, with its row locks.

CREATE OR REPLACE FUNCTION ridedb_internal.place_fault(
    place text, category text, name text, visits float8, likes float8, geom geometry
) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(
        CASE
            WHEN category IS NULL THEN ARRAY['category is empty']
            WHEN geom IS NULL THEN ARRAY['geom is empty']
            WHEN NOT (ridedb_internal.is_amount(visits) AND ridedb_internal.is_amount(likes))
                THEN ARRAY['visits or likes is negative or not finite']
        END,
        ridedb_internal.point_fault(geom, 'geom'),
        ridedb_internal.text_fault(place, category, name))
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.write_places() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    same_place_m CONSTANT float8 := 200;  -- as in ridedb/load/places.py
BEGIN
    UPDATE pg_temp.ridedb_new_places
    SET place = coalesce(ridedb_internal.as_cell(place), 'sql-' || id),
        category = ridedb_internal.as_word(category), name = ridedb_internal.as_cell(name),
        source = coalesce(ridedb_internal.as_cell(source), 'sql');
    PERFORM ridedb_internal.refuse_row('places', id, place, fault)
    FROM pg_temp.ridedb_new_places,
        ridedb_internal.place_fault(place, category, name, visits, likes, geom) AS fault
    WHERE fault IS NOT NULL;

    PERFORM ridedb_internal.refuse_row('places', written.id, place, CASE
        WHEN other.category = written.category THEN ARRAY[
            'another row has the same id and category', 'Change that one with UPDATE.']
        ELSE ARRAY['its id belongs to a place elsewhere', 'Give each place its own id.'] END)
    FROM pg_temp.ridedb_new_places AS written JOIN (
        SELECT id, place, category, geom FROM pg_temp.ridedb_new_places
        UNION ALL
        SELECT 0, place, category, geom FROM ridedb_internal.places
    ) AS other USING (place)
    WHERE CASE WHEN other.id < written.id THEN other.category = written.category
        OR NOT ST_DWithin(other.geom::geography, written.geom::geography, same_place_m) END;

    PERFORM ridedb_internal.snap_written(array_agg(geom)) FROM pg_temp.ridedb_new_places;
    PERFORM ridedb_internal.refuse_row(
        'places', id, place, ridedb_internal.far_fault(geom, 'the point', nearest.gap_m))
    FROM pg_temp.ridedb_new_places
    LEFT JOIN pg_temp.ridedb_stop_points AS nearest ON (lon, lat) = (ST_X(geom), ST_Y(geom))
    WHERE (nearest.gap_m <= ridedb_internal.snap_limit_m() + 1e-6) IS NOT true;

    -- With their doors, which the table's trigger would find one at a time.
    PERFORM ridedb_internal.snap_written(array_agg(geom), 'walk') FROM pg_temp.ridedb_new_places;
    INSERT INTO ridedb_internal.places (
        id, place, category, source, name, visits, likes, node, snap_m, geom, walk_node, walk_snap_m,
        xy)
    SELECT id, place, category, source, name, visits, likes, nearest.node, nearest.snap_m, geom,
        door.node, door.snap_m, ridedb_internal.to_plane(geom)
    FROM pg_temp.ridedb_new_places
    JOIN pg_temp.ridedb_stop_points AS nearest ON (lon, lat) = (ST_X(geom), ST_Y(geom))
    LEFT JOIN pg_temp.ridedb_walk_points AS door USING (lon, lat)
    ORDER BY id;
END
$$;

SELECT ridedb_internal.make_writable('places', 'ridedb_internal.places', 'id', 'INSERT');

-- A loader gives a moved place its stop node. An UPDATE of the view cannot.
CREATE OR REPLACE FUNCTION ridedb_internal.check_changed_place() RETURNS trigger
LANGUAGE plpgsql AS $$
DECLARE
    fault text[];
    gap_m float8;
BEGIN
    NEW.category := ridedb_internal.as_word(NEW.category);
    fault := ridedb_internal.place_fault(
        NEW.place, NEW.category, NULL, NEW.visits, NEW.likes, NEW.geom);
    IF fault IS NULL AND NOT NEW.geom = OLD.geom AND (NEW.node, NEW.snap_m) = (OLD.node, OLD.snap_m)
    THEN
        SELECT node, snap_m, ridedb_internal.gap_m(snap_m, is_cut_off)
        INTO NEW.node, NEW.snap_m, gap_m FROM ridedb_internal.snap(NEW.geom);
        IF gap_m > ridedb_internal.snap_limit_m(greatest(500, OLD.snap_m)) + 1e-6 THEN
            fault := ridedb_internal.far_fault(NEW.geom, 'the point', gap_m);
        END IF;
    END IF;
    IF fault IS NOT NULL THEN
        RAISE EXCEPTION 'ridedb.places, id % (%): %.', OLD.id, quote_literal(OLD.place), fault[1]
            USING HINT = concat_ws(' ', fault[2], 'Nothing was changed.');
    END IF;
    RETURN NEW;
END
$$;

DROP TRIGGER IF EXISTS check_changed_place ON ridedb_internal.places;
CREATE TRIGGER check_changed_place
BEFORE UPDATE OF category, visits, likes, geom ON ridedb_internal.places
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.check_changed_place();
