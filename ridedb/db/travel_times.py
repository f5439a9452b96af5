"""How long drives take. Routing knows only free flow, and congestion is applied here alone."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from ridedb.db.queries import Connection
from ridedb.db.routing import Costs, Drive, Metric, costs_along, route_costs, route_paths
from ridedb.db.tasks import Workers
from ridedb.formats.arrays import Floats, Ints
from ridedb.messages.errors import RidedbError
from ridedb.solvers.drives import TICK_S, Router

Seconds = TypeVar("Seconds", float, Floats)

# Keeps a drive that takes exactly its limit from being lost to rounding.
_ROUNDING_S = 1e-3


@dataclass(frozen=True)
class TravelTimes:
    """Cars keep a share of free-flow speed: one for all, or an array with one for each."""

    speed_share: Any = 1.0
    metric: Metric = "drive"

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
        """Of some of the cars that have a share each."""
        return replace(self, speed_share=self.speed_share[cars])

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
    def tick_s(self) -> float:
        """What solvers multiply a router's ticks by."""
        return self.driving_s(TICK_S)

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
        """For a solver's many questions about the fastest drives between those nodes, in ticks."""
        from ridedb.db.routers import router_for  # Numba is slow to import

        return router_for(connection, workers, nodes)


FREE_FLOW = TravelTimes()
