"""Growing a sample of days into a population.

The times follow Algorithm 2 of Wang, Kutadinata and Winter, "Activity-based ridesharing" (2016).
"""

import numpy as np

from ridedb.db.queries import Connection, columns
from ridedb.db.region import DemandSet
from ridedb.formats.arrays import Columns, Flags, Floats, Ints
from ridedb.generate.options import GenerateSchedulesOptions
from ridedb.generate.sites import Sites, planar, take
from ridedb.load.locating import snap
from ridedb.load.stays import draw_keys
from ridedb.load.zone_points import draw_in_zones, find_zones
from ridedb.messages.errors import RidedbError

_SHORTEST_STAY_S = 60


def copy_days(
    connection: Connection,
    sample: DemandSet,
    sites: Sites,
    options: GenerateSchedulesOptions,
    random: np.random.Generator,
) -> Columns:
    """Weighted copies of the sample's days, with new points and still the sample's times."""
    query = "SELECT * FROM ridedb_internal.sample_stays(%s, %s)"
    original = columns(connection, query, [sample.id, options.date])
    starts = np.flatnonzero(original["seq"] == 0)
    weights = original.pop("weight")[starts]
    if not weights.sum() > 0:
        raise RidedbError(
            f"Every day of '{sample.name}' has a weight of 0.",
            "Load it again with weights above 0, or with --column weight= to ignore them.",
        )
    day = _weighted_copies(weights, options.people, random)
    lengths = np.diff(starts, append=len(original["seq"]))[day]
    copy = np.repeat(np.arange(len(day)), lengths)
    seq = np.arange(len(copy)) - np.searchsorted(copy, copy)
    stays = take(original, starts[day][copy] + seq)
    numbers = np.arange(len(day)) - np.searchsorted(day, day) + 1
    stays["person"] += np.array([f".{number}" for number in numbers.tolist()], object)[copy]
    stays["arrival_recorded"] = np.zeros(len(copy), np.bool_)
    is_drawn = _redraw_in_zones(connection, stays, options.seed)
    # A named place stays where it is, and a point that a day returns to moves once.
    loose = np.flatnonzero(~is_drawn & ~stays["place"].astype(bool))
    _, first, spot = np.unique(
        copy[loose] << 32 | stays["node"][loose], return_index=True, return_inverse=True
    )
    for name, values in sites.scatter(planar(stays)[loose[first]], options.scatter_m).items():
        stays[name][loose] = values[spot]
    return stays


def _weighted_copies(weights: Floats, count: int, random: np.random.Generator) -> Ints:
    """Sorted days, by systematic sampling: each gets its share of the copies to within one."""
    order = random.permutation(len(weights))
    reach = np.cumsum(weights[order])
    marks = (random.random() + np.arange(count)) / count * reach[-1]
    return np.sort(order[np.searchsorted(reach, marks, side="right")])


def _redraw_in_zones(connection: Connection, stays: Columns, seed: int) -> Flags:
    is_drawn: Flags = stays["zone"].astype(bool)
    if not is_drawn.any():
        return is_drawn
    labels = stays["zone"][is_drawn]
    zone_ids, _ = find_zones(connection, labels)
    if (zone_ids < 0).any():
        raise RidedbError(
            f"The sample's zone '{labels[zone_ids < 0][0]}' is no longer loaded.",
            "Load its zones again with `ridedb load zones FILE`.",
        )
    keys = draw_keys(stays["person"], stays["activity"], stays["seq"])[is_drawn]
    lon, lat = draw_in_zones(connection, zone_ids, keys, seed)
    stays["lon"][is_drawn], stays["lat"][is_drawn], stays["place"][is_drawn] = lon, lat, None
    stays["node"][is_drawn], stays["snap_m"][is_drawn], _ = snap(connection, lon, lat)
    return is_drawn


def jitters(stays: Columns, most_s: float, random: np.random.Generator) -> Floats:
    """Two rows of whole seconds: a shift for the trip to each stay, and one for its length."""
    return np.trunc(random.uniform(-most_s, most_s, (2, len(stays["seq"]))))


def drivable_times(
    stays: Columns, driving_s: Floats, trip_shift_s: Floats, stay_shift_s: Floats
) -> Columns:
    """Shifted times. A trip that would be too short arrives later, as do all that follow it."""
    seq, recorded_s = stays["seq"], stays["arrive_s"]
    stay_s = stays["depart_s"] - recorded_s
    stay_s = np.maximum(stay_s + stay_shift_s, np.minimum(stay_s, _SHORTEST_STAY_S))
    arrive_s, depart_s = np.full((2, len(seq)), np.nan)
    late_s = np.zeros(len(seq))
    first = np.flatnonzero(seq == 0)
    depart_s[first] = stays["depart_s"][first] + trip_shift_s[first + 1]
    for trip in range(1, seq.max() + 1):
        rows = np.flatnonzero(seq == trip)
        earliest_s = depart_s[rows - 1] + driving_s[rows]
        wanted_s = recorded_s[rows] + trip_shift_s[rows] + late_s[rows - 1]
        if trip == 1:
            wanted_s = earliest_s
        arrive_s[rows] = np.maximum(wanted_s, earliest_s)
        late_s[rows] = late_s[rows - 1] + arrive_s[rows] - wanted_s
        depart_s[rows] = arrive_s[rows] + stay_s[rows]
    return {"arrive_s": arrive_s, "depart_s": depart_s}
