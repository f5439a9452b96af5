"""transfers.txt: how long a change takes, where none is possible, and who may stay seated.

A rule may hold only for one route or trip. Its calls at that stop then get a berth of their own,
which is stored as one more stop on the same spot. So every stored rule is between two stops.
"""

from collections import Counter, defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.load.gtfs.calls import Calls, row_of
from ridedb.load.table import Table
from ridedb.messages.progress import log

_TIMED, _MINIMUM_TIME, _NOT_POSSIBLE, _IN_SEAT = 1, 2, 3, 4
# The changes at a stop grow with the square of its berths.
_MOST_TRIP_BERTHS = 50


class Change(NamedTuple):
    seconds: int | None  # None where nobody can change
    is_untimed: bool = False


class Transfers(NamedTuple):
    berth_of_call: Ints
    stop_of_berth: Ints  # a row of stops.txt
    changes: dict[tuple[int, int], Change]  # by pair of berths
    links: dict[tuple[int, int], bool]  # by pair of rows of trips.txt: whether one may stay seated


class _End(NamedTuple):
    """One side of a rule. Each is a row of its file, or -1 for any."""

    stops: list[int]
    route: int
    trip: int

    @property
    def precision(self) -> int:
        """Summed over both ends, this ranks rules as GTFS does: one trip beats two routes."""
        return 3 if self.trip >= 0 else int(self.route >= 0)


class _Rule(NamedTuple):
    ends: tuple[_End, _End]
    change: Change


def read_transfers(feed: dict[str, Table], calls: Calls, route_of_trip: Ints) -> Transfers:
    rules, links = _read(feed, calls) if "transfers" in feed else ([], {})
    if len(kept := _within_berth_limit(rules)) < len(rules):
        log.warning(
            f"{feed['transfers'].file}: {len(rules) - len(kept):,} rules for particular trips are"
            f" not used, as their stops have rules for more than {_MOST_TRIP_BERTHS} trips."
        )
    berth_of_call, berths = _berths(kept, calls, route_of_trip)
    at_stop = defaultdict(list)
    for berth, (stop, route, trip) in enumerate(berths.tolist()):
        at_stop[stop].append((berth, route, trip))

    def covered(end: _End) -> list[int]:
        return [
            berth
            for stop in end.stops
            for berth, route, trip in at_stop[stop]
            if (trip == end.trip if end.trip >= 0 else end.route in (-1, route))
        ]

    changes: dict[tuple[int, int], Change] = {}
    # A narrower rule comes later, and so overrides: a trip's its route's, a stop's its station's.
    for rule in sorted(kept, key=_narrowness):
        for pair in product(covered(rule.ends[0]), covered(rule.ends[1])):
            has_time = changes.get(pair, Change(None)).seconds is not None
            if not (rule.change.is_untimed and has_time):
                changes[pair] = rule.change
    return Transfers(berth_of_call, berths[:, 0], changes, links)


def _narrowness(rule: _Rule) -> tuple[int, int]:
    return sum(end.precision for end in rule.ends), sum(len(end.stops) == 1 for end in rule.ends)


def _read(feed: dict[str, Table], calls: Calls) -> tuple[list[_Rule], dict[tuple[int, int], bool]]:
    table = feed["transfers"]
    kind = table.numbers("transfer_type", least=0, most=5, whole=True)
    seconds = table.numbers("min_transfer_time", least=0, most=86400)
    is_link = kind >= _IN_SEAT
    stop, route, trip = (
        np.column_stack(
            [
                row_of(table, f"{end}_{what}_id", feed[f"{what}s"], f"{what}_id", is_needed)
                for end in ("from", "to")
            ]
        )
        for what, is_needed in (("stop", ~is_link), ("route", False), ("trip", is_link))
    )
    table.drop_repeats()

    # A train may part on its way. Who stays seated there changes in no time.
    last = calls.stop[np.searchsorted(calls.trip, trip[:, 0], side="right") - 1]
    first = calls.stop[np.searchsorted(calls.trip, trip[:, 1]).clip(max=len(calls.stop) - 1)]
    members = _platforms(feed["stops"])
    rules, links = [], {}
    for row in np.flatnonzero(table.ok).tolist():
        one, other = (
            _End([each, *members.get(each, [])], *vehicles)
            for each, *vehicles in zip(*(a[row].tolist() for a in (stop, route, trip)), strict=True)
        )
        if is_link[row]:
            links[one.trip, other.trip] = bool(kind[row] == _IN_SEAT)
            is_at_ends = last[row] in one.stops and first[row] in other.stops
            if kind[row] != _IN_SEAT or is_at_ends or stop[row].min() < 0:
                continue
        rules.append(_Rule((one, other), _change(kind[row], seconds[row])))
    return rules, links


def _change(kind: float, seconds: float) -> Change:
    if kind == _NOT_POSSIBLE:
        return Change(None)
    if kind in (_TIMED, _IN_SEAT):
        return Change(0)
    # Feeds fill the time of a merely recommended change with 0.
    has_time = seconds >= 0 if kind == _MINIMUM_TIME else seconds > 0
    return Change(int(np.ceil(seconds))) if has_time else Change(0, is_untimed=True)


def _platforms(stops: Table) -> dict[int, list[int]]:
    """By station."""
    members: dict[int, list[int]] = {}
    parents = stops.references("parent_station", stops.cells("stop_id"))
    # A platform is the parent of its boarding areas, and no station for that.
    is_platform = ~stops.filled("location_type") | (stops.positions("location_type", ["0"]) == 0)
    for stop in np.flatnonzero(stops.ok & is_platform & (parents >= 0)).tolist():
        members.setdefault(parents[stop], []).append(stop)
    return members


def _within_berth_limit(rules: list[_Rule]) -> list[_Rule]:
    def named(rule: _Rule) -> set[tuple[int, int]]:
        return {(stop, end.trip) for end in rule.ends if end.trip >= 0 for stop in end.stops}

    trips = Counter(stop for stop, _ in {pair for rule in rules for pair in named(rule)})
    return [r for r in rules if all(trips[stop] <= _MOST_TRIP_BERTHS for stop, _ in named(r))]


def _berths(rules: list[_Rule], calls: Calls, route_of_trip: Ints) -> tuple[Ints, Ints]:
    """Each call's berth, and each berth's stop, route and trip; -1 where it is not one's own."""
    ends = [(stop, end) for rule in rules for end in rule.ends for stop in end.stops]
    route = route_of_trip[calls.trip]
    has_trip = np.isin(
        calls.stop << 32 | calls.trip, [stop << 32 | e.trip for stop, e in ends if e.trip >= 0]
    )
    has_route = has_trip | np.isin(
        calls.stop << 32 | route, [stop << 32 | e.route for stop, e in ends if e.precision == 1]
    )
    route, trip = np.where(has_route, route, -1), np.where(has_trip, calls.trip, -1)
    own = np.where(has_trip, route.max() + 1 + trip, route) + 1
    _, first, berth = np.unique(calls.stop << 32 | own, return_index=True, return_inverse=True)
    return berth, np.column_stack([calls.stop[first], route[first], trip[first]])
