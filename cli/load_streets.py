"""`ridedb load osm` and `ridedb load network`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ridedb.cli.command import Db, command
from ridedb.cli.load import app
from ridedb.cli.reply import Reply, facts
from ridedb.load.streets.options import Box, OsmOptions


@command(app, "osm", "load osm newport.osm.pbf")
def osm(
    file: Annotated[Path, typer.Argument(help="An .osm.pbf, .osm, .osm.gz or .osm.bz2 file.")],
    options: OsmOptions,
    database: Db,
) -> Reply:
    """Streets for car and foot, and places, from OpenStreetMap."""
    from ridedb.load.osm.loader import load_osm

    loaded = load_osm(database, file, options)
    return _reply(loaded, "generate schedules" if loaded["places"] else "load places FILE")


def _reply(loaded: dict[str, Any], next_command: str) -> Reply:
    return Reply(loaded, facts(loaded | {"bounds": Box(*loaded["bounds"])}), next_command)
