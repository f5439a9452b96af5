from itertools import combinations

import numpy as np
import pytest

from ridedb.solvers.odd_sets import overfull_odd_sets


def test_a_triangle_is_found_inside_an_even_part():
    a, b = np.array([(10, 11), (11, 12), (12, 10), (12, 13), (20, 21)]).T

    found = overfull_odd_sets(a, b, np.array([0.5, 0.4, 0.4, 0.2, 1]))

    assert [each.tolist() for each in found] == [[10, 11, 12]]


@pytest.mark.parametrize("seed", range(10))
def test_sets_are_found_just_where_brute_force_finds_some(seed):
    random = np.random.default_rng(seed)
    a, b = random.permutation(list(combinations(range(8), 2)))[:10].T
    fractions = random.random(10)
    for _ in range(20):
        load = np.bincount(a, fractions, 8) + np.bincount(b, fractions, 8)
        fractions /= np.maximum(load[a], load[b])
    overfull = {
        vertices
        for size in (3, 5, 7)
        for vertices in combinations(range(8), size)
        if fractions[np.isin(a, vertices) & np.isin(b, vertices)].sum() > size // 2 + 0.005
    }

    found = {tuple(each.tolist()) for each in overfull_odd_sets(a, b, fractions)}

    assert found <= overfull
    assert bool(found) == bool(overfull)
