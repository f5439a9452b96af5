-- The live functions run with their caller's rights, so a reader needs the internal tables too.
CREATE OR REPLACE FUNCTION ridedb.grant_read(role regrole) RETURNS void
LANGUAGE plpgsql STRICT AS $$
DECLARE
    schemas CONSTANT text := 'ridedb, ridedb_internal';
BEGIN
    EXECUTE format('GRANT USAGE ON SCHEMA %s TO %s', schemas, role);
    EXECUTE format('GRANT SELECT ON ALL TABLES IN SCHEMA %s TO %s', schemas, role);
    EXECUTE format(
        'ALTER DEFAULT PRIVILEGES IN SCHEMA %s GRANT SELECT ON TABLES TO %s', schemas, role);
END
$$;
COMMENT ON FUNCTION ridedb.grant_read IS
    'Lets a role read all of ridedb''s data and call its live functions, after upgrades too.';
