"""People who must arrive by a time. Alone A and B drive 70 s, and together 90 s."""

from tests.matchers.groups.shoppers import fork, match, outcomes, people
from tests.matchers.groups.test_rules import clock
from tests.support.damage import unnoticed

SHIFTED = (
    "UPDATE ridedb.matches SET depart_at = depart_at + interval '{0}',"
    " arrive_at = arrive_at + interval '{0}'"
)


def times(town, options=""):
    match(town, options)
    departs, arrives = (outcomes(town, column) for column in ("depart_at", "arrive_at"))
    return {(clock(departs[trip]), clock(arrives[trip])) for trip in departs}


def test_a_party_arrives_just_at_its_first_deadline(town):
    fork(town, A={"arrive": "9:00"}, B={"arrive_by": "9:10"})

    assert times(town, "--method solo") == {("08:58:50", "09:00:00"), ("09:08:50", "09:10:00")}
    assert times(town, "--congestion 50%") == {("08:57:00", "09:00:00")}
    assert not unnoticed(
        town, [("deadline", SHIFTED.format("1 s")), ("departure", SHIFTED.format("-1 s"))]
    )


def test_a_deadline_moves_wished_departures_only_where_it_must(town):
    fork(town, A={"depart": "8:00", "arrive_by": "8:30"}, B={"depart": "8:10"})
    assert times(town) == {("08:05:00", "08:06:30")}

    people(town, "A", "B", A={"depart": "8:00", "arrive_by": "8:03"}, B={"depart": "8:10"})
    assert times(town) == {("08:01:30", "08:03:00")}
    assert not unnoticed(town, [("deadline", SHIFTED.format("1 s"))])

    people(town, "A", "B", A={"depart": "8:00", "arrive": "8:03"}, B={"depart": "8:10"})
    assert times(town) == {("08:05:00", "08:06:30")}
