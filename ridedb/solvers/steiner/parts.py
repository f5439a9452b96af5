"""Dividing people: by who can meet whom, into the paper's equal groups, or into blocks."""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.options.quantities import TOLERANCE
from ridedb.solvers.steiner.model import FAR_CM, Problem
from ridedb.solvers.steiner.parties import alone, driven_on

_LABELS_AT_ONCE = 2_000_000
_MOST_VISITS = 10_000_000
_VISITS_AT_ONCE = 20_000


class Visits(NamedTuple):
    """Every node where a person could meet others within their detour, by node and then person."""

    node: Ints
    person: Ints
    driven_cm: Ints


def most_people_at_once(problem: Problem) -> int:
    """How many people's visits fit in memory, judged by a few of them."""
    if len(problem) * len(problem.roads.can_meet) <= _MOST_VISITS:
        return len(problem)
    some = np.arange(len(problem))[:: len(problem) // 50 + 1]
    return max(2, _MOST_VISITS * len(some) // max(1, len(visits_of(problem.only(some)).node)))


def visits_of(problem: Problem) -> Visits:
    nodes, found = len(problem.roads.can_meet), []
    for people in np.array_split(
        np.arange(len(problem)), len(problem) * nodes // _LABELS_AT_ONCE + 1
    ):
        some = problem.only(people)
        level = alone(some, np.zeros_like(people))
        # Here they drive on even where it cannot pay.
        level.parties["together"] = FAR_CM
        driven = driven_on(some, level, np.full(nodes, FAR_CM), 0, len(people) * nodes)
        assert driven, "A person has at most one label a node."
        labels = driven.labels
        found.append([labels["node"], people.astype(np.int32)[labels["party"]], labels["cost"]])
    node, person, driven_cm = np.concatenate(found, axis=1)
    order = np.argsort(node, kind="stable")
    return Visits(node[order], person[order], driven_cm[order])


def independent_parts(problem: Problem, visits: Visits) -> list[Ints]:
    """Sets of people of whom none can share with anybody outside."""
    people = problem.people
    has_room = (people.seats < problem.seats)[visits.person]
    node, person = visits.node[has_room], visits.person[has_room]
    # At a node, it is enough to link each visitor to the next to depart. Someone who may leave at
    # any time links them all.
    is_untimed = np.isnan(people.depart_s)
    is_open = np.bincount(node[is_untimed[person]], minlength=len(problem.roads.can_meet)) > 0
    rank = np.argsort(np.argsort(people.depart_s))
    person = person[np.argsort(node.astype(np.int64) * len(problem) + rank[person])]
    is_close = np.diff(people.depart_s[person]) <= problem.max_shift_s + TOLERANCE
    is_linked = (node[1:] == node[:-1]) & (is_close | is_open[node[1:]])
    part = _components(len(problem), person[:-1][is_linked], person[1:][is_linked])
    order = np.argsort(part, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(part[order])) + 1)


def _components(count: int, a: Ints, b: Ints) -> Ints:
    """For each vertex, the lowest that the edges from a to b connect it to."""
    lowest = np.arange(count)
    while (differs := a != b).any():
        a, b = a[differs], b[differs]
        np.minimum.at(lowest, np.maximum(a, b), np.minimum(a, b))
        while (lowest[lowest] != lowest).any():
            lowest = lowest[lowest]
        a, b = lowest[a], lowest[b]
    return lowest


def best_partners(problem: Problem, visits: Visits, people: list[int]) -> dict[int, int]:
    """For those of these people who could share, the partner with whom they would drive least."""
    everyone, partners = problem.people, {}
    starts = np.searchsorted(visits.node, np.arange(len(problem.roads.can_meet) + 1))
    own = np.flatnonzero(np.isin(visits.person, people))
    own = own[np.argsort(visits.person[own], kind="stable")]
    added_cm = visits.driven_cm - problem.solo_cm[visits.person]
    for mine in np.split(own, np.flatnonzero(np.diff(visits.person[own])) + 1) if len(own) else []:
        person = int(visits.person[mine[0]])
        fits = ~problem.are_at_odds(person) & (everyone.owner != everyone.owner[person])
        fits &= everyone.seats + everyone.seats[person] <= problem.seats
        if not fits.any():
            continue
        # In a crowd, the first few nodes of their way already hold plenty of partners.
        mine = mine[np.argsort(visits.driven_cm[mine], kind="stable")]
        sizes = np.diff(starts)[visits.node[mine]]
        cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _VISITS_AT_ONCE)) + 1
        for some, counts in zip(np.split(mine, cuts), np.split(sizes, cuts), strict=True):
            node = visits.node[some]
            theirs = np.arange(counts.sum()) + np.repeat(
                starts[node + 1] - np.cumsum(counts), counts
            )
            via_cm = np.repeat(visits.driven_cm[some] + problem.roads.to_place_cm[node], counts)
            if (usable := fits[visits.person[theirs]]).any():
                best = theirs[usable][np.argmin((via_cm + added_cm[theirs])[usable])]
                partners[person] = int(visits.person[best])
                break
    return partners


def equal_groups(problem: Problem, apart_m: Floats, size: int) -> list[Ints]:
    """The paper's Algorithm 2: whoever is furthest from the rest takes those nearest, and so on.

    Those whose departures are too far from that person's come last.
    """
    is_left, total_m, groups = np.ones(len(problem), np.bool_), apart_m.sum(axis=1), []
    while is_left.any():
        left = np.flatnonzero(is_left)
        centre = left[np.argmax(total_m[left])]
        keys = (apart_m[centre, left], problem.are_at_odds(centre)[left], left != centre)
        groups.append(np.sort(left[np.lexsort(keys)[:size]]))
        is_left[groups[-1]] = False
        total_m -= apart_m[:, groups[-1]].sum(axis=1)
    return groups


def in_blocks(problem: Problem, most: int) -> list[Ints]:
    """Halves of halves, cut where few could meet across: in time, or along the longer side."""
    people = problem.people
    # One shift keeps people as far apart as one solo drive does.
    metres_per_s = np.mean(problem.solo_cm) / 100 / max(problem.max_shift_s, 1)
    first_s = np.fmin.reduce(people.depart_s)
    points = np.stack(
        [people.x_m, people.y_m, np.nan_to_num(people.depart_s - first_s) * metres_per_s]
    )

    def cut(block: Ints) -> list[Ints]:
        if len(block) <= most:
            return [block]
        along = points[np.argmax(points[:, block].std(axis=1)), block]
        halves = np.array_split(block[np.argsort(along, kind="stable")], 2)
        return [piece for half in halves for piece in cut(np.sort(half))]

    return cut(np.arange(len(problem)))
