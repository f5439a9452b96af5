-- PostgreSQL would pass writes to the view on to the edges, from which all routing is derived.

CREATE OR REPLACE FUNCTION ridedb_internal.refuse_street_writes() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'ridedb.streets cannot be written to.' USING HINT =
        'Change the extract, or your own nodes and edges, and load them again:'
        ' `ridedb load osm FILE --replace`, or `ridedb load network NODES EDGES --replace`,'
        ' which also takes --table NODES --table EDGES.';
END
$$;

-- The first refuses a statement that finds no rows too, but fires only beside the second.
DROP TRIGGER IF EXISTS refuse_statements ON ridedb.streets;
CREATE TRIGGER refuse_statements BEFORE INSERT OR UPDATE OR DELETE ON ridedb.streets
FOR EACH STATEMENT EXECUTE FUNCTION ridedb_internal.refuse_street_writes();

DROP TRIGGER IF EXISTS refuse_rows ON ridedb.streets;
CREATE TRIGGER refuse_rows INSTEAD OF INSERT OR UPDATE OR DELETE ON ridedb.streets
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.refuse_street_writes();
