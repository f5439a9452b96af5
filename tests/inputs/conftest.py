import pytest


@pytest.fixture
def street(town):
    """With the tables `spot (name, geom)` of its nodes, and `pt('A')` to look one up."""
    town.draw("A---B---C---D..E")
    town.execute(
        "CREATE TABLE spot AS SELECT source_id AS name, geom FROM ridedb_internal.nodes;"
        " CREATE FUNCTION pt(text) RETURNS geometry LANGUAGE sql STABLE"
        " AS 'SELECT geom FROM public.spot WHERE name = $1'"
    )
    return town
