"""`ridedb demo`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ridedb.cli.command import Db, Yes, command, confirm, group
from ridedb.cli.reply import Reply, paragraphs, table

app = group("")

Osm = Annotated[
    Path | None,
    typer.Option("--osm", metavar="FILE", help="Use this OSM extract, not a made-up town."),
]


@command(app, "demo", "demo --osm my-city.osm.pbf", default_db="demo")
def demo(db: Db, osm: Osm = None, yes: Yes = False) -> Reply:
    """Make a town and its demand, run every matcher, and show what sharing saves.

    It starts afresh in a database of its own, named demo unless --db says otherwise.
    """
    from ridedb.demo import holds_users_data, run_demo

    if holds_users_data(db):
        confirm(f"The demo starts afresh, and '{db.label}' holds data of yours. Delete it?", yes)
    made = run_demo(db, osm)
    lines = [
        {
            "run": run["run"],
            "matcher": run["matcher"],
            "": run["label"],
            "trips": run["trips"],
            "shared": run["shared_trips"],
            "km alone": round(run["solo_km"]),
            "km saved": round(run["saved_km"]),
        }
        for run in made.runs
    ]
    size = f"{made.streets['car_km']:,.0f} km of streets, {made.streets['places']:,} places"
    about = f"{osm.name if osm else 'A made-up town'}: {size}."
    return Reply(asdict(made), paragraphs(about, table(lines)), "show")
