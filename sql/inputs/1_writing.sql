-- Views that can be written to. Each row is only put aside, and the statement's rows are then
-- checked, snapped and stored together, which is what makes a large INSERT as quick as a load.
--
-- For a view ridedb.X with a unique `id`, write ridedb_internal.write_X() and call make_writable.
-- That function finds two tables with the view's columns: pg_temp.ridedb_old_X has the rows that go
-- or change, and pg_temp.ridedb_new_X those that come. New rows' ids rise in the order of writing.

-- One for the whole transaction, as a dropped table keeps its locks until the commit.
CREATE OR REPLACE FUNCTION ridedb_internal.need_scratch_table(name text, layout text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    owner name := (
        SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = to_regclass('pg_temp.' || name));
BEGIN
    IF owner IS NULL THEN
        EXECUTE format('CREATE TEMP TABLE %I (%s) ON COMMIT DROP', name, layout);
    ELSIF owner <> current_user THEN
        RAISE EXCEPTION 'Your temporary table % has a name that ridedb needs.', name
            USING HINT = 'Rename or drop it.';
    END IF;
END
$$;

-- Wait while a load changes the inputs, and keep the next one waiting until the commit.
CREATE OR REPLACE FUNCTION ridedb_internal.wait_for_loads() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(x'726964656462'::bigint);  -- as in ridedb/db/locks.py
    -- A transaction that still sees replaced streets would store their nodes. This fails it.
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        PERFORM FROM ridedb_internal.region FOR KEY SHARE SKIP LOCKED;
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.begin_writing() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
DECLARE
    rows_lock CONSTANT bigint := x'726964656464'::bigint;  -- as in ridedb/db/locks.py
BEGIN
    -- Runs and other writers hold the second.
    PERFORM ridedb_internal.wait_for_loads(), pg_advisory_xact_lock(rows_lock);
    PERFORM ridedb_internal.need_scratch_table(
        format('ridedb_%s_%s', age, TG_TABLE_NAME), format('LIKE ridedb.%I', TG_TABLE_NAME))
    FROM unnest('{old,new}'::text[]) AS age;
    RETURN NULL;
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.finish_writing() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET jit = off SET work_mem = '64MB'
SET default_statistics_target = 10 AS $$
DECLARE
    old_rows text := format('pg_temp.%I', 'ridedb_old_' || TG_TABLE_NAME);
    new_rows text := format('pg_temp.%I', 'ridedb_new_' || TG_TABLE_NAME);
    has_old boolean;
    written bigint;
    is_stale boolean;
BEGIN
    EXECUTE format('SELECT EXISTS (TABLE %s), count(*) FROM %s', old_rows, new_rows)
    INTO has_old, written;
    IF NOT has_old AND written = 0 THEN
        RETURN NULL;
    END IF;
    EXECUTE format('ANALYZE %s, %s', old_rows, new_rows);
    IF has_old THEN
        -- A join can bring a row up twice. As in a table, it changes once.
        EXECUTE format($sql$
            WITH old_twice AS (
                DELETE FROM %1$s AS a USING %1$s AS b WHERE a.id = b.id AND a.ctid > b.ctid)
            DELETE FROM %2$s AS a USING %2$s AS b WHERE a.id = b.id AND a.ctid > b.ctid
        $sql$, old_rows, new_rows);
        -- A view's rows are not locked as they are read, so `party = party + 1` could get lost.
        EXECUTE format($sql$
            SELECT EXISTS (
                SELECT FROM %s AS seen LEFT JOIN ridedb.%I AS stored USING (id)
                WHERE stored.id IS NULL OR NOT record_image_eq(seen, stored))
        $sql$, old_rows, TG_TABLE_NAME) INTO is_stale;
        IF is_stale THEN
            RAISE serialization_failure USING HINT = 'Try the statement again.', MESSAGE = format(
                'Rows of ridedb.%s were changed by someone else meanwhile.', TG_TABLE_NAME);
        END IF;
    END IF;
    EXECUTE format('SELECT ridedb_internal.%I()', 'write_' || TG_TABLE_NAME);
    EXECUTE format('TRUNCATE %s, %s', old_rows, new_rows);
    IF written >= 1000 THEN
        EXECUTE format('ANALYZE %s', TG_ARGV[0]);
    END IF;
    RETURN NULL;
END
$$;
REVOKE EXECUTE ON FUNCTION ridedb_internal.begin_writing, ridedb_internal.finish_writing FROM PUBLIC;

-- `key` is the identity column of `stored` that the view shows as `id`.
CREATE OR REPLACE FUNCTION ridedb_internal.make_writable(
    name text, stored regclass, key text, events text DEFAULT 'INSERT OR UPDATE OR DELETE'
) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    -- Setting a search path for each row would be slow, so this function qualifies every name.
    -- The installer gives it none, as its name stands in no file.
    EXECUTE format($sql$
        CREATE OR REPLACE FUNCTION ridedb_internal.put_aside_%1$s() RETURNS trigger
        LANGUAGE plpgsql SECURITY DEFINER AS $body$
        BEGIN
            IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
                NEW.id := pg_catalog.nextval(%2$L);
            ELSE
                INSERT INTO pg_temp.ridedb_old_%1$s VALUES (OLD.*);
                IF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
                    RETURN OLD;
                END IF;
                NEW.id := OLD.id;
            END IF;
            INSERT INTO pg_temp.ridedb_new_%1$s VALUES (NEW.*);
            RETURN NEW;
        END
        $body$;
        REVOKE EXECUTE ON FUNCTION ridedb_internal.put_aside_%1$s FROM PUBLIC;

        DROP TRIGGER IF EXISTS begin_writing ON ridedb.%1$s;
        CREATE TRIGGER begin_writing BEFORE %3$s ON ridedb.%1$s
        FOR EACH STATEMENT EXECUTE FUNCTION ridedb_internal.begin_writing();

        DROP TRIGGER IF EXISTS put_aside ON ridedb.%1$s;
        CREATE TRIGGER put_aside INSTEAD OF %3$s ON ridedb.%1$s
        FOR EACH ROW EXECUTE FUNCTION ridedb_internal.put_aside_%1$s();

        DROP TRIGGER IF EXISTS finish_writing ON ridedb.%1$s;
        CREATE TRIGGER finish_writing AFTER %3$s ON ridedb.%1$s
        FOR EACH STATEMENT EXECUTE FUNCTION ridedb_internal.finish_writing(%4$L);
    $sql$, name, pg_get_serial_sequence(stored::text, key), events, stored);
END
$$;

-- `fault` is what is wrong with the row and perhaps the remedy, as the checks give them.
CREATE OR REPLACE FUNCTION ridedb_internal.refuse_row(name text, id bigint, label text, fault text[])
RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    inserted_as bigint;
BEGIN
    EXECUTE format($sql$
        SELECT count(*) FROM (
            SELECT id FROM pg_temp.ridedb_new_%1$s EXCEPT SELECT id FROM pg_temp.ridedb_old_%1$s
        ) AS inserted WHERE id <= $1 HAVING max(id) = $1
    $sql$, name) INTO inserted_as USING id;
    RAISE EXCEPTION 'ridedb.%, %: %.', name,
        coalesce('new row ' || inserted_as, 'id ' || id)
            || coalesce(' (' || quote_literal(left(label, 60)) || ')', ''),
        fault[1]
        USING HINT = concat_ws(' ', fault[2], 'Nothing was changed.');
END
$$;

-- A row without an id in the column `label` takes its number in the set, unless another has that.
CREATE OR REPLACE FUNCTION ridedb_internal.name_written(name text, label text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    has_unnamed boolean;
BEGIN
    EXECUTE format($sql$
        UPDATE pg_temp.ridedb_new_%1$s SET %2$I = ridedb_internal.as_cell(%2$I)
        WHERE %2$I IS DISTINCT FROM ridedb_internal.as_cell(%2$I);
        SELECT EXISTS (SELECT FROM pg_temp.ridedb_new_%1$s WHERE %2$I IS NULL)
    $sql$, name, label) INTO has_unnamed;
    IF NOT has_unnamed THEN
        RETURN;
    END IF;
    EXECUTE format($sql$
        WITH stored AS MATERIALIZED (
            SELECT set_name, %2$I AS label FROM ridedb.%1$s
            WHERE set_name IN (SELECT set_name FROM pg_temp.ridedb_new_%1$s)
        ), taken AS MATERIALIZED (
            TABLE stored UNION SELECT set_name, %2$I FROM pg_temp.ridedb_new_%1$s WHERE %2$I IS NOT NULL
        ), numbered AS (
            SELECT id, set_name,
                (row_number() OVER (PARTITION BY set_name ORDER BY id NULLS FIRST))::text AS label
            FROM (
                SELECT id, set_name FROM pg_temp.ridedb_new_%1$s
                UNION ALL SELECT NULL, set_name FROM stored
            ) AS every
        )
        UPDATE pg_temp.ridedb_new_%1$s AS written
        SET %2$I = CASE WHEN taken.label IS NULL THEN numbered.label ELSE 'row-' || written.id END
        FROM numbered LEFT JOIN taken USING (set_name, label)
        WHERE numbered.id = written.id AND written.%2$I IS NULL
    $sql$, name, label);
END
$$;

CREATE OR REPLACE FUNCTION ridedb_internal.refuse_taken_ids(name text, label text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($sql$
        SELECT ridedb_internal.refuse_row(%1$L, id, %2$I, ARRAY[
            format('the set %%L already has a %2$s with this id', set_name),
            'Give each its own, or change the other with UPDATE.'])
        FROM (
            SELECT max(id) AS id, set_name, %2$I FROM pg_temp.ridedb_new_%1$s
            GROUP BY set_name, %2$I HAVING count(*) > 1
            UNION ALL
            SELECT written.id, set_name, %2$I
            FROM pg_temp.ridedb_new_%1$s AS written JOIN ridedb.%1$s USING (set_name, %2$I)
            ORDER BY id LIMIT 1
        ) AS clash
    $sql$, name, label);
END
$$;

-- The sets that a statement changes, made if need be. Their new versions tell `verify` of it.
CREATE OR REPLACE FUNCTION ridedb_internal.change_sets(names text[], kind text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    other ridedb_internal.sets;
BEGIN
    IF EXISTS (
        SELECT FROM unnest(names) AS name
        WHERE name IS NULL OR length(name) > 200 OR name ~ '^$|^\s|\s$|[[:cntrl:]]')
    THEN
        RAISE EXCEPTION 'Every row of % needs a set_name.', kind
            USING HINT = 'Give up to 200 printable characters, with no space at either end.';
    END IF;
    SELECT * INTO other FROM ridedb_internal.sets
    WHERE name = ANY(names) AND sets.kind <> change_sets.kind;
    IF FOUND THEN
        RAISE EXCEPTION '''%'' holds %, not %.', other.name, other.kind, kind
            USING HINT = 'Give another set_name.';
    END IF;
    UPDATE ridedb_internal.sets
    SET version = DEFAULT, max_snap_m = greatest(max_snap_m, ridedb_internal.snap_limit_m(0))
    WHERE name = ANY(names);
    INSERT INTO ridedb_internal.sets (name, kind, source, max_snap_m)
    SELECT wanted, kind, 'sql', ridedb_internal.snap_limit_m() FROM unnest(names) AS wanted
    WHERE wanted NOT IN (SELECT name FROM ridedb_internal.sets);
END
$$;

-- Text as the table reader takes it: trimmed, and null if empty.
CREATE OR REPLACE FUNCTION ridedb_internal.as_cell(typed text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT nullif(btrim(typed, E' \t\r\n'), '')
$$;

-- In lower case with single spaces, for activities, categories and modes.
CREATE OR REPLACE FUNCTION ridedb_internal.as_word(typed text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN typed ~ '^[a-z]+$' THEN typed
        ELSE nullif(btrim(regexp_replace(lower(normalize(typed, NFKC)), '\s+', ' ', 'g')), '') END
$$;
