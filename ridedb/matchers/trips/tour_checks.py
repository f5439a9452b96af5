"""Following every person and car through their day, with none of the planner's code."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import inf
from typing import Any

from ridedb.matchers.trips.parameters import Parameters
from ridedb.results.plan import Reason
from ridedb.results.runs import Run
from ridedb.results.verify import ROUNDING_S, Violation, figure_violations

# A trip's row and its stored match.
Planned = tuple[Any, Any]


def wished_s(trip: Any, match: Any) -> float | None:
    """When the trip would leave alone."""
    times_s = [trip.depart_s, None if trip.deadline_s is None else trip.deadline_s - match.solo_s]
    return min((each for each in times_s if each is not None), default=None)


def days_of(both: list[Planned]) -> list[list[Planned]]:
    """Each person's trips that have a length and a time, in order."""
    days = defaultdict(list)
    for trip, match in sorted(both, key=lambda each: wished_s(*each) or 0):
        if wished_s(trip, match) is not None and match.solo_to_node not in (None, trip.origin_node):
            days[trip.person].append((trip, match))
    return list(days.values())


def _home(day: list[Planned]) -> int:
    homes = [match.solo_to_node for trip, match in day if trip.activity == "home"]
    return int(homes[0] if homes else day[0][0].origin_node)


def tours_of(day: list[Planned]) -> list[list[Planned]]:
    home, tours = _home(day), [day[:1]]
    for (_, before), (trip, match) in pairwise(day):
        if home in (before.solo_to_node, trip.origin_node):
            tours.append([])
        tours[-1].append((trip, match))
    return tours


def roles_in(tour: list[Planned]) -> dict[str, str]:
    """A role holds for the whole tour, unless another row contradicts it."""
    stated = {trip.role for trip, _ in tour} & {"driver", "rider"}
    return {trip.trip: min(stated) if len(stated) == 1 else trip.role for trip, _ in tour}


def tour_violations(
    tour: list[Planned], modes: Mapping[str, str], parameters: Parameters
) -> Iterator[Violation]:
    """`modes` has `drive` or `ride` for each trip that has a leg."""
    roles = set(roles_in(tour).values())
    if {"driver", "rider"} <= roles:
        return
    for (earlier, before), (trip, match) in pairwise(tour):
        went, goes, subject = modes.get(earlier.trip), modes.get(trip.trip), f"trip {trip.trip}"
        if goes == "drive" and went != "drive":
            yield Violation(
                "car", subject, f"It drives a car that trip {earlier.trip} left behind."
            )
        elif went == "drive" and goes != "drive":
            yield Violation("car", subject, f"It leaves the car where trip {earlier.trip} took it.")
        elif went != goes and not parameters.one_way_rides:
            yield Violation("stranded", subject, f"Of it and {earlier.trip}, only one has a ride.")
        if before.moved:
            yield Violation("tour", subject, f"It starts where trip {earlier.trip} no longer ends.")
        is_apart = (wished_s(earlier, before) or 0) + before.solo_s <= (wished_s(trip, match) or 0)
        if went and goes and is_apart and before.arrive_s > match.depart_s + ROUNDING_S:
            yield Violation("tour", subject, f"It leaves before trip {earlier.trip} has arrived.")


def group_violations(cars: list[set[str]], most: int) -> Iterator[Violation]:
    """`cars` are the people of each ride."""
    group_of: dict[str, set[str]] = {}
    for people in cars:
        group = people.union(*(group_of.get(each, set()) for each in people))
        group_of.update(dict.fromkeys(group, group))
    for person, group in group_of.items():
        if len(group) > most and person == min(group):
            yield Violation("fixed_groups", f"person {person}", f"Their group has {len(group)}.")


def saving_violations(
    run: Run, days: list[list[Planned]], modes: Mapping[str, str], driven_m: float
) -> Iterator[Violation]:
    """`driven_m` is the length of all rides."""
    would_drive_m, left_at_home, parking = 0.0, 0, []
    for day in days:
        home, owned = _home(day), set()
        for tour in tours_of(day):
            roles = roles_in(tour)
            cars = {trip.trip for trip, _ in tour if roles[trip.trip] != "rider" or trip.seats}
            left_at_home += bool(cars) and all(modes.get(name) == "ride" for name in cars)
            owned |= cars
        leaving_s = [wished_s(*each) or 0 for each in day]
        for (trip, match), from_s, until_s in zip(
            day, leaving_s, [*leaving_s[1:], inf], strict=True
        ):
            if trip.trip not in owned:
                continue
            would_drive_m += match.solo_m * (trip.trip in modes)
            if match.solo_to_node != home and (due_s := from_s + match.solo_s) < until_s:
                stay = match.solo_to_node, modes.get(trip.trip) != "ride"
                parking += [(due_s, 1, *stay), (until_s, -1, *stay)]
    refused = {t.person for day in days for t, match in day if match.reason == Reason.NO_DRIVER}
    spaces = _spaces(parking) - _spaces([each for each in parking if each[-1]])
    yield from figure_violations(run, "avoided_km", (would_drive_m - driven_m) / 1000)
    yield from figure_violations(run, "cars_off_road", left_at_home)
    yield from figure_violations(run, "parking_spaces_freed", spaces)
    yield from figure_violations(run, "people_without_ride", len(refused))


def _spaces(parking: list[tuple[float, int, int, bool]]) -> int:
    standing: Counter[int] = Counter()
    most: Counter[int] = Counter()
    for _, change, node, _ in sorted(parking):
        standing[node] += change
        most[node] = max(most[node], standing[node])
    return most.total()
