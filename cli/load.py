"""`ridedb load`."""

import shlex
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ridedb.cli.command import BusyDb, Db, command, group
from ridedb.cli.loaded import loaded_reply
from ridedb.cli.reply import Reply
from ridedb.load.options import (
    CheckinOptions,
    CommuteOptions,
    DemandOptions,
    GtfsOptions,
    PlaceOptions,
    ReadOptions,
    ScheduleOptions,
    SourceOptions,
    SpeedOptions,
    ZoneOptions,
)
from ridedb.load.streets.options import NetworkOptions, OsmOptions
from ridedb.options.declarations import Options, any_text, repeated

if TYPE_CHECKING:
    from ridedb.load.table import TableInput

app = group("Read streets, places and demand from files, tables and queries.")


class Instead(Options):
    table = repeated(
        any_text("SCHEMA.NAME"), "In place of a file, a table or view of the database."
    )
    query = repeated(any_text("SQL"), "In place of a file, the rows of a SELECT, run read-only.")

    def or_file(self, database: Db, file: Path | None) -> "TableInput":
        from ridedb.load.table import table_inputs

        return table_inputs(database, [file], self.table, self.query)[0]


TableFile = Annotated[
    Path | None,
    typer.Argument(metavar="[FILE]", help="CSV or TSV (also .gz or .zip), Excel or Parquet."),
]
MapFile = Annotated[
    Path | None,
    typer.Argument(metavar="[FILE]", help="GeoJSON, GeoPackage, a shapefile, or a table."),
]
Feed = Annotated[
    Path, typer.Argument(metavar="FILE", help="A GTFS zip, or a folder with its files.")
]


@command(app, "osm", "load osm newport.osm.pbf")
def osm(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An .osm.pbf, .osm, .osm.gz or .osm.bz2 file.")
    ],
    options: OsmOptions,
    database: Db,
) -> Reply:
    """Streets for car and foot, and places, from OpenStreetMap."""
    from ridedb.load.osm.loader import load_osm

    loaded = load_osm(database, file, options)
    return loaded_reply(loaded, "load trips FILE" if loaded.facts["places"] else "load places FILE")


@command(app, "network", "load network nodes.csv edges.csv --directed --speed 30km/h")
def network(
    instead: Instead,
    options: NetworkOptions,
    database: Db,
    nodes: Annotated[
        Path | None,
        typer.Argument(
            metavar="[NODES]",
            help="A table of id, lon, lat; or a whole network: GraphML, MATSim's XML, or a folder"
            " or zip of GMNS.",
        ),
    ] = None,
    edges: Annotated[
        Path | None,
        typer.Argument(
            metavar="[EDGES]",
            help="A table of source, target; perhaps with id, length_m, speed_kmh or drive_s,"
            " oneway, car, foot.",
        ),
    ] = None,
) -> Reply:
    """Your own street network, believed as given.

    GMNS, osm2pgrouting's and pgRouting's tables, MATSim, FleetPy and OSMnx are read as published.

    From the database, give --table or --query twice: the nodes, then the edges.
    """
    from ridedb.load.network.loader import load_network
    from ridedb.load.table import table_inputs

    first, *rest = table_inputs(database, [nodes, edges], instead.table, instead.query, most=2)
    loaded = load_network(database, first, rest[0] if rest else None, options)
    return loaded_reply(loaded, "load places FILE")


@command(app, "gtfs", "load gtfs buses.zip --date 2026-03-10")
def gtfs(file: Feed, options: GtfsOptions, database: Db) -> Reply:
    """A public transport timetable. Several can be loaded side by side."""
    from ridedb.load.gtfs.loader import load_gtfs

    loaded = load_gtfs(database, file, options)
    first, last = (str(loaded.facts[f"{end}_date"]) for end in ("first", "last"))
    day = options.date or (today if first <= (today := str(date.today())) <= last else first)
    # The columns of a feed are those of the reference, so they are no news.
    reply = loaded_reply(replace(loaded, columns={}), f"meet prepare --date {day}")
    return replace(reply, data=loaded.as_json())


@command(app, "places", "load places shops.csv")
def places(instead: Instead, options: PlaceOptions, database: Db, file: MapFile = None) -> Reply:
    """Where activities can be done.

    Needs category, lon and lat. May have id, name, visits and likes.
    """
    from ridedb.load.places import load_places

    return loaded_reply(
        load_places(database, instead.or_file(database, file), options), "load schedules FILE"
    )


@command(app, "activities", "load activities activities.csv")
def activities(
    instead: Instead, options: ReadOptions, database: Db, file: TableFile = None
) -> Reply:
    """Which categories of place serve which activity.

    Needs activity and category. May have fixed_time and fixed_place.
    """
    from ridedb.load.activities import load_activities

    return loaded_reply(
        load_activities(database, instead.or_file(database, file), options), "load schedules FILE"
    )


@command(app, "zones", "load zones councils.geojson")
def zones(instead: Instead, options: ZoneOptions, database: Db, file: MapFile = None) -> Reply:
    """Areas that other files name instead of points.

    Needs polygons with an id or a name.
    """
    from ridedb.load.zones import load_zones

    return loaded_reply(
        load_zones(database, instead.or_file(database, file), options), "load survey FILE"
    )


@command(app, "schedules", "load schedules days.csv --date 2026-03-10")
def schedules(
    instead: Instead, options: ScheduleOptions, database: Db, file: TableFile = None
) -> Reply:
    """People's days, one row an activity, in the day's order.

    Needs person, activity, lon and lat (or zone), arrive and depart. May have place, mode,
    fixed_time, fixed_place, trip and weight.
    """
    from ridedb.load.schedules import load_schedules

    loaded = load_schedules(database, instead.or_file(database, file), options)
    return loaded_reply(loaded, f"match schedules {shlex.quote(loaded.name)}")


@command(app, "survey", "load survey diaries.csv --date 2026-03-10 --add-places")
def survey(
    instead: Instead, options: ScheduleOptions, database: BusyDb, file: TableFile = None
) -> Reply:
    """Travel diaries, one row a trip, as schedules.

    Needs person, depart, destination_activity, and for origin and destination a point (origin_lon,
    origin_lat) or a zone (origin_zone). May have id, trip_no, origin_activity, arrive, mode and
    weight. VISTA's trip table is read as published.
    """
    from ridedb.load.survey import load_survey

    loaded = load_survey(database, instead.or_file(database, file), options)
    return loaded_reply(loaded, f"match schedules {shlex.quote(loaded.name)}")


@command(app, "trips", "load trips yellow-2016-03.csv.gz --name yellow")
def trips(instead: Instead, options: DemandOptions, database: Db, file: TableFile = None) -> Reply:
    """Single trips or requests for a ride.

    Needs origin_lon and origin_lat (or origin_zone, or origin_node), and one of: the same for the
    destination; place; activity. May have id, person, depart, arrive, arrive_by, party, role,
    seats, max_walk, max_delay and max_detour; and for a fleet depart_by, arrive_after, max_ride,
    stop_time and booked_at. In a table or query, origin and destination may be points. New York's
    taxi records and FleetPy's demand are read as published.
    """
    from ridedb.load.trips import load_trips

    loaded = load_trips(database, instead.or_file(database, file), options)
    return loaded_reply(loaded, f"match trips {shlex.quote(loaded.name)}")


@command(app, "vehicles", "load vehicles cars.csv")
def vehicles(
    instead: Instead, options: DemandOptions, database: Db, file: TableFile = None
) -> Reply:
    """The vehicles of a fleet.

    Needs lon and lat (or zone, or node), where each starts. May have id, seats (for passengers),
    from, until, end_lon and end_lat (or end_zone, or end_node), and max_shift.
    """
    from ridedb.load.vehicles import load_vehicles

    loaded = load_vehicles(database, instead.or_file(database, file), options)
    return loaded_reply(loaded, f"match fleet TRIPS --vehicles {shlex.quote(loaded.name)}")


@command(app, "commutes", "load commutes staff.xlsx --work -2.9977,51.5877 --week 2026-03-09")
def commutes(
    instead: Instead, options: CommuteOptions, database: Db, file: TableFile = None
) -> Reply:
    """A staff list, as a week of trips to work and home again.

    Needs person, home_lon and home_lat (or home_zone), start and end, with a row for each shift.
    May have days (Mon-Fri), seats (with the driver's; 0 is no car), role, work_lon and work_lat (or
    work_zone, or place), max_walk, max_delay and max_detour.
    """
    from ridedb.load.commutes import load_commutes

    loaded = load_commutes(database, instead.or_file(database, file), options)
    return loaded_reply(loaded, f"match trips {shlex.quote(loaded.name)}")


@command(app, "offers", "load offers commutes.csv")
def offers(
    instead: Instead, options: DemandOptions, database: BusyDb, file: TableFile = None
) -> Reply:
    """Seats on routes that drivers take anyway.

    Needs origin_lon, origin_lat, destination_lon, destination_lat (or zones) and depart. May have
    id, person, seats and days: Mon-Fri repeats weekly.
    """
    from ridedb.load.offers import load_offers

    loaded = load_offers(database, instead.or_file(database, file), options)
    return loaded_reply(loaded, f"match offers REQUESTS --offers {shlex.quote(loaded.name)}")


@command(app, "checkins", "load checkins dataset_TSMC2014_NYC.txt --name nyc")
def checkins(
    instead: Instead, options: CheckinOptions, database: BusyDb, file: TableFile = None
) -> Reply:
    """Foursquare check-ins, as places, weekly offers and requests.

    Needs person, place, category, lat, lon and time. The published files are read as they are,
    with or without a header.
    """
    from ridedb.load.checkins import load_checkins

    loaded = load_checkins(database, instead.or_file(database, file), options)
    requests, offers = (shlex.quote(f"{loaded.name}-{end}") for end in ("requests", "offers"))
    return loaded_reply(loaded, f"match offers {requests} --offers {offers}")


@command(app, "preferences", "load preferences favourites.csv")
def preferences(
    instead: Instead, options: SourceOptions, database: Db, file: TableFile = None
) -> Reply:
    """Who visits which place, for --alternatives preferred and similar.

    Needs person and place. May have visits; without it, each row is one visit.
    """
    from ridedb.load.tastes import load_preferences

    return loaded_reply(
        load_preferences(database, instead.or_file(database, file), options), "sets"
    )


@command(app, "similarities", "load similarities alike.csv")
def similarities(
    instead: Instead, options: SourceOptions, database: Db, file: TableFile = None
) -> Reply:
    """Which places are alike, for --alternatives similar.

    Needs place and other. May have similarity; without it, earlier rows are more alike.
    """
    from ridedb.load.tastes import load_similarities

    return loaded_reply(
        load_similarities(database, instead.or_file(database, file), options), "sets"
    )


@command(app, "speeds", "load speeds rush-hours.csv")
def speeds(
    instead: Instead, options: SpeedOptions, database: BusyDb, file: TableFile = None
) -> Reply:
    """How fast cars drive in each hour. They apply unless --congestion is given.

    Needs hour (0 to 23, local time) and share (of free-flow speed, like 40%). May have day, like
    Mon-Fri. An hour that is not listed is 100%. They replace any speeds loaded before.
    """
    from ridedb.load.speeds import load_speeds

    given = instead.or_file(database, file) if file or instead.table or instead.query else None
    listing = "sql 'SELECT * FROM ridedb.speeds ORDER BY day, hour'"
    return loaded_reply(load_speeds(database, given, options), listing)
