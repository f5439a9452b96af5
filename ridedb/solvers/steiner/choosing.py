"""The cheapest plan that some parties allow."""

from collections.abc import Sequence

import numpy as np

from ridedb.solvers.budget import Budget
from ridedb.solvers.partition import Groups, best_partition
from ridedb.solvers.steiner.model import Party, Solution
from ridedb.solvers.steiner.parties import Found


def choose(found: Found | None, others: Sequence[Party], budget: Budget) -> Solution:
    """Its bound holds for these parties only. Everyone must be among them alone."""
    people = [party.tree.people for party in others]
    sizes = np.array([len(each) for each in people], np.int64)
    members = np.array([each for row in people for each in row], np.int64)
    cost_cm = np.array([party.cost_cm for party in others], np.int64)
    if found:
        sizes = np.append(sizes, (found.members >= 0).sum(axis=1))
        members = np.append(members, found.members[found.members >= 0])
        cost_cm = np.append(cost_cm, found.cost_cm)
    groups = Groups(np.append(0, np.cumsum(sizes)), members, cost_cm / 100)
    partition = best_partition(groups, budget)
    parties = [
        found.party(row - len(others)) if found and row >= len(others) else others[row]
        for row in partition.chosen.tolist()
    ]
    return Solution(parties, partition.bound * 100)
