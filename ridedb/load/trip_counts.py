"""Origin-destination tables, in which a row stands for `count` trips."""

from itertools import product

import numpy as np

from ridedb.db.queries import Connection
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.load.locating import snap
from ridedb.load.table import Table, limits
from ridedb.load.zone_points import draw_in_zones, find_zones
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_COUNTS = ("count", "trips", "trip_count", "n_trips", "num_trips", "flow")
COUNT_SPELLINGS = "tripcount ntrips numtrips numberoftrips | trips | flow"
# Beside a count, the bare name of an end is its zone. The last is the US census's LODES.
COUNTED_LAYOUTS = [
    *(
        {origin: "origin_zone", destination: "destination_zone", count: "count"}
        for (origin, destination), count in product(
            [("origin", "destination"), ("orig", "dest"), ("from", "to"), ("o", "d")], _COUNTS
        )
    ),
    {"h_geocode": "origin_zone", "w_geocode": "destination_zone", "s000": "count"},
]


def read_counts(table: Table) -> Floats:
    if not table.has("count"):
        return np.ones(len(table))
    table.require("count")
    return table.numbers("count", least=0)


def counted_trips(
    connection: Connection, table: Table, counts: Floats, rows: Columns, seed: int
) -> Columns:
    """The trips of the usable rows. Each has an id, and points in its row's zones, of its own."""
    whole = _whole(table, np.where(table.ok, counts, 0), seed)
    row = np.repeat(np.arange(len(table)), whole)
    trips = {name: values[row] for name, values in rows.items()}
    if whole.max() <= 1:
        return trips
    numbers = np.arange(len(row)) - np.searchsorted(row, row) + 1
    trips["trip"] = trips["trip"] + "-" + numbers.astype(str).astype(object)
    for end in ("origin", "destination"):
        is_drawn = rows[f"{end}_zone"].astype(bool)
        if not (drawn := is_drawn[row]).any():
            continue
        zones = np.full(len(table), -1)
        zones[is_drawn] = find_zones(connection, table.text(f"{end}_zone")[is_drawn], warns=False)[
            0
        ]
        lon, lat = draw_in_zones(
            connection, zones[row][drawn], trips["trip"][drawn] + f":{end}", seed
        )
        node, snap_m, _ = snap(connection, lon, lat)
        for name, values in (("lon", lon), ("lat", lat), ("node", node), ("snap_m", snap_m)):
            trips[f"{end}_{name}"][drawn] = values
    return trips


def _whole(table: Table, counts: Floats, seed: int) -> Ints:
    """A model's fractions are carried on from row to row, which keeps their sum."""
    if counts.max() > limits.COUNTED_TRIPS or counts.sum() > limits.COUNTED_TRIPS:
        raise limits.exceeded(table.file, f"its counts make over {limits.COUNTED_TRIPS:,} trips")
    fractions = counts % 1
    carried = np.floor(np.cumsum(fractions).round(9) + np.random.default_rng(seed).random())
    whole: Ints = (counts // 1 + np.diff(carried, prepend=0)).astype(np.int64)
    if not whole.any():
        raise RidedbError(
            f"{table.file}: its counts add up to no trip.",
            "Name the number of trips with --column count=NAME, or none with --column count=.",
        )
    if fractions.any():
        log.info(
            f"{table.file}: counts with fractions are rounded up or down, so that their sum of"
            f" {counts.sum():,.1f} makes {whole.sum():,} trips."
        )
    return whole
