"""A copy of ridedb gains a package, a folder of SQL and a name in the list, and nothing else."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import ridedb
from tests.support.town import DAY

HERE = Path(__file__).parent

RUN_EACH = """
import shlex, sys
from ridedb.cli.main import app
for line in sys.argv[1:]:
    assert not app([*shlex.split(line), "--json"], standalone_mode=False), line
"""


def test_a_seventh_matcher_gets_every_command(town):
    copy = shutil.copytree(Path(ridedb.__file__).parent, town.folder / "ridedb")
    shutil.copytree(HERE / "twins", copy / "matchers" / "twins")
    shutil.copytree(HERE / "sql", copy / "sql" / "twins")
    listing = copy / "matchers" / "__init__.py"
    listed = listing.read_text().replace("...] = (", "...] = (Twins(), ")
    listing.write_text(f"from ridedb.matchers.twins import Twins\n{listed}")
    town.draw("A---------B")
    ends = town.at("A", "origin_") | town.at("B", "destination_")
    times = {"ann": "8:00", "bob": "8:01", "cy": "8:09", "di": "8:13"}
    rows = [{"id": name, **ends, "depart": f"{DAY} {time}"} for name, time in times.items()]
    town.load("trips", "morning", rows)
    lines = [
        *("db upgrade", "match twins morning", "verify", "explain cy"),
        *("export run.gpkg", "report run.html", "qgis run.qgs"),
        "sweep twins morning --vary max-wait=0s,2min,4min",
    ]

    done = subprocess.run(
        [sys.executable, "-c", RUN_EACH, *lines],
        cwd=town.folder,
        env=os.environ | {"PYTHONPATH": str(town.folder), "RIDEDB_DB": town.database.target},
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stderr
    _, run, verdict, told, *files, sweep = map(json.loads, done.stdout.splitlines())
    assert (run["matcher"], run["shared_trips"], run["saved_km"]) == ("twins", 2, 1)
    assert (verdict["violations"], verdict["unchecked"]) == (0, None)
    assert "In the way is --max-wait 2min, by 2 min: it would have to be 4min." in told["text"]
    assert [written["layers"]["waits"] for written in files] == [1, 1, 1]
    assert "How long a trip waits for its twin." in (town.folder / "run.html").read_text("utf-8")
    assert [each["mean"] for each in sweep["results"]] == [0, 1, 2]
