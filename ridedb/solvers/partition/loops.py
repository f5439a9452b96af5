"""The passes over many groups. A group's reduced cost is its cost less its members' duals."""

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
def reduced_costs(groups: Groups, duals: Floats) -> Floats:
    starts, members, costs = _unsigned(groups)
    found = np.empty(len(costs))
    for group in range(len(costs)):
        reduced = costs[group]
        for at in range(starts[group], starts[group + 1]):
            reduced -= duals[members[at]]
        found[group] = reduced
    return found


@compiled
def best_columns(groups: Groups, duals: Floats, each: int) -> tuple[Flags, float]:
    """Marks every member's `each` groups of least reduced cost, and sums the negative ones."""
    starts, members, costs = _unsigned(groups)
    # A heap for each member, with the worst that it keeps on top; of equals, the last.
    kept = np.full((len(duals), each), -1)
    kept_reduced = np.full((len(duals), each), np.inf)
    worst = np.full(len(duals), np.inf)
    below_zero = 0.0

    def is_worse(member: int, a: int, b: int) -> bool:
        one, other = kept_reduced[member, a], kept_reduced[member, b]
        return bool(one > other or (one == other and kept[member, a] > kept[member, b]))

    for group in range(len(costs)):
        reduced = costs[group]
        for at in range(starts[group], starts[group + 1]):
            reduced -= duals[members[at]]
        below_zero += min(reduced, 0.0)
        for at in range(starts[group], starts[group + 1]):
            member, place = members[at], 0
            if reduced >= worst[member]:
                continue
            while 2 * place + 1 < each:
                child = 2 * place + 1
                if child + 1 < each and is_worse(member, child + 1, child):
                    child += 1
                if kept_reduced[member, child] <= reduced:
                    break
                kept[member, place] = kept[member, child]
                kept_reduced[member, place] = kept_reduced[member, child]
                place = child
            kept[member, place], kept_reduced[member, place] = group, reduced
            worst[member] = kept_reduced[member, 0]
    marked = np.zeros(len(costs), np.bool_)
    for group in kept.ravel():
        if group >= 0:
            marked[group] = True
    return marked, below_zero


@compiled
def relax(
    groups: Groups, fractions: Floats, duals: Floats, weight: float, rounds: int, steps: int
) -> None:
    """Move fractions and duals, in place, towards the optimum of the linear relaxation.

    This is the primal-dual hybrid gradient method with Halpern's anchoring, restarted each round
    (Lu and Yang, 2024). `weight` is how far duals move against fractions.
    """
    starts, members, costs = _unsigned(groups)
    dual_step = np.zeros(len(duals))
    for member in members:
        dual_step[member] += 1.0
    for member in range(len(duals)):
        dual_step[member] = weight / dual_step[member]
    fraction_step = np.empty(len(costs))
    for group in range(len(costs)):
        fraction_step[group] = 0.99 / weight / (starts[group + 1] - starts[group])
    covered = np.zeros(len(duals))
    for _ in range(rounds):
        first_fractions, first_duals = fractions.copy(), duals.copy()
        for step in range(1, steps + 1):
            is_last, anchor = step == steps, 1.0 / (step + 1)
            for group in range(len(costs)):
                reduced = costs[group]
                for at in range(starts[group], starts[group + 1]):
                    reduced -= duals[members[at]]
                moved = max(0.0, fractions[group] - fraction_step[group] * reduced)
                mirrored = 2 * moved - fractions[group]
                if mirrored != 0.0:
                    for at in range(starts[group], starts[group + 1]):
                        covered[members[at]] += mirrored
                fractions[group] = (
                    moved if is_last else mirrored + anchor * (first_fractions[group] - mirrored)
                )
            for member in range(len(duals)):
                change = dual_step[member] * (1.0 - covered[member])
                mirrored = duals[member] + 2 * change
                duals[member] = (
                    duals[member] + change
                    if is_last
                    else mirrored + anchor * (first_duals[member] - mirrored)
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
