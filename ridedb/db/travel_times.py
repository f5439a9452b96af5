"""How long drives take. Routing knows only free flow, and congestion is applied here alone."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from ridedb.db.queries import Connection
from ridedb.db.routing import Costs, Drive, Metric, costs_along, route_costs, route_paths
from ridedb.db.speeds import Speeds
from ridedb.db.tasks import Workers
from ridedb.formats.arrays import Floats, Ints
from ridedb.messages.errors import RidedbError
from ridedb.solvers.clock import REAL_TIME, Clock, moment_s, reading_s
from ridedb.solvers.drives import TIME_UNIT_S, Router

Seconds = TypeVar("Seconds", float, Floats)

# Keeps a drive that takes exactly its limit from being lost to rounding.
_ROUNDING_S = 1e-3


@dataclass(frozen=True)
class TravelTimes:
    """Cars keep a share of free-flow speed: one for all, or an array with one for each.

    With hourly `speeds` there are two ways to go on. `setting_out` gives cars that keep the speed
    of one hour. Or cars change speed as they go: `drive_from_s` and `drive_until_s` then give real
    seconds, and the other methods count on the `clock`.
    """

    speed_share: Any = 1.0
    metric: Metric = "drive"
    speeds: Speeds | None = None

    def observed(
        self, free_flow_s: Floats, recorded_s: Floats, or_else: Self | None = None
    ) -> Self:
        """At the median share of the drives that have both times."""
        usable = (recorded_s > 0) & (free_flow_s > 0) & np.isfinite(free_flow_s)
        if usable.any():
            shares = free_flow_s[usable] / recorded_s[usable]
            return replace(self, speed_share=float(np.median(shares)))
        if or_else is None:
            raise RidedbError(
                "--congestion observed needs trips with both a departure and an arrival in their"
                " file, and these have none.",
                "Load a file with arrival times, or give a share, like --congestion 70%.",
            )
        return or_else

    def __getitem__(self, cars: int | Ints) -> Self:
        """Of some of the cars."""
        return (
            replace(self, speed_share=self.speed_share[cars]) if np.ndim(self.speed_share) else self
        )

    def setting_out(self, moments_s: float | Floats) -> Self:
        """For cars that set out then, and keep that hour's speed."""
        if self.speeds is None:
            return self
        shares = self.speeds.shares_at(np.atleast_1d(moments_s))
        return replace(
            self, speed_share=shares if np.ndim(moments_s) else shares.item(), speeds=None
        )

    def slowest(self, cars: list[int]) -> Self:
        """For one car in place of those."""
        return replace(self, speed_share=min(float(self[car].speed_share) for car in cars))

    def clock(self, zero_s: float, last_s: float) -> Clock:
        """What a solver counts time on, for moments from one to about the other."""
        return self.speeds.clock(zero_s, last_s) if self.speeds else REAL_TIME

    def drive_from_s(self, depart_s: Floats, free_flow_s: Floats) -> Floats:
        """How long drives take that begin then. With hourly speeds and no time, it is free flow."""
        if self.speeds is None or np.isnan(depart_s).all():
            return self.driving_s(free_flow_s)
        zero_s = float(np.floor(np.nanmin(depart_s)))
        clock, from_s = self.clock(zero_s, np.nanmax(depart_s)), depart_s - zero_s
        taken_s = moment_s(clock, reading_s(clock, from_s) + free_flow_s) - from_s
        return np.where(np.isnan(depart_s) | (free_flow_s == 0), free_flow_s, taken_s)

    def drive_until_s(self, arrive_s: Floats, free_flow_s: Floats) -> Floats:
        """How long drives take that end then."""
        return -self.drive_from_s(arrive_s, -free_flow_s)

    def mean_share(self, free_flow_s: float, driving_s: float) -> float:
        """What is stored of a drive that took that long."""
        changes = self.speeds and 0 < driving_s < np.inf
        return float(free_flow_s / driving_s if changes else self.speed_share)

    @property
    def shares(self) -> list[float]:
        """As SQL takes them: one for each hour of the week, or one for all."""
        return self.speeds.shares if self.speeds else [self.speed_share]

    def driving_s(self, free_flow_s: Seconds) -> Seconds:
        found: Seconds = free_flow_s / self.speed_share
        return found

    def free_flow_s(self, driving_s: Seconds) -> Seconds:
        found: Seconds = driving_s * self.speed_share
        return found

    def search_limit_s(self, driving_s: Seconds) -> Seconds:
        """What a search in free flow must reach to find every drive that takes this long."""
        return self.free_flow_s(driving_s) + _ROUNDING_S

    @property
    def time_unit_s(self) -> float:
        """What solvers multiply a router's time units by."""
        return self.driving_s(TIME_UNIT_S)

    def drives(
        self, workers: Workers, sources: Ints, targets: Ints, within_s: Floats | None = None
    ) -> Costs:
        """From each source to the target beside it. One that is not within its time may be lost."""
        limits_s = None if within_s is None else self.search_limit_s(within_s)
        found = route_costs(workers, self.metric, sources, targets, limits_s)
        return Costs(self.driving_s(found.seconds), found.metres)

    def routes(self, workers: Workers, sources: Ints, targets: Ints) -> tuple[Costs, list[Drive]]:
        """As `drives`, and the distinct routes themselves, for write-back."""
        routes = route_paths(workers, self.metric, sources, targets)
        found = costs_along(routes, sources, targets)
        return Costs(self.driving_s(found.seconds), found.metres), routes

    @staticmethod
    def router(connection: Connection, workers: Workers, nodes: Ints) -> Router:
        """For a solver's many questions about the fastest drives between those nodes."""
        from ridedb.db.routers import router_for  # Numba is slow to import

        return router_for(connection, workers, nodes)


FREE_FLOW = TravelTimes()
