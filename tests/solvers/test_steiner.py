from math import nan
from random import Random

import numpy as np
import pytest

from ridedb.solvers.budget import Budget
from ridedb.solvers.steiner import solve as solving
from ridedb.solvers.steiner.model import People, Problem, Roads, combined
from ridedb.solvers.steiner.parties import Wanted, find_parties
from ridedb.solvers.steiner.parts import equal_groups, independent_parts, visits_of
from tests.support.trees import all_distances, least_driving


class Case:
    """A ring of one-ways with chords, some of no length, and people on it."""

    def __init__(self, seed, nodes=9, people=6):
        random = Random(seed)
        ends = [(node, (node + 1) % nodes) for node in range(nodes)]
        ends += [(a, (a + random.choice([-3, -2, -1, 2, 3])) % nodes) for a in [*range(nodes)] * 2]
        arcs = [(a, b, random.choice([0, *[random.randrange(100, 900)] * 15])) for a, b in ends]
        self.places = random.sample(range(nodes), random.choice([1, 2]))
        self.meeting_nodes = [node for node in range(nodes) if random.random() < 0.8]
        self.people = [
            {
                "node": random.randrange(nodes),
                "detour": random.choice([0, 0.25, 0.25, 0.5, 1]),
                "party": random.choice([1] * 10 + [2, 5]),
                "owner": random.choice([person] * 9 + [0]),
                "depart_s": random.choice([nan, 0, 0, 300, 600, 900]),
            }
            for person in range(people)
        ]
        self.apart = all_distances(range(nodes), arcs)
        near = np.array([min(self.apart[node, p] for p in self.places) for node in range(nodes)])
        roads = Roads.of(*np.array(arcs).T.copy(), near, np.isin(range(nodes), self.meeting_nodes))
        node, detour, party, owner, depart_s = (
            np.array([each[key] for each in self.people]) for key in self.people[0]
        )
        limit_cm = (near[node] * (1 + detour)).astype(np.int64)
        where = (node * 1.0, node * 0.0)
        everyone = People(node, limit_cm, party, owner, depart_s.astype(float), *where)
        self.problem = Problem(roads, everyone, random.choice([2, 3, 4, 4, 5]), 600.0)

    def best_cm(self):
        rules = (self.problem.seats, self.problem.max_shift_s)
        return least_driving(self.apart, self.places, self.meeting_nodes, self.people, *rules)

    def driven_cm(self, solution):
        """What the trees really drive, once every limit is seen to hold."""
        people, near = self.problem.people, self.problem.roads.to_place_cm

        def driven(tree, onward_cm):
            if not tree.branches:
                assert tree.node == people.node[tree.person]
                assert onward_cm <= people.limit_cm[tree.person]
                return 0
            assert tree.node in self.meeting_nodes
            ways = [(each, self.apart[each.node, tree.node]) for each in tree.branches]
            return sum(way + driven(each, onward_cm + way) for each, way in ways)

        trees = [party.tree for party in solution.parties]
        assert sorted(p for tree in trees for p in tree.people) == list(range(len(self.people)))
        for members in (tree.people for tree in trees if tree.branches):
            assert people.seats[members].sum() <= self.problem.seats
            assert len(set(people.owner[members])) == len(members)
            assert not any(self.problem.are_at_odds(each)[members].any() for each in members)
        return sum(near[tree.node] + driven(tree, near[tree.node]) for tree in trees)


@pytest.fixture(autouse=True)
def short_annealing(monkeypatch):
    monkeypatch.setattr(solving, "_EFFORTS", ((2, 500, 20_000),))


def solved(problem, budget=None):
    return solving.solve(problem, budget or Budget(), proof="needed")


@pytest.mark.parametrize("by_duals", [False, True])
def test_the_plan_is_that_of_brute_force(by_duals, monkeypatch):
    if by_duals:
        monkeypatch.setattr(solving, "_FEW_PEOPLE", 0)
    sizes = set()
    for seed in range(60):
        case = Case(seed + 1000 * by_duals)
        parts = independent_parts(case.problem, visits_of(case.problem))

        plan = combined([solved(case.problem.only(part)).renumbered(part) for part in parts])

        assert case.driven_cm(plan) == plan.cost_cm == case.best_cm(), seed
        assert plan.is_proven
        sizes |= {len(party.tree.people) for party in plan.parties}
    assert sizes >= {1, 2, 3, 4}


def test_a_dearer_way_to_a_node_is_kept_for_its_slack():
    # A and B meet cheaply at M, a detour for B, or dearly at N. Only from N can B go on by way of
    # Q to take in C and D.
    a, b, m, n, q, place = range(6)
    arcs = [(a, m, 10), (b, m, 25), (m, n, 10), (b, n, 27), (n, place, 100), (n, q, 60)]
    arcs += [(q, place, 55)]
    near = np.array([120, 127, 110, 100, 55, 0])
    roads = Roads.of(*np.array(arcs).T.copy(), near, np.ones(6, bool))
    zeros = np.zeros(3)
    limits = np.array([200, 145, 55])
    people = People(np.array([a, b, q]), limits, np.ones(3, int), np.arange(3), zeros, zeros, zeros)

    plan = solved(Problem(roads, people, 4, 0.0))

    assert [(len(tree.people), cost) for tree, cost in plan.parties] == [(3, 20 + 27 + 60 + 55)]


@pytest.mark.parametrize("seed", range(3))
def test_duals_blocks_and_listing_every_party_agree(seed, monkeypatch):
    case = Case(seed, nodes=24, people=26)
    priced = solved(case.problem)
    monkeypatch.setattr(solving, "_MOST_PRICED", 20)
    by_blocks = solved(case.problem)
    monkeypatch.setattr(solving, "_FEW_PEOPLE", 26)
    monkeypatch.setattr(solving, "_FEW_LABELS", 5_000_000)
    listed = solved(case.problem)

    assert (priced.is_proven, listed.is_proven) == (True, True)
    assert case.driven_cm(priced) == case.driven_cm(listed) == listed.cost_cm
    assert by_blocks.bound_cm <= listed.cost_cm <= case.driven_cm(by_blocks) <= 1.1 * listed.cost_cm


def test_with_no_time_there_is_still_a_plan_that_shares_and_a_true_bound():
    case = Case(0, nodes=24, people=28)

    hurried, best = solved(case.problem, Budget(0)), solved(case.problem)

    assert not hurried.is_proven
    assert hurried.bound_cm <= best.cost_cm <= case.driven_cm(hurried) < case.problem.solo_cm.sum()


def test_a_search_that_outgrows_its_room_gives_up():
    problem = Case(1, nodes=24, people=60).problem

    found = [
        find_parties(problem, Wanted(problem.solo_cm, room=r), Budget()) for r in (9, 900, 10**7)
    ]

    assert [each is None for each in found] == [True, True, False]


def test_equal_groups_start_from_whoever_is_furthest_out():
    problem = Case(0, people=5).problem
    problem.people.depart_s[:] = 0
    along = np.array([0.0, 1, 2, 3, 9])

    groups = equal_groups(problem, abs(along[:, None] - along), 2)
    problem.people.depart_s[3] = 5000
    by_time = equal_groups(problem, abs(along[:, None] - along), 2)

    assert [group.tolist() for group in groups] == [[3, 4], [0, 1], [2]]
    assert by_time[0].tolist() == [2, 4]
