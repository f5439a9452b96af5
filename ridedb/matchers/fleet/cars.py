"""The vehicles of a run: a loaded set, or so many placed where demand is."""

from dataclasses import replace

import numpy as np

from ridedb.matchers.fleet.parameters import Parameters
from ridedb.matchers.fleet.requests import Requests
from ridedb.matchers.vehicles import Vehicles, fetch_vehicles
from ridedb.messages.errors import RidedbError
from ridedb.results.job import Job


def loaded_vehicles(job: Job, name: str, seats: int) -> Vehicles:
    found = fetch_vehicles(job.connection, job.use_set("vehicles", name).id)
    if not len(found):
        raise RidedbError(f"The set '{name}' has no vehicles.", "Add some, or give a number.")
    return replace(found, seats=np.where(np.isnan(found.seats), seats, found.seats))


def placed_vehicles(requests: Requests, count: int, parameters: Parameters) -> Vehicles:
    """At trips' origins, so that a larger fleet holds a smaller one.

    A live run may not look ahead, so its vehicles come on duty one by one, where and when the first
    requests are made.
    """
    trips, unset = len(requests.row), np.full(count, np.nan)
    if parameters.live:
        chosen = np.argsort(requests.known_s, kind="stable")[:count]
        count, unset = len(chosen), unset[: len(chosen)]
    else:
        chosen = np.resize(np.random.default_rng(parameters.seed).permutation(trips), count)
    return Vehicles(
        vehicle=np.array([str(number + 1) for number in range(count)], object),
        origin=requests.demand.origin[chosen],
        destination=np.full(count, -1),
        seats=np.full(count, float(parameters.seats)),
        from_s=requests.known_s[chosen] if parameters.live else unset,
        until_s=unset,
        max_shift_s=unset,
    )
