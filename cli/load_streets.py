"""`ridedb load osm` and `ridedb load network`."""

from pathlib import Path
from typing import Annotated

import typer

from ridedb.cli.command import Db, command
from ridedb.cli.load import app
from ridedb.cli.loaded import loaded_reply
from ridedb.cli.reply import Reply
from ridedb.load.streets.options import NetworkOptions, OsmOptions


@command(app, "osm", "load osm newport.osm.pbf")
def osm(
    file: Annotated[Path, typer.Argument(help="An .osm.pbf, .osm, .osm.gz or .osm.bz2 file.")],
    options: OsmOptions,
    database: Db,
) -> Reply:
    """Streets for car and foot, and places, from OpenStreetMap."""
    from ridedb.load.osm.loader import load_osm

    loaded = load_osm(database, file, options)
    return loaded_reply(
        loaded, "generate schedules" if loaded.facts["places"] else "load places FILE"
    )


@command(app, "network", "load network nodes.csv edges.csv --directed --speed 30km/h")
def network(
    nodes: Annotated[Path, typer.Argument(help="A table of id, lon, lat; or one GraphML file.")],
    options: NetworkOptions,
    database: Db,
    edges: Annotated[
        Path | None,
        typer.Argument(
            help="A table of source, target; perhaps with id, length_m, speed_kmh or drive_s,"
            " oneway, car, foot."
        ),
    ] = None,
) -> Reply:
    """Your own street network, believed as given."""
    from ridedb.load.network.loader import load_network

    return loaded_reply(load_network(database, nodes, edges, options), "load places FILE")
