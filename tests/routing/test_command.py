import pytest

from tests.support.town import offset


def test_a_drive_runs_between_stop_nodes_and_a_walk_between_walkable_ones(town):
    town.draw("""
        A---B
        :
        C
    """)
    route = "route --from {},{} --to ".format(*offset(0, 230)) + town.point("B")

    drive, walk = town.run(route), town.run(f"{route} --mode walk --walk-speed 6km/h")

    measures = ("seconds", "metres", "from_snap_m", "to_snap_m")
    assert [drive[name] for name in measures] == pytest.approx([40, 400, 230, 0], abs=0.01)
    assert [walk[name] for name in measures] == pytest.approx([360, 600, 30, 0], abs=0.01)
    assert "230 m from the nearest street" in town.error(f"{route} --max-snap 200m")
    assert "seconds      40" in town.invoke(route).stdout


def test_a_route_needs_streets_and_points_among_them(town):
    assert "no streets yet" in town.error("route --from 8.4,49.5 --to 8.4,49.5")
    town.draw("A-B")

    assert "looks swapped" in town.error("route --from 49.5,8.4 --to 8.4,49.5")
    assert town.run("route --from 8.4,49.5 --to 8.4,49.5")["metres"] == 0
