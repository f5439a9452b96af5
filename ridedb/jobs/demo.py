"""The demo: streets, made-up demand, and every matcher on them."""

import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import psycopg

from ridedb.db.admin.contents import mark_as_demo
from ridedb.db.admin.removal import drop
from ridedb.db.database import Database
from ridedb.db.queries import rows
from ridedb.generate.town import generate_town
from ridedb.load.gtfs.loader import Feed, read_gtfs, store_gtfs
from ridedb.load.options import GtfsOptions
from ridedb.load.osm.loader import OsmFile, read_osm, store_osm
from ridedb.load.streets.options import OsmOptions
from ridedb.matchers import MATCHERS
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.messages.progress import log
from ridedb.options.quantities import Point
from ridedb.present.qgis import write_project
from ridedb.present.report import write_report
from ridedb.results.job import run_matcher
from ridedb.results.scene import Scene

# A fixed Tuesday, so that the demo prints the same on any day.
_DAY = date(2026, 3, 10)
_FOLDER = Path("ridedb-demo")
_TOWN_FILE = "demo-town.osm.pbf"

_MIDDLE = """
    SELECT ST_X(geom) AS lon, ST_Y(geom) AS lat FROM ridedb_internal.nodes WHERE is_stop
    ORDER BY xy <-> (SELECT ST_MakePoint(avg(x), avg(y)) FROM ridedb_internal.nodes WHERE is_stop)
    LIMIT 1
"""


@dataclass(frozen=True)
class Demo:
    streets: dict[str, Any]  # what loading them said
    runs: list[dict[str, Any]]  # each one's summary, with a `label`
    files: list[str]  # a report and a QGIS project of each matcher's last run


@dataclass(frozen=True)
class DemoInputs:
    streets: OsmFile
    feed: Feed | None
    airport: Point | None  # of a made-up town


def read_inputs(osm: Path | None = None, gtfs: Path | None = None) -> DemoInputs:
    """Read the files, or make a town, before anything is dropped for them."""
    if gtfs and not osm:
        raise UsageError("--gtfs needs the streets of its region.", "Add --osm FILE.")
    log.info("Loading %s.", osm or "a made-up town")
    airport = None
    with tempfile.TemporaryDirectory() as folder:
        if not osm:
            town = generate_town(Path(folder) / _TOWN_FILE)
            osm, gtfs = map(Path, town.files)
            airport = Point(*town.airport)
        feed = read_gtfs(gtfs, GtfsOptions()) if gtfs else None
        return DemoInputs(read_osm(osm, OsmOptions()), feed, airport)


def demo_files(folder: Path, matcher: str) -> tuple[Path, Path]:
    return folder / f"{matcher}.html", folder / f"{matcher}.qgz"


def run_demo(target: Database, inputs: DemoInputs, into: Path | None = None) -> Demo:
    """Empty the database and fill it with the demo. Files of an earlier one are replaced."""
    into = _made_folder(into)
    drop(target)
    database = target.reopened()
    try:
        return _fill(database, inputs, into)
    finally:
        # What an interrupted demo leaves is not the user's either.
        with suppress(psycopg.Error, RidedbError):
            mark_as_demo(database)


def _fill(database: Database, inputs: DemoInputs, into: Path) -> Demo:
    with database.changing() as connection:
        streets = store_osm(connection, inputs.streets, OsmOptions())
        hub = inputs.airport or Point(*rows(connection, _MIDDLE)[0])
    if inputs.feed:
        store_gtfs(database, inputs.feed, GtfsOptions())

    scene = Scene(database, _DAY, hub)
    runs = []
    for matcher in MATCHERS.values():
        log.info("Trying `%s`.", matcher.name)
        for label, set_name, options in matcher.demo(scene):
            summary = run_matcher(database, matcher, set_name, matcher.parameters(**options))
            runs.append({"label": label, **summary})
    files = []
    for name, run in {each["matcher"]: each["run"] for each in runs}.items():
        report, project = demo_files(into, name)
        files += write_report(database, MATCHERS, report, run, replace=True).files
        files += write_project(database, MATCHERS, project, run, replace=True).files
    return Demo(streets.as_json(), runs, files)


def _made_folder(chosen: Path | None) -> Path:
    if chosen is None and not os.access(_FOLDER if _FOLDER.exists() else ".", os.W_OK):
        return Path(tempfile.mkdtemp(prefix=f"{_FOLDER}-"))
    folder = chosen or _FOLDER
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RidedbError(
            f"Cannot make the folder {folder}: {error.strerror}.", "Name another with --into."
        ) from None
    return folder
