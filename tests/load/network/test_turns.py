"""`load network --turns`. Each 100 m takes 10 s."""

import pytest

BLOCK = """
    A-B
    | |
    C-D-E
      |
      G
"""
LEFT = {"from_node": "G", "via_node": "D", "to_node": "C"}


def load(town, turns, options=""):
    return town.draw(BLOCK, f"--turns {town.write('turns.csv', turns)} {options}")


def seconds(town, *routes):
    lines = (f"route --from {town.point(a)} --to {town.point(b)}" for a, b in routes)
    return [town.run(line)["seconds"] for line in lines]


def test_without_turns_a_network_has_no_delays(town):
    town.draw(BLOCK)

    assert seconds(town, "GC", "GD") == [40, 20]


@pytest.mark.parametrize(
    "more", [{}, {"delay_s": ""}, {"banned": "yes"}, {"delay_s": 5, "banned": "yes"}]
)
def test_a_turn_without_a_delay_is_banned_and_turning_round_then_costs(town, more):
    loaded = load(town, [LEFT | more])

    assert (loaded["banned_turns"], loaded["stop_nodes"]) == (1, 5)
    assert seconds(town, "GC", "CG") == [80 + 50, 40 + 50]


def test_columns_can_be_chosen_in_the_turns_and_beside_them(town):
    turn = {"a": "G", "via_node": "D", "to_node": "C"}

    assert load(town, [turn], "--column source=source --column from_node=a")["banned_turns"] == 1


def test_what_turning_round_costs_can_be_chosen(town):
    load(town, [LEFT], "--turn-round 0s")
    assert seconds(town, "GC", "CG") == [80, 40]

    town.draw(BLOCK, "--turn-round 1min --replace")
    assert seconds(town, "GC") == [40 + 60]


def test_a_delay_is_believed_and_no_stop_at_its_node_saves_it(town):
    loaded = load(town, [LEFT | {"delay": "0.5 min"}, LEFT | {"delay": "12"}])

    assert (loaded["banned_turns"], loaded["delayed_turns"]) == (0, 1)
    assert seconds(town, "GC", "CG", "GD", "DC") == [70, 40, 35, 35]


def test_turns_may_name_edges(town):
    points = {"A": (8.4, 49.5), "B": (8.401, 49.5), "C": (8.402, 49.5)}
    edges = [
        {"id": name, "source": a, "target": b, "drive_s": 10 * len(name)}
        for name, a, b in (("x", "A", "B"), ("y", "B", "C"), ("slow", "B", "C"))
    ]
    turns = town.write("turns.csv", [{"from_edge": "x", "to_edge": "y", "delay_s": 100}])

    town.load_network(points, edges, f"--turns {turns} --turn-round 10min")

    assert seconds(town, "AC", "CA") == [50 + 600, 20 + 600]


def test_rows_that_name_no_turn_are_set_aside(town):
    wrong = [LEFT | {"to_node": "Z"}, LEFT | {"to_node": "A"}, LEFT | {"delay_s": "-1"}]

    loaded = load(town, [LEFT | {"delay_s": 7}, *wrong])

    assert sorted(loaded["first_lines"].values()) == [3, 4, 5]
    assert seconds(town, "GC") == [47]


def test_a_table_that_names_neither_nodes_nor_edges_is_refused(town):
    town.draw(BLOCK)
    turns = town.write("turns.csv", [{"from": "G", "to": "C"}])
    files = f"{town.folder}/nodes.csv {town.folder}/edges.csv"

    assert "via_node" in town.error(f"load network {files} --turns {turns} --replace")
    assert seconds(town, "GC") == [40]
