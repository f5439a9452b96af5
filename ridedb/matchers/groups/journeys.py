"""From a party's tree to its cars: who drives, where cars are left, and when each sets out."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ridedb.db.travel_times import TravelTimes
from ridedb.results.plan import CarLeg, Ride, Stop


class Branch(NamedTuple):
    """A traveller at their origin, or the branches that meet at a street node."""

    node: int
    row: int = -1
    branches: Sequence["Branch"] = ()


class Car(NamedTuple):
    """Its stops, and for each of its passengers the stop where they get in. All ride to the end."""

    driver: int
    nodes: list[int]
    boarding: dict[int, int]

    @property
    def rows(self) -> list[int]:
        return [self.driver, *self.boarding]


def cars_of(root: Branch, place_node: int, seats: Sequence[int]) -> list[Car]:
    """The cars that move, each after those that bring its passengers; the last goes on."""
    left: list[Car] = []

    def gather(branch: Branch) -> Car:
        if not branch.branches:
            return Car(branch.row, [branch.node], {})
        cars = sorted(map(gather, branch.branches), key=lambda car: car.driver)
        for car in cars:
            if car.nodes[-1] != branch.node:
                car.nodes.append(branch.node)
        # The fullest car goes on, so that the fewest change. One that stands at home stays there.
        going = max(cars, key=lambda car: (len(car.nodes) > 1, sum(seats[r] for r in car.rows)))
        for car in cars:
            if car is not going:
                going.boarding.update(dict.fromkeys(car.rows, len(going.nodes) - 1))
                left.extend([car] if len(car.nodes) > 1 else [])
        return going

    last = gather(root)
    last.nodes.append(place_node)
    return [*left, last]


def hops_of(cars: Sequence[Car]) -> Iterator[tuple[int, int]]:
    return (hop for car in cars for hop in pairwise(car.nodes))


def timed_rides(
    cars: Sequence[Car],
    hop_s: Mapping[tuple[int, int], float],
    wished_s: Mapping[int, float],
    deadlines_s: Mapping[int, float],
    any_time_s: float,
    travel: TravelTimes,
) -> list[Ride]:
    """Cars reach each meeting together, so nobody waits.

    That fixes all times but the arrival, which keeps the largest change to a wished departure as
    small as the deadlines allow. Whoever has only a deadline wishes to arrive just then. A party
    without any wish sets out at `any_time_s`. `hop_s` is in free flow.
    """
    before_s: list[list[float]] = []  # for each car, how long before the arrival it is at each stop
    first_s: dict[int, float] = {}  # the same for the earliest boarding known of each row
    for car in reversed(cars):
        stops_s = [first_s.get(car.driver, 0.0)]
        for hop in reversed(list(pairwise(car.nodes))):
            stops_s.insert(0, stops_s[0] + travel.driving_s(hop_s[hop]))
        before_s.insert(0, stops_s)
        first_s |= {car.driver: stops_s[0], **{r: stops_s[at] for r, at in car.boarding.items()}}
    arrivals_s = [wished_s[row] + first_s[row] for row in wished_s]
    arrivals_s += [due_s for row, due_s in deadlines_s.items() if row not in wished_s]
    arrivals_s = arrivals_s or [any_time_s + max(first_s.values())]
    arrive_s = min([(min(arrivals_s) + max(arrivals_s)) / 2, *deadlines_s.values()])
    return [
        Ride(
            [Stop(n, arrive_s - s, arrive_s - s) for n, s in zip(car.nodes, stops_s, strict=True)],
            travel.speed_share,
        )
        for car, stops_s in zip(cars, before_s, strict=True)
    ]


def legs_of(cars: Sequence[Car], first_ride: int) -> dict[int, list[CarLeg]]:
    legs: dict[int, list[CarLeg]] = {}
    for ride, car in enumerate(cars, first_ride):
        legs[car.driver] = [CarLeg(ride, 0, len(car.nodes) - 1, "drive")]
        for row, stop in car.boarding.items():
            legs.setdefault(row, []).append(CarLeg(ride, stop, len(car.nodes) - 1))
    return legs
