"""Trips between random points of a plane with a slow direction, as ride solvers take them."""

import pickle
import random
from types import SimpleNamespace

import numpy as np

from ridedb.solvers.drives import TIME_UNIT_S, Drives
from ridedb.solvers.rides.listing import Listing, list_partners
from ridedb.solvers.rides.model import Rules, Trips

NODES = 12


def draw(seed, count=5, span_s=200):
    rng = random.Random(seed)
    at = np.array([(40 * node, rng.randrange(60)) for node in range(NODES)])
    step = at[None] - at[:, None]
    seconds = np.abs(step).sum(axis=2) + np.maximum(0, -step[..., 0]) // 2
    metres = np.array([[rng.randrange(5, 15) * each for each in row] for row in seconds])
    grid = SimpleNamespace(seconds=seconds.tolist(), metres=metres.tolist())
    rules = SimpleNamespace(
        seats=rng.choice([2, 3, 4, 4]),
        max_trips=4,
        stop_s=rng.choice([0, 10]),
        share=1,
        objective="distance" if seed % 3 == 0 else "time",
    )
    trips = []
    for opens_s in sorted(rng.randrange(span_s) for _ in range(count)):
        origin = rng.randrange(7)
        ends = rng.sample(range(origin + 1, NODES), rng.choice([1, 1, 1, 2]))
        trips.append(
            SimpleNamespace(
                origin=origin,
                destination=ends[0],
                ends=ends,
                opens_s=opens_s,
                closes_s=opens_s + seconds[origin, ends[0]] + rng.choice([80, 200, 300]),
                party=rng.choice([1, 1, 1, 2]),
                role=rng.choice(["driver", "rider", "either", "either"]) if seed % 4 == 1 else "",
            )
        )
    return grid, rules, trips


def as_arrays(grid, rules, trips):
    def column(name, kind=np.int64):
        return np.array([getattr(trip, name) for trip in trips], kind)

    by_distance = rules.objective == "distance"
    time_units = (np.array(grid.seconds) / TIME_UNIT_S).round().astype(np.int32).ravel()
    lengths = np.array(grid.metres, np.int32).ravel() * 100 if by_distance else time_units
    alone = np.array(grid.metres if by_distance else grid.seconds, float)
    return (
        Trips(
            column("origin"),
            np.cumsum([0, *(len(trip.ends) for trip in trips)]),
            np.concatenate([trip.ends for trip in trips]),
            column("opens_s", float),
            column("closes_s", float),
            column("party"),
            np.full(len(trips), rules.seats),
            np.arange(len(trips)),
            column("role", str) != "rider",
            column("role", str) != "driver",
            alone[column("origin"), column("destination")],
        ),
        Drives(np.arange(NODES + 1) * NODES, np.empty(0, np.int32), time_units, lengths),
        Rules(4, float(rules.stop_s), TIME_UNIT_S, bool(trips[0].role), by_distance, 0.0),
    )


def elsewhere(task, items):
    """As on another machine: each item gets a copy of the task."""
    return (pickle.loads(pickle.dumps(task))(item) for item in items)


def listed(trips, drives, rules):
    partners, _ = list_partners(trips, drives, rules, np.zeros(len(trips.origin)), 99, elsewhere)
    own = np.repeat(np.arange(len(trips.origin)), np.diff(partners.first))
    listing = Listing(trips, drives, rules, own[partners.joins], partners.trip[partners.joins])
    rides, is_whole = listing.rides(10**9, 10**9, None, elsewhere)
    assert is_whole
    return {tuple(row[row >= 0].tolist()): cost for row, cost in zip(*rides, strict=True)}
