import shutil
import zipfile
from xml.etree import ElementTree

from psycopg.conninfo import conninfo_to_dict

from tests.present.runs import AWKWARD_SET, add_later_layers, awkward_run, shoppers_run
from tests.support.town import DAY
from tests.support.viewers import open_in_qgis, python_with_qgis


def test_qgis_opens_and_draws_both_kinds_of_project(town, monkeypatch):
    python = python_with_qgis()
    if password := conninfo_to_dict(town.database.url).get("password"):
        monkeypatch.setenv("PGPASSWORD", password)
    monkeypatch.chdir(town.folder)
    monkeypatch.setenv("TZ", "America/New_York")  # the town is in Germany
    awkward_run(town)
    town.run("match schedules days --sample 2")
    add_later_layers(town)
    town.execute("""
        UPDATE ridedb.legs SET mode = 'walk' WHERE id = 1;
        UPDATE ridedb_internal.edges SET name = 'High Street';
        INSERT INTO ridedb_internal.run_details (run_id, kind, trip, geom)
        SELECT run_id, 'move', trip, geom FROM ridedb.matches WHERE id = 1;
        INSERT INTO ridedb_internal.run_details (run_id, kind, trip, geom)
        SELECT run_id, 'path_area', trip, ST_Buffer(geom, 0.001) FROM ridedb.matches WHERE id = 1
    """)
    (town.folder / "here").mkdir()
    town.run("qgis live.qgz --run 1")
    town.run("qgis 'here/a & b 5%.qgs' --run 1 --offline")
    shutil.move("here", "sent")

    live, offline = open_in_qgis(python, town.folder / "live.qgz", "sent/a & b 5%.qgs")

    features = {"Rides": 6, "Legs": 10, "Stops": 20, "Trips left alone": 2}
    features |= {"Change in traffic": 1, "Cars with sharing": 1, "Cars if all drive alone": 1}
    features |= {"Moved destinations": 1, "Potential path areas": 1, "Trips as straight lines": 10}
    features |= {"Fuel stops": 6, "Yards": 10, "Streets": 2, "runs": 1, "tallies": 6}
    features["gains_by_hour"] = 2
    trips = sorted(row["trip"] for row in town.sql("SELECT * FROM ridedb.matches WHERE run_id = 1"))
    for project in (live, offline):
        layers = project["layers"]
        assert project["title"] == f"Run 1: schedules on {AWKWARD_SET}"
        assert project["starts"] == f"{DAY}T08:00:00"
        assert {name: layer["features"] for name, layer in layers.items()} == features
        assert all(layer["valid"] for layer in layers.values())
        undrawn = {name for name in layers if not layers[name].get("drawn")}
        assert undrawn == {"runs", "tallies", "gains_by_hour"}
        visible = {name for name in layers if layers[name]["visible"]}
        assert visible == {"Stops", "Legs", "Rides", "Streets"}
        assert layers["Cars with sharing"]["group"] == "Traffic"
        assert layers["Rides"]["legend"] == ["Two trips", "One trip"]
        assert layers["Trips left alone"]["legend"] == ["Partner used elsewhere"]
        assert layers["Streets"]["labels"] == ["High Street"]
        assert layers["Fuel stops"]["labels"][0].startswith("Pump & go")
        assert layers["Legs"]["trips"] == trips
        for name in ("Rides", "Legs", "Stops", "Trips left alone", "Moved destinations"):
            assert layers[name]["drawn_in_time"] == [False, True, False], name
    assert live["layers"]["Rides"]["comments"]["distance_m"] == "Metres driven."
    assert "/sent/" in offline["layers"]["Rides"]["source"]


def test_a_live_project_says_where_the_database_is_but_holds_no_password(town):
    shoppers_run(town)
    given = conninfo_to_dict(town.database.url)
    password = given.get("password", "opensesame")
    url = town.database.url + ("" if "password" in given else f"&password={password}")
    town.execute("UPDATE ridedb.runs SET set_name = E'bell\\007'")

    town.run(f"qgis {town.folder}/run.qgz --db '{url}'")

    with zipfile.ZipFile(town.folder / "run.qgz") as archive:
        project = ElementTree.fromstring(archive.read("run.qgs"))
    sources = [source.text for source in project.iter("datasource")]
    assert sources
    for source in sources:
        assert f"dbname='{given['dbname']}'" in source
        assert "password" not in source
        assert f"'{password}'" not in source.replace(f"user='{given['user']}'", "")
    assert project.findtext("title").endswith("bell\ufffd")
