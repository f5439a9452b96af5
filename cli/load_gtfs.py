"""`ridedb load gtfs`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ridedb.cli.command import Db, command
from ridedb.cli.load import app
from ridedb.cli.loaded import loaded_reply
from ridedb.cli.reply import Reply
from ridedb.load.options import GtfsOptions

Feed = Annotated[Path, typer.Argument(help="A GTFS zip, or a folder with its files.")]


@command(app, "gtfs", "load gtfs buses.zip --date 2026-03-10")
def gtfs(file: Feed, options: GtfsOptions, database: Db) -> Reply:
    """A public transport timetable. Several can be loaded side by side."""
    from ridedb.load.gtfs.loader import load_gtfs

    loaded = load_gtfs(database, file, options)
    day = options.date or loaded.facts["first_date"]
    # The columns of a feed are those of the reference, so they are no news.
    reply = loaded_reply(replace(loaded, columns={}), f"meet prepare --date {day}")
    return replace(reply, data=loaded.as_json())
