import json

import pytest
import shapely

from tests.support.town import offset


@pytest.fixture(autouse=True)
def street(town):
    town.draw("A---B---C")


def place(town, node, category="bakery", **more):
    return {"category": category, **town.at(node), **more}


def places(town):
    return [
        tuple(row.values())
        for row in town.sql("SELECT place, category, source FROM ridedb.places ORDER BY 1, 2")
    ]


def test_places_add_to_other_files_and_replace_their_own(town):
    town.load("places", "shops", [place(town, "A", id="007"), place(town, "B", id="1E5")])
    town.load("places", "cafes", [place(town, "C", "Cafe"), place(town, "C", "Cafe")])
    loaded = town.load("places", "shops", [place(town, "A", c, id="007") for c in ("bar", "pub")])

    assert loaded["columns"]["shops.csv"]["category"] == "category"
    assert places(town) == [
        ("007", "bar", "shops.csv"),
        ("007", "pub", "shops.csv"),
        ("cafes-1", "cafe", "cafes.csv"),
    ]


def test_category_is_for_rows_that_name_none(town):
    town.load("places", "p", [town.at("A")], "--category Fuel")
    assert places(town) == [("p-1", "fuel", "p.csv")]


def test_far_swapped_and_zero_points_are_set_aside_with_their_lines(town):
    lon, lat = offset(0, 600)
    rows = [
        place(town, "A"),
        *({"category": "x", "lon": x, "lat": y} for x, y in [(lon, lat), (lat, lon), (0, 0)]),
    ]

    loaded = town.load("places", "p", rows)

    assert (loaded["loaded"], loaded["rejected"]) == (1, 3)
    assert town.sql("SELECT line, reason FROM ridedb.rejected_rows ORDER BY line") == [
        {"line": 3, "reason": "the point is more than 500 m from a stop node"},
        {"line": 4, "reason": "lon and lat look swapped"},
        {"line": 5, "reason": "the point is 0,0, which stands for unknown"},
    ]
    assert town.load("places", "p", rows, "--max-snap 1km")["snap_max_m"] == pytest.approx(
        600, abs=1
    )
    assert len(town.sql("SELECT id FROM ridedb.rejected_rows")) == 2


def test_a_refused_file_leaves_the_places_as_they_were(town):
    town.load("places", "p", [place(town, "A")])
    lon, lat = town.points["B"]

    for rows, options, message in (
        ([{"category": "x", "lon": lat, "lat": lon}], "", "--column 'lon=lat' --column 'lat=lon'"),
        ([{"category": "x", "lon": 9, "lat": lat}], "", "No row of the file is usable"),
        ([place(town, "B"), place(town, "C", visits="many")], "--strict", "line 3: visits is not"),
        ([place(town, "B", id="1"), place(town, "C", id="1")], "", "one id for two different"),
    ):
        assert message in town.error(f"load places {town.write('p.csv', rows)} {options}")
        assert places(town) == [("p-1", "bakery", "p.csv")]


def test_an_id_from_another_file_is_the_same_place_only_if_it_lies_there(town):
    town.load("places", "old", [place(town, "A", id="1"), place(town, "B", id="2")])
    loaded = town.load("places", "new", [place(town, "A", id="1"), place(town, "C", id="2")])

    assert loaded["reasons"] == {"its id belongs to another place, from old.csv": 1}
    assert places(town) == [("1", "bakery", "new.csv"), ("2", "bakery", "old.csv")]


def test_loaded_activities_replace_those_of_the_same_name(town):
    rows = [
        {"activity": "Groceries", "category": "Market", "fixed_time": "Yes"},
        {"activity": "groceries", "category": "market", "fixed_time": "yes"},
        {"activity": "groceries", "category": "farm"},
        {"activity": "groceries", "category": "kiosk", "fixed_time": "no"},
    ]

    loaded = town.load("activities", "a", rows)

    assert (loaded["loaded"], loaded["rejected"], loaded["repeated"]) == (2, 1, 1)
    found = town.sql(
        "SELECT category, fixed_time FROM ridedb.activities"
        " WHERE activity IN ('groceries', 'fuel') ORDER BY 1"
    )
    assert [tuple(row.values()) for row in found] == [
        ("farm", True),
        ("fuel", False),
        ("market", True),
    ]


def test_polygons_with_one_id_are_one_zone_and_crossed_ones_are_mended(town):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    shapes = [
        ("1", shapely.box(0, 0, 1, 1)),
        ("1", shapely.box(3, 0, 4, 1)),
        ("2", bow_tie),
        ("3", shapely.Point(0, 0)),
    ]
    features = [
        {"type": "Feature", "properties": {"GEOID10": code}, "geometry": shape.__geo_interface__}
        for code, shape in shapes
    ]
    path = town.folder / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))

    town.run(f"load zones {path}")
    loaded = town.run(f"load zones {path}")

    assert loaded["reasons"] == {"its shape is not a polygon": 1}
    found = town.sql("SELECT zone, ST_Area(geom) AS area FROM ridedb_internal.zones ORDER BY 1")
    assert found == [{"zone": "1", "area": 2}, {"zone": "2", "area": 2}]


def test_new_yorks_zones_in_state_plane_feet(town, data):
    loaded = town.run(f"load zones {data}/nyc-taxi/taxi_zones.zip")

    assert (loaded["loaded"], loaded["zones"]) == (263, 260)
    assert town.sql(
        "SELECT zone, name FROM ridedb_internal.zones"
        " WHERE ST_Contains(geom, ridedb_internal.lon_lat(-73.872, 40.774))"
    ) == [{"zone": "138", "name": "LaGuardia Airport"}]


def test_zones_of_different_names_are_not_joined_by_a_guessed_id(town):
    rows = [
        {"name": name, "state_code": "RI", "geometry": shapely.box(x, 0, x + 1, 1).wkt}
        for x, name in enumerate(["West", "East"])
    ]
    line = f"load zones {town.write('z.csv', rows)}"

    assert "--column id=state_code" in town.error(line)
    for choice, names in (("id=", ["West", "East"]), ("id=state_code", ["West"])):
        town.run(f"{line} --column {choice}")
        found = town.sql("SELECT name FROM ridedb_internal.zones ORDER BY id")
        assert [row["name"] for row in found] == names


def test_a_file_says_what_it_replaced_and_can_be_deleted(town):
    files = {
        "places": [place(town, "A", id="a"), place(town, "B", id="b")],
        "zones": [{"id": n, "geometry": shapely.box(n, 0, n + 1, 1).wkt} for n in (1, 2)],
        "preferences": [{"person": "ann", "place": each} for each in "ab"],
        "similarities": [{"place": "a", "other": "b"}, {"place": "b", "other": "a"}],
    }
    for kind, rows in files.items():
        assert town.load(kind, kind, rows)["replaced"] == 0
        said = town.invoke(f"load {kind} {town.folder}/{kind}.csv").stderr
        assert f"replaces the {kind} (2) that an earlier source named {kind}.csv" in said

    for kind in files:
        line = f"delete {kind} {town.folder}/{kind}.csv"
        assert "--yes" in town.error(line)
        assert town.run(f"{line} --yes") == {f"deleted_{kind}": f"{kind}.csv"}
        assert "None are loaded" in town.error(f"{line} --yes")
