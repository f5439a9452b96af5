-- From a party's question to the prepared day, the driver's times and the walks from the doors.

CREATE OR REPLACE FUNCTION ridedb_internal.meet_is_prepared(wanted date) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT EXISTS (
        SELECT FROM ridedb_internal.meet_preparation
        JOIN ridedb_internal.region USING (streets_version), ridedb_internal.meet_clocks
        WHERE feeds_version = ridedb_internal.feeds_version() AND day = wanted)
$$;

-- The day whose journeys serve a moment. A day's journeys run three hours into the next, so they
-- also serve a driver who sets out in the first two.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_day(moment timestamptz) RETURNS date
LANGUAGE sql STABLE AS $$
    SELECT coalesce(
        (
            SELECT max(day) FROM ridedb_internal.meet_clocks
            WHERE day BETWEEN (local - interval '2 hours')::date AND local::date
        ),
        local::date)
    FROM ridedb_internal.region, timezone(region.timezone, moment) AS local
$$;

-- Raises unless a preparation stands on today's streets and feeds. `day` may be null.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_ready(day date)
RETURNS ridedb_internal.meet_preparation
LANGUAGE plpgsql STABLE AS $$
DECLARE
    prepared ridedb_internal.meet_preparation;
    streets text := (SELECT streets_version FROM ridedb_internal.region);
    days date[] := ARRAY(SELECT clocks.day FROM ridedb_internal.meet_clocks AS clocks);
    changed text;
    command text;
BEGIN
    SELECT * INTO prepared FROM ridedb_internal.meet_preparation;
    changed := CASE
        WHEN prepared.streets_version <> streets THEN 'streets'
        WHEN prepared.feeds_version IS DISTINCT FROM ridedb_internal.feeds_version() THEN 'feeds'
    END;
    IF prepared.version IS NOT NULL AND changed IS NULL AND coalesce(day = ANY(days), true) THEN
        RETURN prepared;
    ELSIF streets IS NULL THEN
        RAISE EXCEPTION 'This database has no streets yet.'
            USING HINT = 'Run `ridedb load osm FILE` or `ridedb load network NODES EDGES` first.';
    END IF;
    PERFORM ridedb_internal.require_feed(day);
    -- A preparation replaces the one before, so the command names the earlier dates too.
    SELECT concat_ws(' ', 'ridedb meet prepare',
        coalesce(
            string_agg(to_char(wanted, '"--date "YYYY-MM-DD'), ' ' ORDER BY wanted), '--date DAY'),
        nullif(prepared.arguments, ''))
    INTO command
    FROM (SELECT DISTINCT unnest(days || day)) AS listed (wanted)
    WHERE EXISTS (SELECT FROM ridedb_internal.feeds WHERE wanted BETWEEN first_date AND last_date);
    RAISE EXCEPTION '%', CASE
        WHEN prepared.version IS NULL THEN 'No meeting points are prepared yet.'
        WHEN changed IS NOT NULL
            THEN format('The preparation is stale: the %s have changed since.', changed)
        ELSE to_char(day, 'YYYY-MM-DD') || ' is not prepared.'
    END USING HINT = format('Run `%s`.', command);
END
$$;

-- The node of an inlet's name, or of a text 'lon,lat'.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_end(
    given text, is_way_in boolean, max_snap_m float8, OUT node int, OUT inlet text
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    what text := CASE WHEN is_way_in THEN 'The driver''s start' ELSE 'The driver''s end' END;
    degrees text[];
    point geometry;
    snap_m float8;
BEGIN
    SELECT CASE WHEN is_way_in THEN in_node ELSE out_node END, name INTO node, inlet
    FROM ridedb_internal.meet_inlets WHERE lower(name) = lower(trim(given));
    IF FOUND THEN
        RETURN;
    END IF;
    degrees := regexp_match(given, '^\s*([-+]?\d{1,3}(?:\.\d*)?)\s*,\s*([-+]?\d{1,3}(?:\.\d*)?)\s*$');
    IF degrees IS NULL THEN
        RAISE EXCEPTION 'There is no inlet ''%''.', given USING HINT = format(
            'Give a point as lon,lat, or one of: %s.',
            (SELECT string_agg(name, ', ' ORDER BY name) FROM ridedb_internal.meet_inlets));
    END IF;
    point := ridedb_internal.lon_lat(degrees[1]::float8, degrees[2]::float8);
    PERFORM ridedb_internal.locate(point, what, 'drive', max_snap_m);
    SELECT gate.node, gate.snap_m INTO node, snap_m
    FROM ridedb_internal.meet_gates(ARRAY[point], is_way_in) AS gate;
    IF snap_m > max_snap_m + 1e-6 THEN
        RAISE EXCEPTION '% % is % m from the nearest road that leads % town.', what, given,
            round(snap_m), CASE WHEN is_way_in THEN 'into' ELSE 'out of' END
            USING HINT = 'Give a point on such a road, or raise --max-snap.';
    END IF;
END
$$;

-- Free-flow times for pairs of nodes: stored ones between inlets and points, else routed now.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_drive_times(
    sources int[], targets int[], are_stored boolean
) RETURNS float8[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF are_stored THEN
        RETURN ARRAY(
            SELECT (SELECT seconds FROM ridedb_internal.meet_drives AS drive
                WHERE (drive.source, drive.target) = (pair.source, pair.target))
            FROM unnest(sources, targets) WITH ORDINALITY AS pair (source, target, seq)
            ORDER BY seq);
    END IF;
    RETURN ARRAY(
        SELECT routed.seconds
        FROM unnest(sources, targets) WITH ORDINALITY AS pair (source, target, seq)
        LEFT JOIN ridedb_internal.route_costs('drive', sources, targets) AS routed
            USING (source, target)
        ORDER BY seq);
END
$$;

-- The driver's seconds, the arrays by point. A point's delay holds up the way there, and an
-- inlet's every drive through it. `there_s` is null for a point that is not `among` those allowed.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_driver(
    origin text, destination text, speed_share float8, delays jsonb, among text[], max_snap_m float8,
    OUT direct_s float8, OUT there_s float8[], OUT onward_s float8[], OUT delay_s float8[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    way_in record := ridedb_internal.meet_end(origin, true, max_snap_m);
    way_out record := ridedb_internal.meet_end(destination, false, max_snap_m);
    nodes int[] := ARRAY(SELECT node FROM ridedb_internal.meet_points ORDER BY point);
    points int := cardinality(nodes);
    unknown text;
    in_s float8;
    out_s float8;
BEGIN
    IF delays <> '{}' THEN
        SELECT min(key) FILTER (WHERE value::float8 < 0 OR lower(key) NOT IN (
                SELECT lower(name) FROM ridedb_internal.meet_points
                UNION ALL SELECT lower(name) FROM ridedb_internal.meet_inlets)),
            jsonb_object_agg(lower(key), value::float8)
        INTO unknown, delays
        FROM jsonb_each_text(delays);
        IF unknown IS NOT NULL THEN
            RAISE EXCEPTION 'There is no point or inlet ''%'' to delay, or its delay is negative.',
                unknown USING HINT = 'The view ridedb.prepared_points lists their names.';
        END IF;
    END IF;
    in_s := coalesce((delays ->> lower(way_in.inlet))::float8, 0);
    out_s := coalesce((delays ->> lower(way_out.inlet))::float8, 0);
    there_s := ridedb_internal.meet_drive_times(
        array_fill(way_in.node, ARRAY[points]), nodes, way_in.inlet IS NOT NULL);
    onward_s := ridedb_internal.meet_drive_times(
        nodes, array_fill(way_out.node, ARRAY[points]), way_out.inlet IS NOT NULL);
    direct_s := in_s + out_s + ridedb_internal.driving_s((ridedb_internal.meet_drive_times(
        ARRAY[way_in.node], ARRAY[way_out.node], way_in.inlet || way_out.inlet IS NOT NULL
    ))[1], speed_share);
    SELECT
        array_agg(
            CASE WHEN coalesce(name = ANY(among), true)
                THEN in_s + ridedb_internal.driving_s(there_s[point], speed_share) + held.seconds
            END ORDER BY point),
        array_agg(ridedb_internal.driving_s(onward_s[point], speed_share) + out_s ORDER BY point),
        array_agg(held.seconds ORDER BY point)
    INTO there_s, onward_s, delay_s
    FROM ridedb_internal.meet_points,
        coalesce((delays ->> lower(name))::float8, 0) AS held (seconds);
END
$$;

-- The stops and points within a walk of some nodes: each row has one of them, and -1 for the other.
-- They are stored for the prepared limit, and searched for beyond it.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_near_nodes(
    nodes int[], max_walk_m float8, are_stored boolean
) RETURNS TABLE (source int, stop int, point int, metres float8)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
BEGIN
    IF are_stored THEN
        RETURN QUERY
        SELECT doors.node, coalesce(near.stop, -1), coalesce(near.point, -1), near.metres
        FROM ridedb_internal.meet_doors AS doors,
            unnest(doors.stops, doors.points, doors.metres) AS near (stop, point, metres)
        WHERE doors.node = ANY(nodes);
        RETURN;
    END IF;
    RETURN QUERY
    SELECT found.source, goal.stop, goal.point, found.metres + goal.snap_m
    FROM ridedb_internal.reach(
        'walk', nodes, array_fill(max_walk_m, ARRAY[cardinality(nodes)])) AS found
    JOIN (
        SELECT node, snap_m, stop, -1 AS point FROM ridedb_internal.meet_stops
        UNION ALL SELECT node, 0, -1, point FROM ridedb_internal.meet_points
    ) AS goal USING (node);
END
$$;

-- The same from each passenger's door, with the passengers numbered from 1.
CREATE OR REPLACE FUNCTION ridedb_internal.meet_door_walks(
    doors geometry[], max_walk_m float8, prepared ridedb_internal.meet_preparation,
    max_snap_m float8,
    OUT passengers int[], OUT stops int[], OUT points int[], OUT metres float8[], OUT seconds int[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes int[];
    steps_m float8[];
BEGIN
    SELECT array_agg(nearest.node ORDER BY seq), array_agg(nearest.snap_m ORDER BY seq)
    INTO nodes, steps_m
    FROM unnest(doors) WITH ORDINALITY AS given (door, seq),
        ridedb_internal.locate(door, 'Passenger ' || seq || ' at', 'walk', max_snap_m) AS nearest;

    SELECT array_agg(passenger), array_agg(stop), array_agg(point), array_agg(walk_m),
        array_agg(ridedb_internal.meet_walk_s(walk_m, prepared.walk_speed_mps))
    INTO passengers, stops, points, metres, seconds
    FROM (
        SELECT passenger, near.stop, near.point, steps_m[passenger] + near.metres AS walk_m
        FROM ridedb_internal.meet_near_nodes(
                nodes, max_walk_m, max_walk_m <= prepared.max_walk_m) AS near,
            unnest(array_positions(nodes, near.source)) AS passenger
        -- Of two journeys that leave and arrive together, the later in this order is taken.
        ORDER BY walk_m DESC, near.stop, near.point, passenger
    ) AS walks
    WHERE walk_m <= max_walk_m + 1e-6;
END
$$;
