"""The functions that applications call, on a read-only connection."""

import numpy as np
import psycopg
import pytest
import shapely

from ridedb.db.queries import rows, value


def some(graph, rng, kind, count):
    return rng.choice(graph.nodes["id"][graph.nodes[kind]], count).tolist()


def area(graph, call, *arguments):
    return shapely.from_wkb(value(graph.connection, f"SELECT ridedb.{call}", arguments))


def assert_outlines(graph, shape, inside):
    """It holds those nodes, and reaches no further than a margin around their convex hull."""
    points = shapely.points(graph.nodes["lon"], graph.nodes["lat"])[inside[1:]]
    assert shape.geom_type == "MultiPolygon"
    assert shape.is_valid
    assert shapely.get_srid(shape) == 4326
    assert shapely.covers(shape, points).all()
    assert shapely.multipoints(points).convex_hull.buffer(0.001).covers(shape)


@pytest.mark.parametrize(("mode", "kind"), [("drive", "is_stop"), ("walk", "is_walkable")])
def test_route(graph, rng, mode, kind):
    nodes = some(graph, rng, kind, 12)
    for a, b in zip(nodes, [*nodes[1:-1], nodes[-2], nodes[-1]], strict=True):
        query = "SELECT * FROM ridedb.route(%s, %s, %s, walk_speed_kmh => 3.6)"
        found = rows(graph.connection, query, [graph.point(a), graph.point(b), mode])

        metres = graph.metres[mode][a, b]
        assert len(found) == np.isfinite(metres)
        for route in found:
            assert route.metres == pytest.approx(metres, abs=0.5)
            expected_s = metres if mode == "walk" else graph.seconds[mode][a, b]
            assert route.seconds == pytest.approx(expected_s)
            assert (route.from_snap_m, route.to_snap_m) == (0, 0)
            line = shapely.from_wkb(route.geom)
            assert line.geom_type == "LineString"
            for index, node in ((0, a), (-1, b)):
                assert line.coords[index] == tuple(graph.nodes[c][node - 1] for c in ("lon", "lat"))


def test_drive_costs_number_the_points_as_given(graph, rng):
    origins = some(graph, rng, "is_stop", 4)
    destinations = [*some(graph, rng, "is_stop", 3), origins[0], origins[0]]

    found = rows(
        graph.connection,
        "SELECT * FROM ridedb.drive_costs(%s::text[]::geometry[], %s::text[]::geometry[])",
        [[graph.point(node) for node in nodes] for nodes in (origins, destinations)],
    )

    assert [row[:2] for row in found] == [(a + 1, b + 1) for a in range(4) for b in range(5)]
    expected = graph.seconds["drive"][np.ix_(origins, destinations)].ravel()
    assert [row.seconds for row in found] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mode", "kind", "limit"),
    [("drive", "is_stop", 0), ("drive", "is_stop", 400), ("walk", "is_walkable", 6000)],
)
def test_an_area_outlines_the_nodes_within_its_limit(graph, rng, mode, kind, limit):
    for node in some(graph, rng, kind, 4):
        shape = area(graph, f"{mode}_area(%s, %s)", graph.point(node), limit)

        assert_outlines(graph, shape, graph.costs(mode)[node] <= limit)


@pytest.mark.parametrize("spare_s", [0, 300])
def test_a_potential_path_area_outlines_the_nodes_that_can_be_passed(graph, rng, spare_s):
    a, b = some(graph, rng, "is_stop", 2)
    seconds = graph.seconds["drive"]
    call = ("potential_path_area(%s, %s, %s)", graph.point(a), graph.point(b))
    budget_s = seconds[a, b] + spare_s

    assert_outlines(
        graph, area(graph, *call, budget_s), seconds[a] + seconds[:, b] <= budget_s + 1e-6
    )
    assert area(graph, *call, seconds[a, b] - 0.01) is None


def test_a_point_may_come_in_any_projection(graph, rng):
    a, b = some(graph, rng, "is_stop", 2)
    points = "ST_Transform(%s::geometry, 3857), ST_SetSRID(%s::geometry, 0)"
    query = f"SELECT seconds FROM ridedb.route({points})"

    seconds = value(graph.connection, query, [graph.point(a), graph.point(b)])

    assert seconds == pytest.approx(graph.seconds["drive"][a, b])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("route('POINT(49.5 8.4)', %(here)s)", "The origin 49.5,8.4 looks swapped"),
        ("route(%(here)s, 'POINT(-100 -40)')", "The destination -100,-40 is .* km from"),
        ("route(%(here)s, %(here)s, 'fly')", "no mode 'fly'"),
        ("route(%(here)s, %(here)s, 'walk', 0, 5000)", "walking speed"),
        ("route('LINESTRING(8.4 49.5, 8.5 49.5)', %(here)s)", "The origin is not a point"),
        ("route('POINT EMPTY', %(here)s)", "The origin is not a point"),
        ("walk_area('POINT(8.4 50.5)', 100)", "from the nearest street"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(graph, rng, call, message):
    here = graph.point(some(graph, rng, "is_stop", 1)[0])

    with pytest.raises(psycopg.errors.RaiseException, match=message):
        graph.connection.execute(f"SELECT * FROM ridedb.{call}", {"here": here})
