"""The demo: streets, made-up demand, and every matcher on them."""

import os
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ridedb.db.admin.removal import drop
from ridedb.db.admin.server import schema_state
from ridedb.db.database import Database
from ridedb.db.queries import rows
from ridedb.db.region import find_region
from ridedb.errors import RidedbError, UsageError
from ridedb.generate.town import generate_town
from ridedb.load.gtfs.loader import load_gtfs
from ridedb.load.osm.loader import load_osm
from ridedb.matchers import MATCHERS
from ridedb.present.qgis import write_project
from ridedb.present.report import write_report
from ridedb.progress import log
from ridedb.quantities import Point
from ridedb.results.job import run_matcher
from ridedb.results.runs import list_sets
from ridedb.results.scene import SET_PREFIX, Scene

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


def holds_users_data(database: Database) -> bool:
    """Whether starting afresh would destroy more than an earlier demo."""
    if schema_state(database) == "empty":
        return False
    names = [each["name"] for each in list_sets(database)]
    if names:
        return not all(name.startswith(SET_PREFIX) for name in names)
    with database.using() as connection:
        region = find_region(connection)
    return region is not None and region.source != _TOWN_FILE


def demo_files(folder: Path, matcher: str) -> tuple[Path, Path]:
    return folder / f"{matcher}.html", folder / f"{matcher}.qgz"


def run_demo(
    target: Database, osm: Path | None = None, into: Path | None = None, gtfs: Path | None = None
) -> Demo:
    """Empty the database and fill it with the demo. Files of an earlier one are replaced."""
    if gtfs and not osm:
        raise UsageError("--gtfs needs the streets of its region.", "Add --osm FILE.")
    with tempfile.TemporaryDirectory() as folder:
        town = None if osm else generate_town(Path(folder) / _TOWN_FILE)
        into = _made_folder(into)
        drop(target)
        database = target.reopened()
        log.info("Loading %s.", osm or "a made-up town")
        streets = load_osm(database, osm or Path(folder) / _TOWN_FILE)
        if feed := town.gtfs if town else gtfs:
            load_gtfs(database, feed)
    with database.using() as connection:
        hub = Point(*(town.airport if town else rows(connection, _MIDDLE)[0]))

    scene = Scene(database, _DAY, hub)
    runs = []
    for matcher in MATCHERS.values():
        log.info("Trying `%s`.", matcher.name)
        for label, set_name, options in matcher.part("demo")(scene):
            summary = run_matcher(database, matcher, set_name, matcher.parameters(**options))
            runs.append({"label": label, **summary})
    files = []
    for name, run in {each["matcher"]: each["run"] for each in runs}.items():
        report, project = demo_files(into, name)
        files += write_report(database, MATCHERS, report, run, replace=True).files
        files += write_project(database, project, run, replace=True).files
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
