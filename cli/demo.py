"""`ridedb demo`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ridedb.cli.command import BusyDb, Yes, command, confirm, group
from ridedb.cli.present import agreed_to_replace
from ridedb.cli.reply import Reply, paragraphs, table
from ridedb.matchers import MATCHERS

app = group("")

Osm = Annotated[
    Path | None,
    typer.Option("--osm", metavar="FILE", help="Use this OSM extract, not a made-up town."),
]
Gtfs = Annotated[
    Path | None,
    typer.Option("--gtfs", metavar="FILE", help="With --osm: its GTFS feed, for meeting points."),
]
Into = Annotated[
    Path | None,
    typer.Option("--into", metavar="FOLDER", help="Write the maps here, not in ridedb-demo."),
]


@command(app, "demo", "demo --osm my-city.osm.pbf --gtfs buses.zip", default_db="demo")
def demo(
    db: BusyDb, osm: Osm = None, gtfs: Gtfs = None, into: Into = None, yes: Yes = False
) -> Reply:
    """Make a town and its demand, run every matcher, and show what sharing saves.

    It starts afresh in a database of its own, named demo unless --db says otherwise, and
    ends with a report and a QGIS project for each matcher.
    """
    from ridedb.db.admin.contents import holds_users_data
    from ridedb.jobs.demo import demo_files, read_inputs, run_demo

    inputs = read_inputs(osm, gtfs)
    if holds_users_data(db):
        confirm(f"The demo starts afresh, and '{db.label}' holds data of yours. Delete it?", yes)
    if into:
        agreed_to_replace([file for name in MATCHERS for file in demo_files(into, name)], yes)
    made = run_demo(db, inputs, into)
    lines = [
        {
            "run": run["run"],
            "matcher": run["matcher"],
            "": run["label"],
            "trips": run["trips"],
            "served": run["served_trips"],
            "shared": run["shared_trips"],
            "km alone": round(run["solo_km"]),
            "km saved": round(run.get("avoided_km", run["saved_km"])),
            "by moving": round(run["saved_by_moving_km"]),
        }
        for run in made.runs
    ]
    size = f"{made.streets['car_km']:,.0f} km of streets, {made.streets['places']:,} places"
    about = f"{osm.name if osm else 'A made-up town'}: {size}."
    first = Path(made.files[0])
    files = (
        f"Each matcher has a report (.html) and a QGIS project (.qgz) in {first.parent}.\n"
        f"Open one in a browser: {first.resolve().as_uri()}"
    )
    caution = "The demand is made up, and `show RUN` says what each run's saving leaves out."
    return Reply(asdict(made), paragraphs(about, table(lines), caution, files), "show")
