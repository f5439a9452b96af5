"""`ridedb generate`."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ridedb.cli.command import BusyDb, Db, Yes, command, group
from ridedb.cli.present import agreed_to_replace
from ridedb.cli.reply import Reply, facts
from ridedb.generate.options import (
    GenerateCommutesOptions,
    GenerateOffersOptions,
    GeneratePlacesOptions,
    GenerateSchedulesOptions,
    GenerateTripsOptions,
    TownOptions,
)
from ridedb.generate.sets import GeneratedSet

app = group("Make a town, or plausible demand on the loaded streets.")


@command(app, "town", "generate town town.osm.pbf --size 8km --seed 3")
def town(
    options: TownOptions,
    _database: Db,  # only so that --db is taken, and passed on in the hint
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The OSM file to write.")] = Path(
        "town.osm.pbf"
    ),
    yes: Yes = False,
) -> Reply:
    """Write a made-up town with streets and places as an OSM file, and its buses as GTFS."""
    from ridedb.generate.town import generate_town, town_files

    replace = options.replace or agreed_to_replace(town_files(file), yes)
    made = asdict(generate_town(file, options.but(replace=replace)))
    points = {name: "{},{}".format(*made[name]) for name in ("centre", "airport")}
    return Reply(
        made,
        facts(made | points | {"files": ", ".join(made["files"])}),
        f"load osm {shlex.quote(str(file))}",
    )


@command(app, "schedules", "generate schedules --people 300 --date 2026-03-10")
def schedules(options: GenerateSchedulesOptions, database: BusyDb) -> Reply:
    """Make up people's days on the loaded streets, or grow a sample into a population."""
    from ridedb.generate.schedules import generate_schedules

    made = generate_schedules(database, options)
    return _set_reply(made, f"match schedules {shlex.quote(made.name)}")


@command(app, "trips", "generate trips --trips 100 --activity groceries")
def trips(options: GenerateTripsOptions, database: BusyDb) -> Reply:
    """Make up single trips: from homes to work, from or to a hub, or for an activity."""
    from ridedb.generate.trips import generate_trips

    made = generate_trips(database, options)
    name, typed = shlex.quote(made.name), options.typed
    if hub := typed["hub"]:
        direction = " --to-hub" if options.to_hub else ""
        return _set_reply(made, f"match hub {name} --hub {shlex.quote(str(hub))}{direction}")
    return _set_reply(made, f"match {'groups' if options.activity else 'trips'} {name}")


@command(app, "commutes", "generate commutes --people 2000 --shifts 3 --week 2026-03-09")
def commutes(options: GenerateCommutesOptions, database: Db) -> Reply:
    """Make up one employer's staff list, and its week of trips to work and home again."""
    from ridedb.generate.commutes import generate_commutes

    made = generate_commutes(database, options)
    return _set_reply(made, f"match trips {shlex.quote(made.name)}")


@command(app, "places", "generate places --places 500 --category gym --category bar")
def places(options: GeneratePlacesOptions, database: Db) -> Reply:
    """Make up places on the loaded streets, in clusters, with visits and likes."""
    from ridedb.generate.places import generate_places

    return _set_reply(generate_places(database, options), "generate offers --requests 500")


@command(app, "offers", "generate offers --people 300 --requests 500")
def offers(options: GenerateOffersOptions, database: BusyDb) -> Reply:
    """Make up weekly commutes as offers, and the same people's requests for places."""
    from ridedb.generate.offers import generate_offers

    made = generate_offers(database, options)
    requests = shlex.quote(str(made.facts.get("requests_set", "REQUESTS")))
    return _set_reply(made, f"match offers {requests} --offers {shlex.quote(made.name)}")


def _set_reply(made: GeneratedSet, next_command: str) -> Reply:
    data = {"kind": made.kind, "name": made.name, **made.facts}
    return Reply(data, facts(data), next_command)
