"""`serve hub`: the virtual queue. People join a pool, and learn their taxi when it closes."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

import numpy as np

from ridedb.db.queries import array_text, columns, stacked
from ridedb.formats.arrays import Columns, Floats, only
from ridedb.matchers.demand import Demand, served_travel_times
from ridedb.matchers.hub.dispatch import DropOff, Matched, dispatch
from ridedb.matchers.hub.parameters import Parameters
from ridedb.matchers.hub.plan import barred_from_sharing
from ridedb.matchers.hub.pools import Pools, Trips, are_willing, find_hub
from ridedb.matchers.hub.rank import Rank
from ridedb.matchers.hub.searches import find_points
from ridedb.messages import spoken
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options.quantities import TOLERANCE
from ridedb.results.desk import Changes, Report, Saved
from ridedb.results.job import Job

# For taxis of three or four trips. Pairs are always exact.
_SEARCH = "2s"
# A pool that closes later than this, as after an outage, has its taxis leave now.
_ON_TIME_S = 5

_FROM_THE_HUB = """
    SELECT ST_Distance(ridedb_internal.lon_lat(lon, lat)::geography,
        ridedb_internal.lon_lat(%s, %s)::geography) AS metres
    FROM unnest(%s::float8[], %s::float8[]) AS given (lon, lat)
"""


class Queue:
    """A Desk. The state of a request that waits has when it `joined_s`, when the interval that it
    waits for `closes_s`, and the moments of the `pools` that it has been in."""

    def __init__(self, job: Job, parameters: Parameters) -> None:
        self._job, self._parameters = job, parameters.but(time_limit=_SEARCH)
        self._hub = find_hub(job, parameters)
        self._travel = served_travel_times(job, parameters)
        self._rank = Rank(self._hub.node)
        self._rows = columns(
            job.connection, "SELECT * FROM ridedb_internal.requests_to_match(NULL)"
        )
        self._waiting: dict[str, dict[str, Any]] = {}
        self._clock_s = inf
        self._rehearse()

    def is_outdated(self) -> bool:
        return False

    def resume(self, saved: Saved, now_s: float, changes: Changes) -> None:
        self._rows, self._clock_s = saved.requests, saved.clock_s or now_s
        self._waiting = {
            trip: answer["state"]
            for trip in saved.requests["trip"]
            if (answer := saved.answers[trip])["status"] == "waiting"
        }
        self._rank.resume(saved, changes)

    def step(
        self, now_s: float, reports: Sequence[Report], requests: Columns | None, changes: Changes
    ) -> None:
        self._rank.step(now_s, reports, changes)
        self._let_go(each.request for each in reports if each.kind == "cancel")
        if requests:
            self._join(requests, now_s, changes)
        while self._waiting and (pool := self._next_pool())[0] <= now_s:
            self._close(*pool, now_s, changes)
        self._clock_s = now_s

    @property
    def due_s(self) -> float:
        return self._next_pool()[0] if self._waiting else inf

    def _join(self, requests: Columns, now_s: float, changes: Changes) -> None:
        # The pools up to the last step are closed.
        wished_s = requests["own_depart_s"]
        joined_s = np.where(wished_s > self._clock_s, wished_s, now_s)
        fits = self._refuse_unfit(requests, joined_s, changes)
        requests, joined_s = only(requests, fits), joined_s[fits]
        self._rows = stacked([self._rows, requests])
        closes_s = self._interval_ends_s(joined_s)
        trips, pools = self._trips(requests, joined_s), self._pools(closes_s)
        each = np.arange(len(trips))
        can_wait = trips.spare_s(pools, each, each) >= -TOLERANCE
        for at, trip in enumerate(trips.trip):
            state = {"joined_s": joined_s[at], "closes_s": closes_s[at], "pools": []}
            self._waiting[trip] = state = state | {"can_wait": bool(can_wait[at])}
            leaves_s = closes_s[at] if can_wait[at] else joined_s[at]
            changes.tell(trip, pickup_s=leaves_s, pickup_node=self._hub.node, state=state)

    def _refuse_unfit(self, requests: Columns, joined_s: Floats, changes: Changes) -> Any:
        points = [array_text(requests[name]) for name in ("origin_lon", "origin_lat")]
        away_m = columns(self._job.connection, _FROM_THE_HUB, [*self._parameters.hub, *points])
        last_s = np.fmin(requests["own_arrive_by_s"], requests["own_depart_by_s"])
        for at, trip in enumerate(requests["trip"]):
            if (metres := away_m["metres"][at]) > self._parameters.radius_m + 1e-6:
                changes.refuse(trip, "not_at_hub", f"It starts {spoken.distance(metres)} away.")
            elif requests["destination"][at] < 0:
                changes.refuse(trip, "invalid", "A taxi from the hub needs a destination.")
            elif last_s[at] < joined_s[at]:
                changes.refuse(trip, "too_late", "Its time had passed when it was seen.")
        return np.array(["status" not in changes.answers.get(t, {}) for t in requests["trip"]])

    def _next_pool(self) -> tuple[float, list[str]]:
        """When it closes, and who is in it. One who cannot wait is a pool alone."""
        states = self._waiting
        closes_s = min((s["closes_s"] for s in states.values() if s["can_wait"]), default=inf)
        members = [t for t, s in states.items() if s["can_wait"] and s["closes_s"] == closes_s]
        rolled_over = [trip for trip in members if states[trip]["pools"]]
        own = [trip for trip in members if not states[trip]["pools"]]
        if (size := self._parameters.max_pool_size) and len(own) >= size:
            own = sorted(own, key=lambda trip: states[trip]["joined_s"])[:size]
            closes_s = states[own[-1]]["joined_s"]
        apart = [(s["joined_s"], [trip]) for trip, s in states.items() if not s["can_wait"]]
        return min([*apart, (closes_s, rolled_over + own)])

    def _close(self, closes_s: float, members: list[str], now_s: float, changes: Changes) -> None:
        rows = only(self._rows, np.isin(self._rows["trip"], members))
        states = [self._waiting[trip] for trip in rows["trip"]]
        trips = self._trips(rows, np.array([state["joined_s"] for state in states]))
        can_wait = np.array([state["can_wait"] for state in states])
        counts_in_s = closes_s if can_wait.all() else states[0]["closes_s"]
        pools = self._pools(np.array([counts_in_s]))
        barred = barred_from_sharing(self._parameters, self._hub, trips, ~can_wait)
        sharers = [
            at for at, why in enumerate(barred) if not why and self._parameters.max_trips > 1
        ]
        matched = self._match(trips, pools, sharers)

        later = self._pools(self._interval_ends_s(np.array([closes_s])))
        has_time = trips.spare_s(later, np.arange(len(trips)), trips.pool) >= -TOLERANCE
        taxis = list(matched.taxis)
        sharing = {stop.trip for taxi in taxis for stop in taxi}
        for at, (trip, state) in enumerate(zip(trips.trip, states, strict=True)):
            state["pools"].append(counts_in_s)
            if at in matched.partners:
                state["partner"] = trips.trip[matched.partners[at]]
            may_stay = has_time[at] and len(state["pools"]) <= self._parameters.roll_over
            if at in sharers and at not in sharing and may_stay:
                state["closes_s"] = later.leaves_s[0]
                changes.tell(trip, pickup_s=state["closes_s"])
            elif at not in sharing:
                taxis.append([DropOff(at, int(trips.door[at]), int(trips.direct[at]), 0.0)])
            changes.tell(trip, state=state | {"seconds": matched.seconds})
        leaves_s = closes_s if now_s - closes_s < _ON_TIME_S else now_s
        for taxi in taxis:
            self._rank.send(trips, taxi, leaves_s, pools.travel[0], changes)
        self._let_go(trips.trip[stop.trip] for taxi in taxis for stop in taxi)

    def _match(self, trips: Trips, pools: Pools, sharers: list[int]) -> Matched:
        given = (self._job, self._parameters, self._hub, trips, pools)
        if len(sharers) > 1:
            try:
                return dispatch(*given, find_points(*given, np.array(sharers))).matched[0]
            except RidedbError as error:
                log.warning(f"{error.cause} Its trips go unmatched. {error.remedy}")
        return Matched(np.array(sharers, np.int64), [], 0.0, True, {}, 0.0)

    def _rehearse(self) -> None:
        """Compiles and loads the search, which would otherwise hold up the first pool."""
        blank = {"f": np.nan, "i": 1}
        rows = {
            name: np.full(4, blank.get(c.dtype.kind), c.dtype) for name, c in self._rows.items()
        }
        rows |= {"trip": np.array([*"abcd"], object), "destination": np.full(4, self._hub.node)}
        self._match(self._trips(rows, np.zeros(4)), self._pools(np.zeros(1)), [0, 1, 2, 3])

    def _let_go(self, trips: Iterable[str | None]) -> None:
        gone = [self._waiting.pop(trip) for trip in trips if trip in self._waiting]
        if gone:
            stays = np.array([trip in self._waiting for trip in self._rows["trip"]], bool)
            self._rows = only(self._rows, stays)

    def _trips(self, rows: Columns, joined_s: Floats) -> Trips:
        demand = Demand(self._parameters.values, **rows)
        return Trips(
            **vars(demand),
            door=demand.destination,
            direct=self._hub.drives(self._job.workers, demand.destination),
            wished_s=joined_s,
            is_willing=are_willing(self._job, self._parameters, demand),
            pool=np.zeros(len(demand), np.int64),
        )

    def _pools(self, leaves_s: Floats) -> Pools:
        return Pools(leaves_s, self._travel.setting_out(leaves_s), np.arange(len(leaves_s)))

    def _interval_ends_s(self, moments_s: Floats) -> Floats:
        query = (
            "SELECT leaves_s FROM ridedb_internal.hub_pools(%s, false, %s, NULL, 0) ORDER BY seq"
        )
        # A moment on the boundary belongs to the later interval, whatever the rounding.
        given = [array_text(moments_s + 1e-6), self._parameters.pool_s]
        found: Floats = columns(self._job.connection, query, given)["leaves_s"]
        return found.round(6)
