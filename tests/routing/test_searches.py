"""The index, and clipped and batched searches, give what Dijkstra gives on the whole graph."""

import numpy as np
import pytest

from ridedb.db import routing
from ridedb.db.queries import value
from ridedb.db.tasks import open_workers


def pairs_of(graph, rng, shape):
    ids = graph.nodes["id"]
    if shape == "scattered":
        return rng.choice(ids, 150), rng.choice(ids, 150)
    if shape == "neighbours":  # close ids lie close together, so these get the smallest boxes
        sources = rng.choice(ids[:-4], 150)
        return sources, sources + rng.integers(0, 5, 150)
    few, all_nodes = np.repeat(rng.choice(ids, 3), len(ids)), np.tile(ids, 3)
    return (few, all_nodes) if shape == "few to all" else (all_nodes, few)


def limits_near(costs, rng):
    """Limits that a route meets exactly, misses by one step or keeps easily, and none at all."""
    costs = np.where(np.isfinite(costs), costs, 3000)
    choices = [costs, costs - 0.01, costs * 1.3, costs / 2, np.full(len(costs), np.nan)]
    return np.choose(rng.integers(0, len(choices), len(costs)), choices)


def kept(costs, sources, targets, limits):
    keeps = np.isfinite(costs) & ~(costs > limits + 1e-6)
    return zip(sources[keeps].tolist(), targets[keeps].tolist(), strict=True)


@pytest.mark.parametrize("shape", ["scattered", "neighbours", "few to all", "all to few"])
@pytest.mark.parametrize("limited", [False, True])
def test_route_costs(graph, rng, metric, shape, limited):
    sources, targets = pairs_of(graph, rng, shape)
    costs = graph.costs(metric)[sources, targets]
    limits = limits_near(costs, rng) if limited else None

    found = graph.ask("route_costs", metric, sources, targets, limits)

    graph.assert_best(metric, found, kept(costs, sources, targets, limits if limited else np.inf))


def test_a_pair_alone_is_found_at_exactly_its_limit(graph, rng, metric):
    """No other pair widens its box."""
    for source, target in zip(
        *(ids[:25] for ids in pairs_of(graph, rng, "neighbours")), strict=True
    ):
        pair = np.array([source]), np.array([target])
        cost = graph.costs(metric)[pair]
        for limits in (cost, np.array([np.nan])):
            found = graph.ask("route_costs", metric, *pair, limits)
            graph.assert_best(metric, found, kept(cost, *pair, limits))


@pytest.mark.parametrize("shape", ["scattered", "neighbours"])
def test_paths_are_unbroken_lawful_and_cost_what_they_say(graph, rng, metric, shape):
    sources, targets = pairs_of(graph, rng, shape)
    costs = graph.costs(metric)[sources, targets]
    limits = limits_near(costs, rng)

    found = graph.ask("route_paths", metric, sources, targets, limits)

    graph.assert_best(metric, found, kept(costs, sources, targets, limits))
    for route in found:
        at, edges = route.source, [graph.edges[abs(step)] for step in route.path]
        for step, edge in zip(route.path, edges, strict=True):
            assert edge.foot if metric == "walk" else edge.forward if step > 0 else edge.backward
            assert at == (edge.source if step > 0 else edge.target)
            at = edge.target if step > 0 else edge.source
        assert at == route.target
        assert sum(edge.length_m for edge in edges) == pytest.approx(route.metres, abs=0.5)
        if metric != "walk":
            steps = zip(route.path, edges, strict=True)
            driven_s = sum(edge.drive_s if step > 0 else edge.reverse_s for step, edge in steps)
            assert driven_s == pytest.approx(route.seconds, abs=0.01)


@pytest.mark.parametrize("reverse", [False, True])
def test_reach(graph, rng, metric, reverse):
    costs = graph.costs(metric).T if reverse else graph.costs(metric)
    sources = rng.choice(graph.nodes["id"], 30)
    # Each limit is some node's cost exactly; the last ones are nothing and everything.
    limits = np.sort(costs[sources])[np.arange(30), rng.integers(0, 40, 30)]
    limits[-2:] = 0, np.inf

    found = graph.ask("reach", metric, sources, limits, reverse)

    row, node = np.nonzero(np.isfinite(costs[sources]) & (costs[sources] <= limits[:, None]))
    expected = list(zip(sources[row].tolist(), node.tolist(), strict=True))
    if reverse:
        found = [each._replace(source=each.node, node=each.source) for each in found]
        expected = [pair[::-1] for pair in expected]
    graph.assert_best(metric, found, expected)


def test_no_route_leads_further_than_the_straight_line_bound(graph, metric):
    (bound,) = graph.connection.execute(
        "SELECT rate, excess_m FROM ridedb_internal.straight_line_bounds WHERE metric = %s",
        [metric],
    )
    x, y = graph.nodes["x"], graph.nodes["y"]
    straight_m = np.hypot(x[:, None] - x, y[:, None] - y)

    assert (straight_m <= bound[0] * graph.costs(metric)[1:, 1:] + bound[1]).all()
    reach_m = value(graph.connection, "SELECT ridedb_internal.reach_m(%s, 100)", [metric])
    assert reach_m == pytest.approx(bound[0] * 100 + bound[1])


def test_no_pairs_give_no_rows(graph):
    none = np.array([], int)

    assert graph.ask("route_costs", "drive", none, none) == []
    assert graph.ask("route_paths", "drive", none, none) == []
    assert graph.ask("reach", "drive", none, none) == []


@pytest.mark.parametrize("count", [0, 1, 600])
def test_workers_return_the_costs_in_the_order_asked(graph, rng, monkeypatch, count):
    monkeypatch.setattr(routing, "_SOURCES_PER_TASK", 50)
    sources, targets = rng.choice(graph.nodes["id"], (2, count))
    seconds = graph.seconds["drive"][sources, targets]

    with open_workers(graph.database) as workers:
        free = routing.route_costs(workers, "drive", sources, targets)
        limited = routing.route_costs(workers, "drive", sources, targets, np.full(count, 900.0))

    np.testing.assert_allclose(free.seconds, seconds)
    np.testing.assert_allclose(free.metres, graph.metres["drive"][sources, targets], atol=0.5)
    np.testing.assert_allclose(limited.seconds, np.where(seconds <= 900, seconds, np.inf))
