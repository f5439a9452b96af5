import json
from zoneinfo import ZoneInfo

import pytest

from tests.matchers.groups.shoppers import fork, match, metres, outcomes, people, places

TREE = """
    A--M--B
       |
    C--N---------P
"""


def clock(moment):
    return f"{moment.astimezone(ZoneInfo('Europe/Berlin')):%H:%M:%S}"


def test_two_give_up_their_own_parks_if_the_detour_allows(town):
    fork(town)

    summary = match(town)

    assert (summary["solo_km"], summary["driven_km"], summary["parties"]) == (1.4, 1.2, 1)
    assert summary["efficiency"] == pytest.approx(14 / 12)
    assert (summary["optimal"], summary["method_used"]) == (True, "exact")
    assert outcomes(town, "place") == {"A": "Q", "B": "Q"}
    assert summary["moved"] == 2
    assert "instead of their nearest place" in town.run("explain A")["text"]
    assert (metres(town, "--max-detour 28%"), metres(town, "--max-detour 29%")) == (1400, 1200)


def test_methods_that_restrict_the_plan_claim_no_proof(town):
    fork(town)

    for method in ("solo", "nearest-place", "grouped --group-size 1"):
        summary = match(town, f"--method {method}")
        assert (summary["driven_km"], summary["optimal"], summary["gap"]) == (1.4, False, None)
    assert match(town, "--method grouped")["optimal"]


def test_a_rows_own_detour_overrides_the_option(town):
    fork(town, A={"max_detour": "10%"})
    assert metres(town) == 1400

    people(town, "A", "B", A={"max_detour": "30%"}, B={"max_detour": "30%"})
    assert metres(town, "--max-detour 0%") == 1200


def test_parties_take_seats_and_nobody_shares_with_themselves(town):
    fork(town, A={"party": 4})
    assert metres(town) == 1400
    assert outcomes(town, "reason") == {"A": "no_room", "B": "no_partner"}
    assert metres(town, "--seats 5") == 1200

    people(town, "A", "B", A={"person": "ann"}, B={"person": "ann"})
    assert metres(town) == 1400


def test_departures_must_be_close_and_a_row_without_one_fits_any(town):
    fork(town, A={"depart": "8:00"}, B={"depart": "8:16"})
    assert (metres(town), metres(town, "--max-shift 16min")) == (1400, 1200)
    assert {clock(at) for at in outcomes(town, "depart_at").values()} == {"08:08:00"}

    people(town, "A", "B", A={"depart": "8:00"}, B={"arrive": "8:16:10"})
    assert (metres(town), metres(town, "--max-shift 899s")) == (1200, 1400)

    people(town, "A", "B", A={"depart": "8:00"})
    assert metres(town, "--max-shift 0s") == 1200
    assert "gives no time" in town.run("explain B")["text"]


def test_the_tree_is_stored_with_its_cars_and_nobody_waits(town):
    town.draw(TREE)
    places(town, "P")
    people(town, "A", "B", "C", "N", A={"depart": "8:00"})

    assert metres(town, "--congestion 50%") == 300 + 300 + 200 + 300 + 1000

    legs = town.sql("SELECT * FROM ridedb.legs ORDER BY trip, seq")
    told = [(leg["trip"], leg["mode"], clock(leg["depart_at"]), leg["distance_m"]) for leg in legs]
    assert told == [
        ("A", "drive", "08:00:00", 1500),
        ("B", "drive", "08:00:00", 300),
        ("B", "ride", "08:01:00", 1200),
        ("C", "drive", "08:00:40", 300),
        ("C", "ride", "08:01:40", 1000),
        ("N", "ride", "08:01:40", 1000),
    ]
    meetings = town.sql("SELECT * FROM ridedb.group_meetings ORDER BY meet_at")
    assert [(clock(m["meet_at"]), m["cars_left"]) for m in meetings] == [
        ("08:01:00", 1),
        ("08:01:40", 2),
    ]
    assert "trips C and N get into the car of" in town.run("explain C")["text"]
    town.run(f"report {town.folder / 'page.html'}")
    assert "Where most cars are left" in (town.folder / "page.html").read_text()
    assert metres(town, "--method nearest-place --seats 2") == 1800 + 1300


def test_people_meet_only_where_meet_at_says(town):
    town.draw(TREE)
    places(town, "P")
    places(town, "N", "parking")
    people(town, "A", "B")

    assert (metres(town), metres(town, "--meet-at Parking")) == (1800, 2000)
    assert town.sql("SELECT name FROM ridedb.group_meetings WHERE place = 'N'") == [
        {"name": "parking N"}
    ]
    assert "'parking'" in town.error("match groups people --meet-at parkin")


def test_those_without_a_place_are_reported_and_the_rest_still_share(town):
    fork(town)
    others = [("lost", "M", {"activity": "zoo"}), ("there", "P", {})]
    work = {"activity": "work", **town.at("Q", "destination_")}
    people(town, "A", "B", *others, ("ann", "A", work), ("bob", "B", work))

    done = town.invoke("match groups people --json")

    assert "'zoo' (1)" in done.stderr
    summary = json.loads(done.stdout)
    assert (summary["without_place"], summary["parties"], summary["driven_km"]) == (1, 3, 2.4)
    assert {trip: reason for trip, reason in outcomes(town, "reason").items() if reason} == {
        "lost": "no_place",
        "there": "no_length",
    }
    assert town.run("verify")["violations"] == 0

    people(town, others[0])
    assert match(town)["rides"] == 0
    assert town.run(f"report {town.folder}/run.html")["files"]


def test_samples_of_people_and_places_follow_the_seed(town):
    fork(town)

    drawn = set()
    for seed in range(4):
        assert match(town, f"--sample-places 1 --sample 1 --seed {seed}")["trips"] == 1
        drawn |= set(outcomes(town, "place").items())

    assert len({trip for trip, _ in drawn}) == 2
    assert drawn - {("A", "P"), ("B", "R")}


def test_observed_congestion_comes_from_the_recorded_times(town):
    fork(town, A={"depart": "8:00", "arrive": "8:02:20"})

    match(town, "--congestion observed")

    assert outcomes(town, "speed_share") == {"A": 0.5, "B": 0.5}


def test_at_the_time_limit_the_exact_method_gives_a_valid_plan_that_is_not_proven(town):
    fork(town)
    people(town, *((f"{node}{number}", node, {}) for node in "AB" for number in range(3)))

    hurried, proven = (match(town, f"--method exact --time-limit {s}") for s in ("0s", "1min"))

    assert (hurried["optimal"], proven["optimal"]) == (False, True)
    assert hurried["driven_km"] > proven["driven_km"]
