"""A few seeded rounds; `./run benchmark faults` plays a hundred."""

from random import Random

import pytest

from ridedb.db.upgrade import changing_schema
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


def test_ctrl_c_just_as_an_upgrade_sends_a_query_stays_an_interruption(town, caplog):
    def interrupted():
        with changing_schema(town.database.url) as change:
            change.connection.execute("DELETE FROM ridedb.activities")
            change.connection.pgconn.send_query(b"SELECT 1")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()

    assert caplog.text == ""
    assert town.sql("TABLE ridedb.activities")
