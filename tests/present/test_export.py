import csv
import json
import sqlite3
from contextlib import closing

import pyogrio
import pytest
import shapely

import ridedb
from tests.present.runs import AWKWARD, add_later_layers, awkward_run, shoppers_run


@pytest.fixture(autouse=True)
def in_folder(town, monkeypatch):
    monkeypatch.chdir(town.folder)


def from_geopackage(query, path="run.gpkg"):
    with closing(sqlite3.connect(path)) as file:
        return file.execute(query).fetchall()


def from_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_geopackage_holds_every_layer_of_its_run_alone(town):
    shoppers_run(town)
    town.run("match schedules days --alternatives none")
    add_later_layers(town)

    written = town.run("export run.gpkg --run 1")

    counts = {"rides": 2, "matches": 4, "legs": 4, "stops": 8, "moved_destinations": 1, "runs": 1}
    counts |= {"path_areas": 2, "street_load": 2, "fuel_stops": 2, "yards": 4, "tallies": 2}
    counts["gains_by_hour"] = 1
    assert written == {"run": 1, "files": ["run.gpkg"], "layers": counts}
    kinds = dict(pyogrio.list_layers("run.gpkg"))
    assert {name: pyogrio.read_info("run.gpkg", name)["features"] for name in kinds} == counts
    assert [kinds[name] for name in ("stops", "path_areas", "fuel_stops", "tallies")] == [
        *("Point", "Polygon", "MultiPoint", None)
    ]
    _, ids, lines, _ = pyogrio.raw.read("run.gpkg", "rides", columns=[], return_fids=True)
    stored = town.sql("SELECT id, ST_AsBinary(geom) FROM ridedb.rides WHERE run_id = 1 ORDER BY 1")
    assert list(zip(ids, lines, strict=True)) == [tuple(row.values()) for row in stored]
    assert not [name for name in pyogrio.read_info("run.gpkg", "legs")["fields"] if "node" in name]
    assert from_geopackage('SELECT "litres %", pumps FROM fuel_stops')[0] == (1.5, "{1,2}")
    assert from_geopackage(
        "SELECT description FROM gpkg_data_columns"
        " WHERE table_name = 'rides' AND column_name = 'distance_m'"
    ) == [("Metres driven.",)]


def test_times_have_the_offset_of_their_own_day(town):
    shoppers_run(town)
    town.execute("UPDATE ridedb.rides SET depart_at = '2026-03-29 00:59:59.5Z'")
    town.execute("UPDATE ridedb.rides SET arrive_at = '2026-03-29 01:00:00Z'")
    expected = ("2026-03-29T01:59:59.500+01:00", "2026-03-29T03:00:00.000+02:00")

    for name in ("run.gpkg", "run.geojson", "run.csv"):
        town.run(f"export {name} --layer rides")

    assert from_geopackage("SELECT depart_at, arrive_at FROM rides")[0] == expected
    assert "DATETIME" in from_geopackage("SELECT sql FROM sqlite_master WHERE name = 'rides'")[0][0]
    feature = json.loads((town.folder / "run.geojson").read_bytes())["features"][0]["properties"]
    for row in (feature, from_csv(town.folder / "run.csv")[0]):
        assert (row["depart_at"], row["arrive_at"]) == expected


def test_names_come_out_as_typed_bar_the_guard_of_a_formula(town):
    awkward_run(town)
    town.execute("UPDATE ridedb.matches SET delay_s = -1, activity = '@SUM(A1)', place = '-2+3'")

    for name in ("run.gpkg", "run.geojson", "run.csv"):
        town.run(f"export {name} --layer matches")

    assert {name for (name,) in from_geopackage("SELECT person FROM matches")} == set(AWKWARD)
    features = json.loads((town.folder / "run.geojson").read_bytes())["features"]
    assert {feature["properties"]["person"] for feature in features} == set(AWKWARD)
    rows = from_csv(town.folder / "run.csv")
    assert {row["person"] for row in rows} == set(AWKWARD) - {"=1+1"} | {"'=1+1"}
    assert [rows[0][key] for key in ("delay_s", "activity", "place")] == [
        *("-1.0", "'@SUM(A1)", "'-2+3")
    ]


def test_geojson_and_csv_hold_one_layer_with_its_shapes(town):
    shoppers_run(town)
    add_later_layers(town)

    assert town.run("export a.geojson")["layers"] == {"rides": 2}
    assert town.run("export a.csv")["layers"] == {"matches": 4}
    town.run("export yards.geojson --layer yards")
    town.run("export none.geojson --layer unshared_trips")

    line = shapely.from_wkt(from_csv(town.folder / "a.csv")[0]["wkt"])
    assert line.coords[0] == pytest.approx(town.points["A"])
    yard = shapely.from_geojson((town.folder / "yards.geojson").read_bytes()).geoms[0].geoms[0]
    assert (yard.exterior.is_ccw, yard.interiors[0].is_ccw) == (True, False)
    assert json.loads((town.folder / "none.geojson").read_bytes())["features"] == []
    assert "one layer" in town.error("export b.csv --layer rides --layer legs", 2)
    assert "are 'rides'" in town.error("export b.csv --layer ride", 2)


@pytest.mark.parametrize("line", ["export run.gpkg", "qgis run.qgz", "report run.html"])
def test_a_file_is_replaced_only_after_asking_and_never_in_part(town, line):
    command, name = line.split()
    assert "no runs yet" in town.error(line)
    shoppers_run(town)
    path = town.folder / name
    path.write_text("mine")
    before = set(town.folder.iterdir())

    assert f"Replace {name}?" in town.error(line)
    assert "nearest are 1 and 'last'" in town.error(f"{line} --run 7 --yes")
    assert f"{path.suffix}" in town.error(f"{command} run.txt", 2)
    assert "Cannot write" in town.error(f"{command} nowhere/{name}")
    with pytest.raises(ridedb.RidedbError, match="replace=True"):
        getattr(ridedb.connect(town.database.target), command)(name)
    town.execute("""
        CREATE VIEW ridedb.zeros AS
        SELECT id, run_id, (1 / (id - id))::text AS name, geom FROM ridedb.rides
    """)
    assert town.invoke(f"{line} --yes {'--offline' * (command == 'qgis')}").exit_code == 1
    assert (path.read_text(), set(town.folder.iterdir())) == ("mine", before)

    town.execute("DROP VIEW ridedb.zeros")
    assert town.invoke(line, typed="y\n").exit_code == 0
    assert path.read_bytes() != b"mine"


def test_a_geopackage_that_is_being_edited_is_left_alone(town):
    shoppers_run(town)
    town.run("export run.gpkg")

    with closing(sqlite3.connect("run.gpkg", isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("CREATE TABLE notes (note)")

        assert "is being edited" in town.error("export run.gpkg --yes")
        assert "is being edited" in town.error("qgis run.qgz --offline --yes")


def test_a_run_outlives_its_set_and_its_streets(town):
    shoppers_run(town)
    layers = town.run("export run.gpkg")["layers"]
    shapes = {name: from_geopackage(f"SELECT * FROM {name}") for name in layers}

    town.run("delete set days --yes")
    town.draw("X---Y---Z", "--replace")

    assert town.run("export run.gpkg --yes")["layers"] == layers
    assert {name: from_geopackage(f"SELECT * FROM {name}") for name in layers} == shapes
    assert town.run("qgis other.qgz --offline")["layers"] == layers | {"streets": 2}
    assert town.run("report run.html")["layers"]["rides"] == 2
    assert "were loaded after this run" in (town.folder / "run.html").read_text(encoding="utf-8")
