"""Groups of a few people who share only with each other: set partitioning over people.

    min  sum(cost[g] * x[g])   such that   sum(x[g] for g holding p) == 1 for each person p

A group costs what its own best plan does. Groups grow a neighbour at a time: all of them if they
are few, which is exact, and else each person's best.
"""

from functools import partial

import numpy as np

from ridedb.formats.arrays import Floats, Ints
from ridedb.formats.arrays import spread as ranges
from ridedb.solvers.budget import Budget, relative_gap
from ridedb.solvers.carpools.group_costs import Columns, group_costs
from ridedb.solvers.carpools.model import Tours
from ridedb.solvers.carpools.tours import rides_by_driver
from ridedb.solvers.carpools.turns import fairest_plan
from ridedb.solvers.drives import UNKNOWN
from ridedb.solvers.partition import Groups, best_partition
from ridedb.solvers.rides.model import Candidates, Partners, Rides
from ridedb.solvers.rides.solve import Chosen, cost_of
from ridedb.solvers.spreading import Spread

# With more pairs of people who can share, each keeps a few neighbours.
MOST_NEIGHBOURS_IN_ALL, NEIGHBOURS = 6000, 14
# With more groups of one size to try, each person's best few grow on.
MOST_TRIED, BEAM = 200_000, 8
_GROUPS_PER_BURST = 5000
_PLANS_PER_BURST = 20


def choose_in_groups(
    given: Candidates, tours: Tours, size: int, bound: float | None, budget: Budget, spread: Spread
) -> Chosen:
    """`bound` holds for any plan."""
    person, everyone = given.trips.person, np.arange(len(tours.tour))
    pairs, has_all = _neighbours(given, tours, size)
    among = given._replace(partners=_only(given.partners, person, pairs))
    most_trips = min(size, given.rules.most_trips)
    among = among._replace(rules=given.rules._replace(most_trips=most_trips))
    rides, is_whole = rides_by_driver(among, tours, everyone, budget.part(0.3))
    groups, is_all = _grown(_columns(rides, tours, person), pairs, size, budget.part(0.6), spread)
    found = best_partition(groups, budget.part(0.8))

    taken = groups.take(found.chosen)
    group = np.empty(len(taken.members), np.int64)
    group[taken.members] = np.repeat(np.arange(len(taken.costs)), taken.sizes)
    order = np.argsort(group[person], kind="stable")
    listed = np.split(order, np.flatnonzero(np.diff(group[person][order])) + 1)
    bursts = [listed[at : at + _PLANS_PER_BURST] for at in range(0, len(listed), _PLANS_PER_BURST)]
    plan = Rides.joined(list(spread(partial(_plans, given, tours), bursts)))
    cost, is_whole = cost_of(plan, given.rules), given.has_all and has_all and is_whole and is_all
    if is_whole and relative_gap(found.cost, found.bound) == 0:
        bound = cost
    elif is_whole and not given.rules.ride_cost:
        bound = max(found.bound, bound or 0)
    count = len(rides.costs) - len(person)
    return Chosen(plan, cost, bound, UNKNOWN, count, is_whole, has_drivers_first=True)


def _neighbours(given: Candidates, tours: Tours, size: int) -> tuple[Ints, bool]:
    """Keys of the pairs of people who might be in one group, both ways round; and if that's all."""
    trips, everyone = given.trips, np.arange(len(tours.tour))
    in_pairs = given._replace(rules=given.rules._replace(most_trips=min(2, size)))
    rides, has_all = rides_by_driver(in_pairs, tours, everyone, Budget())
    shared = rides.only(np.arange(len(everyone), len(rides.costs)))
    saving = trips.alone_cost[shared.trips].sum(axis=1) - shared.costs
    a, b = trips.person[shared.trips.T].reshape(2, -1)
    keys, pair = np.unique(np.concatenate([a << 32 | b, b << 32 | a]), return_inverse=True)
    # Rides that are too dear as pairs can still be part of a fuller one.
    partners = given.partners
    own = np.repeat(trips.person, np.diff(partners.first))
    if len(every := np.unique(own << 32 | trips.person[partners.trip])) <= MOST_NEIGHBOURS_IN_ALL:
        return np.union1d(every, every << 32 | every >> 32), has_all
    merit = np.bincount(pair, np.tile(saving.clip(min=0), 2))
    keys = keys[np.lexsort((-merit, keys >> 32))]
    keys = keys[np.arange(len(keys)) - np.searchsorted(keys >> 32, keys >> 32) < NEIGHBOURS]
    return np.union1d(keys, keys << 32 | keys >> 32), False


def _only(partners: Partners, person: Ints, pairs: Ints) -> Partners:
    own = np.repeat(person, np.diff(partners.first))
    kept = np.flatnonzero(np.isin(own << 32 | person[partners.trip], pairs))
    first = np.searchsorted(kept, partners.first)
    return Partners(first, partners.trip[kept], partners.joins[kept], partners.leads[kept])


def _columns(rides: Rides, tours: Tours, person: Ints) -> Columns:
    """With 63 bits, no two sets of people will have the same key."""
    person_key = np.random.default_rng(0).integers(2**63, size=person.max() + 1)
    key = np.bitwise_xor.reduce(np.append(person_key[person], 0)[rides.trips], axis=1)
    order = np.argsort(key, kind="stable")
    columns = tours.columns(rides.only(order))
    # A link comes just before its later trip.
    trip = np.concatenate([np.arange(len(person)), tours.links[1]])
    in_time = np.lexsort((-np.arange(len(trip)), trip))
    owner = person[trip[in_time]]
    return Columns(
        key[order],
        columns.starts,
        np.argsort(in_time).astype(np.int32)[columns.members],
        columns.costs,
        person_key,
        np.append(0, np.cumsum(np.bincount(owner))),
        np.argsort(owner, kind="stable"),
    )


def _grown(
    columns: Columns, pairs: Ints, size: int, budget: Budget, spread: Spread
) -> tuple[Groups, bool]:
    """Everybody alone and the groups that save something, and whether none was left out."""
    people = len(columns.person_key)
    first = np.searchsorted(pairs >> 32, np.arange(people + 1))
    level = np.arange(people)[:, None]
    alone = costs = group_costs(columns, level)
    rows, priced, is_all = (
        [np.pad(level, [(0, 0), (0, size - 1)], constant_values=-1)],
        [alone],
        True,
    )
    for count in range(2, size + 1):
        if np.diff(first)[level].sum() > MOST_TRIED:
            level, is_all = _best_of_each(level, costs - alone[level].sum(axis=1)), False
        member, at = ranges(first[level.ravel()], np.diff(first)[level.ravel()])
        level = np.sort(np.column_stack([level[member // (count - 1)], pairs[at] & 0xFFFFFFFF]))
        level = level[np.diff(level).all(axis=1)]
        level = level[np.unique(np.bitwise_xor.reduce(columns.person_key[level], 1), True)[1]]
        tried, costs = len(level), _costs(columns, level, budget, spread)
        level, costs = level[: len(costs)][~np.isnan(costs)], costs[~np.isnan(costs)]
        is_all &= len(level) == tried
        saves = costs < alone[level].sum(axis=1)
        rows.append(np.pad(level[saves], [(0, 0), (0, size - count)], constant_values=-1))
        priced.append(costs[saves])
    return Groups.of_rows(np.concatenate(rows), np.concatenate(priced)), is_all


def _costs(columns: Columns, level: Ints, budget: Budget, spread: Spread) -> Floats:
    """Of as many as there is time for, and at least of one burst."""
    starts, found = range(0, len(level), _GROUPS_PER_BURST), [np.empty(0)]
    bursts = (level[at : at + _GROUPS_PER_BURST] for at in starts)
    for costs in spread(partial(group_costs, columns), bursts):
        found.append(costs)
        if not budget.left_s:
            break
    return np.concatenate(found)


def _best_of_each(level: Ints, added: Floats) -> Ints:
    group = np.repeat(np.arange(len(level)), level.shape[1])
    order = np.lexsort((added[group], level.ravel()))
    person = level.ravel()[order]
    return level[
        np.unique(group[order][np.arange(len(order)) - person.searchsorted(person) < BEAM])
    ]


def _plans(given: Candidates, tours: Tours, groups: list[Ints]) -> Rides:
    """The best plan of each group, which is given by its trips."""
    plans = []
    for own in groups:
        rides, _ = rides_by_driver(given, tours, own, Budget())
        plans.append(fairest_plan(rides, tours.among(own), given.trips.person[own]).renumbered(own))
    return Rides.joined(plans)
