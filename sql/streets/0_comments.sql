-- Analysts meet the schema in psql and QGIS, so every relation and column says what it holds.

-- `columns` has a line "name: meaning" for each column.
CREATE OR REPLACE FUNCTION ridedb_internal.describe_view(view_name regclass, about text, columns text)
RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    line text[];
BEGIN
    EXECUTE format('COMMENT ON VIEW %s IS %L', view_name, about);
    FOR line IN SELECT regexp_matches(columns, '^\s*(\w+): (.+)$', 'gn') LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', view_name, line[1], line[2]);
    END LOOP;
END
$$;

COMMENT ON SCHEMA ridedb IS 'Results, inputs and live questions of ridedb. Stable across releases.';
COMMENT ON SCHEMA ridedb_internal IS 'The workings of ridedb. Any release may change them.';
