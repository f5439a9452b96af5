-- Days, their chains and the windows of their trips. docs/schedules.md states the rules.

-- The stays of the sampled days, numbered from 0 in order as `visit`. A trip has the number of the
-- visit that it leads to. `modes` and `people` are null for all; times are seconds since 1970.
CREATE OR REPLACE FUNCTION ridedb_internal.schedule_visits(
    set_id int, modes text[], sample int, seed bigint, people text[]
) RETURNS TABLE (
    visit int, person text, trip text, activity text, place text, node int, arrive_s float8,
    depart_s float8, recorded_s float8, counts boolean, fixed_time boolean, fixed_place boolean
)
LANGUAGE sql STABLE AS $$
    WITH own AS (
        SELECT * FROM ridedb_internal.stays
        WHERE stays.set_id = schedule_visits.set_id AND (people IS NULL OR person = ANY(people))
    ), sampled AS (
        SELECT person FROM own GROUP BY person
        ORDER BY ridedb_internal.draw(seed, 'sample:' || person) LIMIT sample
    ), kinds AS (
        SELECT activity, fixedness.*
        FROM (SELECT DISTINCT activity FROM own) AS named,
            ridedb_internal.fixedness_of(activity) AS fixedness
    ), wanted AS MATERIALIZED (
        SELECT mode FROM (SELECT DISTINCT mode FROM own) AS named
        WHERE mode = ANY(modes) OR ridedb_internal.mode_family(mode) = ANY(modes)
    ), judged AS (
        SELECT own.*, kinds.fixed_time AS usually_timed, kinds.fixed_place AS usually_placed,
            own.seq > 0 AND own.mode IS NOT NULL AND modes IS NOT NULL
                AND own.mode NOT IN (TABLE wanted) AS by_other_mode
        FROM own JOIN sampled USING (person) JOIN kinds USING (activity)
    )
    SELECT row_number() OVER (ORDER BY person COLLATE "C", seq)::int - 1, person, trip, activity,
        place, node, date_part('epoch', arrive_at), date_part('epoch', depart_at),
        CASE WHEN arrival_recorded THEN date_part('epoch', arrive_at - lag(depart_at) OVER day) END,
        seq > 0 AND NOT by_other_mode,
        coalesce(fixed_time, usually_timed) OR bool_or(by_other_mode) OVER both_trips,
        coalesce(fixed_place, usually_placed) OR bool_or(by_other_mode) OVER both_trips
    FROM judged
    WINDOW day AS (PARTITION BY person ORDER BY seq),
        both_trips AS (day ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING)
    ORDER BY 1
$$;

-- Each trip's window. The arrays hold the visits in order, with null for a day's first arrival and
-- last departure. Times should be counted from near the day, which keeps them exact.
CREATE OR REPLACE FUNCTION ridedb_internal.schedule_windows(
    arrive_s float8[], depart_s float8[], drive_s float8[], fixed_time boolean[],
    fixed_place boolean[], detour float8, split_after_s float8, max_chain_s float8
) RETURNS TABLE (visit int, chain_start int, chain_end int, opens_s float8, closes_s float8)
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    -- Positions in the arrays, which count from 1.
    opening int;
    driving_s float8;
    staying_s float8;
    allowance_s float8;
    start_s float8;
    end_s float8;
    stretch float8;
BEGIN
    FOR here IN 1..coalesce(cardinality(arrive_s), 0) LOOP
        IF arrive_s[here] IS NULL THEN
            opening := here; driving_s := 0; staying_s := 0; closes_s := NULL;
            CONTINUE;
        END IF;
        driving_s := driving_s + drive_s[here];
        IF NOT (depart_s[here] IS NULL OR fixed_time[here]
            OR fixed_place[here] AND depart_s[here] - arrive_s[here] > split_after_s + 1e-6)
        THEN
            staying_s := staying_s + (depart_s[here] - arrive_s[here]);
            CONTINUE;
        END IF;

        allowance_s := greatest(driving_s, least((1 + detour) * driving_s, max_chain_s));
        IF fixed_time[opening] THEN
            start_s := depart_s[opening];
            end_s := CASE WHEN fixed_time[here] THEN arrive_s[here]
                ELSE start_s + allowance_s + staying_s END;
        ELSE
            end_s := arrive_s[here];
            start_s := end_s - allowance_s - staying_s;
        END IF;
        start_s := greatest(start_s, closes_s);
        stretch := least(
            greatest(end_s - start_s - staying_s, driving_s) / nullif(driving_s, 0), 1 + detour);

        chain_start := opening - 1; chain_end := here - 1; opens_s := start_s;
        FOR trip IN opening + 1..here LOOP
            visit := trip - 1;
            closes_s := CASE WHEN trip < here THEN opens_s + drive_s[trip] * stretch
                ELSE greatest(end_s, opens_s + drive_s[trip]) END;
            RETURN NEXT;
            opens_s := closes_s + (depart_s[trip] - arrive_s[trip]);
        END LOOP;
        opening := here; driving_s := 0; staying_s := 0;
    END LOOP;
END
$$;
