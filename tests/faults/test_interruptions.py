"""A few seeded rounds; `./run benchmark faults` plays a hundred."""

from random import Random

from tests.faults.rounds import COMMANDS, FAULTS, Rounds
from tests.support.homes import own_home


def test_a_command_broken_off_leaves_all_or_nothing(tmp_path):
    random = Random(9)
    with own_home(tmp_path / "home"):
        rounds = Rounds(tmp_path)

        left = [
            rounds.play(command, FAULTS[(index + shift) % len(FAULTS)], random)
            for index, command in enumerate(COMMANDS)
            for shift in range(2 if command == "match" else 1)
        ]

    assert "before" in left
