-- Where a walk to a place ends. A trigger keeps it, however the place got there.

CREATE OR REPLACE FUNCTION ridedb_internal.find_door() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    SELECT node, snap_m INTO NEW.walk_node, NEW.walk_snap_m
    FROM ridedb_internal.snap(NEW.geom, 'walk');
    NEW.xy := ridedb_internal.to_plane(NEW.geom);
    RETURN NEW;
END
$$;

-- A restored row has its door already, and may come before the streets do.
DROP TRIGGER IF EXISTS find_new_door ON ridedb_internal.places;
CREATE TRIGGER find_new_door BEFORE INSERT ON ridedb_internal.places
FOR EACH ROW WHEN (NEW.xy IS NULL) EXECUTE FUNCTION ridedb_internal.find_door();

DROP TRIGGER IF EXISTS find_moved_door ON ridedb_internal.places;
CREATE TRIGGER find_moved_door BEFORE UPDATE OF node, geom ON ridedb_internal.places
FOR EACH ROW EXECUTE FUNCTION ridedb_internal.find_door();

-- Places from before the trigger.
UPDATE ridedb_internal.places SET node = node WHERE xy IS NULL;
