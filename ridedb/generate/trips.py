"""Made-up single trips on the loaded region."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, columns
from ridedb.db.region import require_region
from ridedb.db.routing import route_costs
from ridedb.db.tasks import open_workers
from ridedb.formats.arrays import Columns, Floats, Objects
from ridedb.generate.options import GenerateTripsOptions
from ridedb.generate.sets import MAX_SNAP_M, GeneratedSet, midnight_s
from ridedb.generate.sites import LEAST_WORKPLACES, Sites, end_of, planar, take
from ridedb.load.sets import create_set
from ridedb.load.table.table import as_word
from ridedb.load.trip_rows import store_trips
from ridedb.messages.errors import RidedbError

# Of the trips at a hub, this share has its other end at a home; the rest at a workplace.
_HOME_SHARE = 0.6
_PARTY_ODDS = {2: 0.7, 3: 0.2, 4: 0.1}


def generate_trips(database: Database, options: GenerateTripsOptions | None = None) -> GeneratedSet:
    """Store a named set of trips."""
    options = options or GenerateTripsOptions()
    random = np.random.default_rng(options.seed)
    count, name = options.trips, options.name or "trips"
    with database.changing() as connection:
        region = require_region(connection)
        set_id = create_set(connection, name, "trips", "generated", MAX_SNAP_M, options.replace)
        origin, destination = _ends(connection, options, random)
        first_s = midnight_s(options.date, region.timezone) + options.start_s
        wished_s = first_s + np.sort(np.floor(random.random(count) * options.span_s))
        trips = {
            "trip": np.array([f"t{number}" for number in range(1, count + 1)], object),
            "depart_s": wished_s,
            "party": _parties(options, random),
            "role": _roles(options, random),
            "activity": np.full(count, options.activity and as_word(options.activity), object),
            **end_of("origin", origin),
        }
        if destination is not None:
            taken_s = _travel_s(database, origin, destination, random)
            depart_s = wished_s - taken_s if options.to_hub else wished_s
            trips |= end_of("destination", destination)
            trips |= {"depart_s": depart_s, "arrive_s": depart_s + taken_s}
            if options.activity:
                trips["place"] = destination["place"]
        store_trips(connection, set_id, trips)
    return GeneratedSet("trips", name, {"trips": count, "travellers": int(trips["party"].sum())})


def _ends(
    connection: Connection, options: GenerateTripsOptions, random: np.random.Generator
) -> tuple[Columns, Columns | None]:
    sites = Sites(connection, random)
    homes = sites.homes(options.trips)
    if options.activity:
        places = sites.serving(as_word(options.activity), least=0)
        if not len(places["node"]):
            raise RidedbError(
                f"No places are loaded for the activity '{options.activity}'.",
                "Run `ridedb load places FILE`, or name an activity or category that has some.",
            )
        going = sites.pick(places, planar(homes), options.length_m) if options.at_places else None
        return homes, going
    workplaces = sites.serving("work", LEAST_WORKPLACES)
    if not (point := options.hub):
        return homes, sites.pick(workplaces, planar(homes), options.length_m)
    query = "SELECT * FROM ridedb_internal.typed_site(%s, %s, 'The hub')"
    found = columns(connection, query, point)
    hub = take(found, np.zeros(options.trips, np.int64))
    works = take(workplaces, random.integers(len(workplaces["node"]), size=options.trips))
    is_home = random.random(options.trips) < _HOME_SHARE
    others = {name: np.where(is_home, homes[name], works[name]) for name in homes}
    return (others, hub) if options.to_hub else (hub, others)


def _travel_s(
    database: Database, origin: Columns, destination: Columns, random: np.random.Generator
) -> Floats:
    """Nobody drives at free-flow speed all the way."""
    with open_workers(database) as workers:
        free_flow_s = route_costs(workers, "drive", origin["node"], destination["node"]).seconds
    return np.ceil(free_flow_s * random.uniform(1.1, 1.4, len(free_flow_s)))


def _parties(options: GenerateTripsOptions, random: np.random.Generator) -> Objects:
    sizes = random.choice([*_PARTY_ODDS], options.trips, p=[*_PARTY_ODDS.values()])
    return np.where(random.random(options.trips) < options.in_parties_share, sizes, 1)


def _roles(options: GenerateTripsOptions, random: np.random.Generator) -> Objects:
    """In the asked shares to within one trip; none without them."""
    if options.drivers_share is None and options.riders_share is None:
        return np.full(options.trips, None)
    drivers = options.drivers_share or 0.0
    riders = 1 - drivers if options.riders_share is None else options.riders_share
    rank = (random.permutation(options.trips) + 0.5) / options.trips
    return np.array(["driver", "rider", "either"], object)[
        np.searchsorted([drivers, drivers + riders], rank)
    ]
