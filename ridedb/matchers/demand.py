"""The trips that a matcher takes up, with their limits and time windows resolved.

Here alone a row's own limit overrides the option of its name, and a row's times become a window.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ridedb.db.queries import columns
from ridedb.db.routing import Costs, Metric
from ridedb.db.travel_times import TravelTimes
from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.messages.errors import UsageError
from ridedb.options.quantities import Delay
from ridedb.results.job import Job
from ridedb.results.parameters import RunParameters
from ridedb.solvers.clock import Clock, reading_s


class Allowed(NamedTuple):
    """One limit of each trip, and whether its row sets it."""

    most: Floats
    is_own: Flags


def _overriding(own: Floats, usual: Floats | float) -> Allowed:
    return Allowed(np.where(np.isnan(own), usual, own), ~np.isnan(own))


@dataclass(frozen=True)
class Demand:
    """An entry for each trip. What a row leaves out is NaN, None, or for a node -1.

    A matcher that learns more about the trips adds it in a subclass.
    """

    options: Mapping[str, Any]
    trip: Objects
    person: Objects
    has_person: Flags
    party: Ints
    role: Objects
    activity: Objects
    place: Objects
    is_flexible: Flags
    origin: Ints
    origin_walk_node: Ints
    origin_walk_snap_m: Floats
    origin_lon: Floats
    origin_lat: Floats
    destination: Ints
    destination_lon: Floats
    destination_lat: Floats
    # As the row has them. Matchers ask the methods below.
    own_depart_s: Floats
    own_arrive_s: Floats
    own_arrive_by_s: Floats
    own_walk_m: Floats
    own_walk_s: Floats
    own_delay_s: Floats
    own_delay_share: Floats
    own_detour_share: Floats
    own_seats: Floats
    own_depart_by_s: Floats
    own_arrive_after_s: Floats
    own_max_ride_s: Floats
    own_stop_s: Floats
    own_booked_s: Floats

    def __len__(self) -> int:
        return len(self.trip)

    def only(self, rows: Ints | Flags) -> Self:
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        kept: dict[str, Any] = {name: each[rows] for name, each in arrays.items()}
        return replace(self, **kept)

    def row_of(self, trip: str) -> int:
        return list(self.trip).index(trip)

    @property
    def max_walk_m(self) -> Allowed:
        speed_mps = self.options["walk_speed"]
        own_m = np.fmax(self.own_walk_m, self.own_walk_s * speed_mps)
        return _overriding(own_m, self.options["max_walk"].as_metres(speed_mps))

    @property
    def max_detour_share(self) -> Allowed:
        return _overriding(self.own_detour_share, self.options["max_detour"])

    def max_delay_s(self, direct_s: Floats, rows: Ints | slice = slice(None)) -> Allowed:
        """Of those rows. A row's share of a direct drive that is NaN leaves it to the option."""
        usual = self.options["max_delay"]
        share, seconds = usual if isinstance(usual, Delay) else (0.0, usual)
        own_s = np.fmax(self.own_delay_s[rows], self.own_delay_share[rows] * direct_s)
        return _overriding(own_s, seconds + share * np.nan_to_num(direct_s))

    @property
    def seats(self) -> Allowed:
        """Of the person's car, the driver's included."""
        return _overriding(self.own_seats, self.options["seats"])

    @property
    def deadline_s(self) -> Floats:
        """An arrival is one only without a departure: with both, the trip is a recorded one."""
        arrive_s = np.where(np.isnan(self.own_depart_s), self.own_arrive_s, np.nan)
        return _overriding(self.own_arrive_by_s, arrive_s).most

    @property
    def is_due(self) -> Flags:
        """Whether a trip has only a deadline, so that sharing makes it leave earlier."""
        return np.isnan(self.own_depart_s) & ~np.isnan(self.deadline_s)

    @property
    def recorded_s(self) -> Floats:
        return self.own_arrive_s - self.own_depart_s

    def departures_s(self, travel: TravelTimes, free_flow_s: Floats) -> Floats:
        """Someone with a deadline would leave in time to drive there alone."""
        in_time_s = self.deadline_s - travel.drive_until_s(self.deadline_s, free_flow_s)
        return np.fmin(self.own_depart_s, in_time_s)

    def arrivals_s(self, travel: TravelTimes, free_flow_s: Floats) -> Floats:
        """Someone with only a departure would arrive after the direct drive."""
        driven_s = self.own_depart_s + travel.drive_from_s(self.own_depart_s, free_flow_s)
        return _overriding(self.own_arrive_s, driven_s).most

    def timed(self, travel: TravelTimes, free_flow: Costs) -> "TimedDemand":
        """Given each trip's direct drive."""
        depart_s = self.departures_s(travel, free_flow.seconds)
        return TimedDemand(
            **vars(self),
            travel=travel,
            depart_s=depart_s,
            free_flow_s=free_flow.seconds,
            direct_s=travel.drive_from_s(depart_s, free_flow.seconds),
            direct_m=free_flow.metres,
        )


class Windows(NamedTuple):
    """Each trip's earliest pick-up, arrival after a direct drive, and latest arrival."""

    opens_s: Floats
    due_s: Floats
    closes_s: Floats


@dataclass(frozen=True)
class TimedDemand(Demand):
    """Trips from door to door, which have to be made within a window."""

    travel: TravelTimes
    depart_s: Floats
    free_flow_s: Floats
    direct_s: Floats
    direct_m: Floats

    def windows(self, zero_s: float = 0.0) -> Windows:
        """Counting from a moment near the trips keeps sums of times exact."""
        depart_s = self.depart_s - zero_s
        due_s = depart_s + self.direct_s
        delay_s = self.max_delay_s(self.direct_s).most
        early_s = np.where(self.is_due, delay_s, self.options["max_early"])
        return Windows(
            depart_s - early_s, due_s, np.fmin(due_s + delay_s, self.deadline_s - zero_s)
        )

    def clocked(self) -> tuple[float, Clock, Windows]:
        """For a solver: a moment to count from, its clock, and the windows as that reads them."""
        zero_s = float(np.floor(self.depart_s.min())) if len(self) else 0.0
        clock = self.travel.clock(zero_s, self.depart_s.max(initial=zero_s))
        return zero_s, clock, Windows(*(reading_s(clock, each) for each in self.windows(zero_s)))


def fetch_demand(job: Job, parameters: RunParameters, named: list[str] | None = None) -> Demand:
    """The run's sample of its set, or else the named trips, in the order of the set."""
    sample = parameters.sample if named is None else None
    found = columns(
        job.connection,
        "SELECT * FROM ridedb_internal.trips_to_match(%s, %s, %s, %b)",
        [job.use_set("trips").id, sample, parameters.seed, named],
    )
    return Demand(parameters.values, **found)


def travel_times(
    job: Job,
    parameters: RunParameters,
    recorded_s: Floats,
    free_flow_s: Callable[[], Floats],
    metric: Metric = "drive",
) -> TravelTimes:
    """Those that --congestion asks for. Only `observed` needs the trips' direct drives."""
    if parameters.congestion_share:
        return TravelTimes(parameters.congestion_share, metric, job.speeds)
    return TravelTimes(metric=metric).observed(free_flow_s(), recorded_s)


def served_travel_times(job: Job, parameters: RunParameters) -> TravelTimes:
    """For requests that are yet to come."""
    if not parameters.congestion_share:
        raise UsageError(
            "--congestion observed needs recorded times, which requests do not have.",
            "Give a share, like --congestion 70%, or load speeds by the hour.",
        )
    return TravelTimes(parameters.congestion_share, speeds=job.speeds)


def travel_times_of(job: Job, match: Any) -> TravelTimes:
    """Those that a stored match was made with, in a job that is reopened on its run."""
    return TravelTimes(speeds=job.speeds) if job.speeds else TravelTimes(match.speed_share)
