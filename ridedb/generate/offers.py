"""Made-up weekly commutes as offers, and the same people's requests for places."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, columns
from ridedb.db.region import require_region, require_set
from ridedb.formats.arrays import Columns, Floats, Objects
from ridedb.generate.options import GenerateOffersOptions
from ridedb.generate.sets import MAX_SNAP_M, GeneratedSet, midnight_s
from ridedb.generate.sites import LEAST_WORKPLACES, Sites, end_of, planar, take
from ridedb.load.offer_rows import store_offers, store_routes
from ridedb.load.sets import create_set
from ridedb.load.trip_rows import store_trips
from ridedb.load.weekdays import MONDAY_TO_FRIDAY
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_HOUR_S = 3600
_TRIES = 20
# When people set out for a place: the odds of each hour from midnight.
_HOUR_ODDS = (1, 1, 0, 0, 0, 1, 2, 4, 7, 6, 5, 6, 8, 7, 6, 6, 7, 9, 11, 10, 7, 5, 3, 2)
# A request picks among this many places, the nearer the likelier.
_CHOICES = 8


def generate_offers(
    database: Database, options: GenerateOffersOptions | None = None
) -> GeneratedSet:
    """Store a named set of offers and, if asked, NAME-requests."""
    options = options or GenerateOffersOptions()
    random = np.random.default_rng(options.seed)
    name = options.name or "offers"
    with database.changing() as connection:
        zone = require_region(connection).timezone
        homes, works, times_s = _commutes(connection, options, random)
        people = np.array([f"p{number + 1}" for number in range(options.people)], object)
        set_id = create_set(connection, name, "offers", "generated", MAX_SNAP_M, options.replace)
        offers = _offers(options, people, homes, works, times_s, random)
        store_routes(database, connection, offers["origin_node"], offers["destination_node"])
        facts = store_offers(connection, set_id, offers)
        if options.requests:
            facts |= {"requests": options.requests, "requests_set": (asking := f"{name}-requests")}
            set_id = create_set(
                connection, asking, "trips", "generated", MAX_SNAP_M, options.replace
            )
            who = random.integers(options.people, size=options.requests)
            places = _destinations(connection, planar(homes)[who], options.length_m, random)
            trips = {
                "trip": np.array([f"r{number + 1}" for number in range(len(who))], object),
                "person": people[who],
                "depart_s": _wished_s(options, zone, random),
                "place": places["place"],
            }
            ends = end_of("origin", take(homes, who)) | end_of("destination", places)
            store_trips(connection, set_id, trips | ends)
    return GeneratedSet("offers", name, facts)


def _commutes(
    connection: Connection, options: GenerateOffersOptions, random: np.random.Generator
) -> tuple[Columns, Columns, Floats]:
    """Each person's home, their work, and a row for each way with its seconds after midnight."""
    sites, people = Sites(connection, random), options.people
    if options.from_:
        sample = require_set(connection, options.from_, "offers")
        given = columns(connection, "SELECT * FROM ridedb_internal.sample_offers(%s)", [sample.id])
        if not len(given["x"]):
            raise RidedbError(f"The set '{sample.name}' has no offers.", "Give another --from.")
        given = take(given, random.integers(len(given["x"]), size=people))
        homes = sites.scatter(planar(given), options.scatter_m)
        works = sites.scatter(np.column_stack([given["to_x"], given["to_y"]]), options.scatter_m)
        out_s = given["depart_s"]
    else:
        homes = sites.homes(people)
        works = sites.pick(sites.serving("work", LEAST_WORKPLACES), planar(homes), options.length_m)
        out_s = random.normal(8 * _HOUR_S, 0.9 * _HOUR_S, people)
    for _ in range(_TRIES):
        if not (stays := homes["node"] == works["node"]).any():
            return homes, works, np.stack([out_s, out_s + random.normal(9, 1, people) * _HOUR_S])
        others = sites.homes(people)
        works = {name: np.where(stays, others[name], works[name]) for name in others}
    raise RidedbError("These streets are too small for commutes.", "Load a larger network.")


def _offers(
    options: GenerateOffersOptions,
    people: Objects,
    homes: Columns,
    works: Columns,
    times_s: Floats,
    random: np.random.Generator,
) -> Columns:
    """Both ways from Monday to Friday; or so many offers of one weekday each, workdays first."""
    ways = 2 * len(people)
    way, days = np.arange(ways), np.full(ways, MONDAY_TO_FRIDAY)
    if options.offers:
        way = np.arange(options.offers) % ways
        order = np.argsort(random.random((ways, 7)) + 0.5 * (np.arange(7) >= 5), axis=1)
        days = 1 << order[way, np.arange(options.offers) // ways]
    who, is_back = way // 2, way % 2
    both = {name: np.stack([homes[name], works[name]]) for name in ("lon", "lat", "node", "snap_m")}
    origins, destinations = (
        {name: each[end, who] for name, each in both.items()} for end in (is_back, 1 - is_back)
    )
    return {
        "offer": np.array([f"o{number + 1}" for number in range(len(way))], object),
        "person": people[who],
        "seats": np.full(len(way), options.seats),
        "days": days,
        "depart_s": 60 * np.round(times_s[is_back, who] / 60 + random.normal(0, 10, len(way))),
        **end_of("origin", origins),
        **end_of("destination", destinations),
    }


def _destinations(
    connection: Connection, homes: Floats, length_m: float, random: np.random.Generator
) -> Columns:
    places = columns(connection, "SELECT * FROM ridedb_internal.flexible_sites()")
    if not len(places["x"]):
        raise RidedbError(
            "--requests needs places of flexible activities to ask for, and there are none.",
            "Run `ridedb load places FILE` or `ridedb generate places` first.",
        )
    choices = random.integers(len(places["x"]), size=(len(homes), _CHOICES))
    away_m = np.linalg.norm(planar(places)[choices] - homes[:, None], axis=2)
    best = np.argmax(random.gumbel(size=away_m.shape) - away_m / length_m, axis=1)
    return take(places, choices[np.arange(len(homes)), best])


def _wished_s(
    options: GenerateOffersOptions, zone: ZoneInfo, random: np.random.Generator
) -> Floats:
    first = options.date or datetime.now(zone).date()
    if not options.date:
        log.info(f"The requests begin today, {first}. --date chooses another day.")
    midnights_s = [midnight_s(first + timedelta(day), zone) for day in range(options.days)]
    count = options.requests or 0
    hours = random.choice(24, count, p=np.divide(_HOUR_ODDS, sum(_HOUR_ODDS)))
    minutes = random.integers(60, size=count)
    return np.sort(random.choice(midnights_s, count) + hours * _HOUR_S + minutes * 60)
