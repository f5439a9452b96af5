"""The passes over many groups. A group's excess is its cost less its members' prices."""

from typing import Any

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.compiled import compiled
from ridedb.solvers.partition.groups import Groups


@compiled
def _unsigned(groups: Groups) -> tuple[Any, Any, Floats]:
    """Which spares each look-up its test for a negative index."""
    return groups.starts.view(np.uint64), groups.members.view(np.uint32), groups.costs


@compiled
def cheapest_shares(groups: Groups, count: int) -> Floats:
    """Each member's least equal share of any group."""
    starts, members, costs = _unsigned(groups)
    least = np.full(count, np.inf)
    for group in range(len(costs)):
        share = costs[group] / (starts[group + 1] - starts[group])
        for at in range(starts[group], starts[group + 1]):
            least[members[at]] = min(least[members[at]], share)
    return least


@compiled
def excesses(groups: Groups, prices: Floats) -> Floats:
    starts, members, costs = _unsigned(groups)
    found = np.empty(len(costs))
    for group in range(len(costs)):
        excess = costs[group]
        for at in range(starts[group], starts[group + 1]):
            excess -= prices[members[at]]
        found[group] = excess
    return found


@compiled
def bargains(groups: Groups, prices: Floats, each: int) -> tuple[Flags, float]:
    """Marks every member's `each` groups of least excess, and sums the excesses below zero."""
    starts, members, costs = _unsigned(groups)
    # A heap for each member, with the worst that it keeps on top; of equals, the last.
    kept = np.full((len(prices), each), -1)
    kept_excess = np.full((len(prices), each), np.inf)
    worst = np.full(len(prices), np.inf)
    below_zero = 0.0

    def is_worse(member: int, a: int, b: int) -> bool:
        one, other = kept_excess[member, a], kept_excess[member, b]
        return bool(one > other or (one == other and kept[member, a] > kept[member, b]))

    for group in range(len(costs)):
        excess = costs[group]
        for at in range(starts[group], starts[group + 1]):
            excess -= prices[members[at]]
        below_zero += min(excess, 0.0)
        for at in range(starts[group], starts[group + 1]):
            member, place = members[at], 0
            if excess >= worst[member]:
                continue
            while 2 * place + 1 < each:
                child = 2 * place + 1
                if child + 1 < each and is_worse(member, child + 1, child):
                    child += 1
                if kept_excess[member, child] <= excess:
                    break
                kept[member, place] = kept[member, child]
                kept_excess[member, place] = kept_excess[member, child]
                place = child
            kept[member, place], kept_excess[member, place] = group, excess
            worst[member] = kept_excess[member, 0]
    marked = np.zeros(len(costs), np.bool_)
    for group in kept.ravel():
        if group >= 0:
            marked[group] = True
    return marked, below_zero


@compiled
def relax(
    groups: Groups, fractions: Floats, prices: Floats, weight: float, rounds: int, steps: int
) -> None:
    """Move fractions and prices, in place, towards the optimum of the linear relaxation.

    This is the primal-dual hybrid gradient method with Halpern's anchoring, restarted each round.
    `weight` is how far prices move against fractions.
    """
    starts, members, costs = _unsigned(groups)
    price_step = np.zeros(len(prices))
    for member in members:
        price_step[member] += 1.0
    for member in range(len(prices)):
        price_step[member] = weight / price_step[member]
    fraction_step = np.empty(len(costs))
    for group in range(len(costs)):
        fraction_step[group] = 0.99 / weight / (starts[group + 1] - starts[group])
    covered = np.zeros(len(prices))
    for _ in range(rounds):
        first_fractions, first_prices = fractions.copy(), prices.copy()
        for step in range(1, steps + 1):
            is_last, anchor = step == steps, 1.0 / (step + 1)
            for group in range(len(costs)):
                excess = costs[group]
                for at in range(starts[group], starts[group + 1]):
                    excess -= prices[members[at]]
                moved = max(0.0, fractions[group] - fraction_step[group] * excess)
                mirrored = 2 * moved - fractions[group]
                if mirrored != 0.0:
                    for at in range(starts[group], starts[group + 1]):
                        covered[members[at]] += mirrored
                fractions[group] = (
                    moved if is_last else mirrored + anchor * (first_fractions[group] - mirrored)
                )
            for member in range(len(prices)):
                change = price_step[member] * (1.0 - covered[member])
                mirrored = prices[member] + 2 * change
                prices[member] = (
                    prices[member] + change
                    if is_last
                    else mirrored + anchor * (first_prices[member] - mirrored)
                )
                covered[member] = 0.0


@compiled
def claim(groups: Groups, order: Ints, is_free: Flags, most: int) -> Ints:
    """Up to `most` groups in that order whose members are all free, as they then no longer are."""
    starts, members, _ = groups
    claimed = np.empty(min(most, len(order)), np.int64)
    count = 0
    for group in order:
        if count == len(claimed):
            break
        fits = True
        for at in range(starts[group], starts[group + 1]):
            fits &= is_free[members[at]]
        if fits:
            for at in range(starts[group], starts[group + 1]):
                is_free[members[at]] = False
            claimed[count] = group
            count += 1
    return claimed[:count]


@compiled
def among(groups: Groups, is_free: Flags) -> tuple[Ints, Groups]:
    """The groups whose members are all free: their numbers, and themselves renumbered."""
    starts, members, costs = groups
    found = np.empty(len(costs), np.int64)
    new_starts, new_members = np.empty_like(starts), np.empty_like(members)
    new_starts[0], new_costs = 0, np.empty_like(costs)
    number = np.empty(len(is_free), np.int64)
    count = 0
    for member in range(len(is_free)):
        number[member] = count
        count += is_free[member]
    count = 0
    for group in range(len(costs)):
        end = new_starts[count]
        for at in range(starts[group], starts[group + 1]):
            if not is_free[members[at]]:
                break
            new_members[end] = number[members[at]]
            end += 1
        else:
            found[count], new_costs[count] = group, costs[group]
            count += 1
            new_starts[count] = end
    kept = Groups(new_starts[: count + 1], new_members[: new_starts[count]], new_costs[:count])
    return found[:count], kept


@compiled
def pulls(links: Groups, is_free: Flags, owner: Ints, owners: int) -> Floats:
    """How strongly each owner's members are linked to free ones. A link's cost is its strength."""
    starts, members, strength = _unsigned(links)
    pull = np.zeros(owners)
    for link in range(len(strength)):
        free = 0
        for at in range(starts[link], starts[link + 1]):
            free += is_free[members[at]]
        if free:
            for at in range(starts[link], starts[link + 1]):
                pull[owner[members[at]]] += free * strength[link]
    return pull
