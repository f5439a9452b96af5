import signal

import pytest

from ridedb.matchers.hub import dispatch
from tests.matchers.hub.taxis import clock, last, load_trips, match
from tests.support.town import offset


@pytest.fixture
def street(town):
    """A and B lie on one way. D is 200 m off it, and C the other way."""
    town.draw("""
        H---------A---------B
        |         |
        C         D
    """)
    return town


def test_a_stop_on_the_way_shares_and_everyone_else_has_a_reason(street):
    load_trips(
        street, "A", "B", "C", "H", ("B", {"party": 6}), ("B", {"party": 3}), ("D", {"party": 3})
    )

    summary = match(street, "--max-walk 0min")

    reasons = last(street, "matches", "reason")
    assert reasons[2:5] == ["no_partner", "no_length", "no_room"]
    assert (summary["rides"], summary["trip_reduction"]) == (5, pytest.approx(2 / 7))
    assert 0 < summary["screened_share"] < 1
    assert last(street, "pools", f"trips, taxis, {clock('at_hub')}") == [(7, 5, "10:05:00")]
    assert match(street, "--max-walk 0min --seats 2")["rides"] == 6


def test_a_walk_makes_a_pair_and_is_a_leg(street):
    load_trips(street, "D", "B")
    quick = "--walk-speed 24km/h"  # 200 m in 30 s, where the taxi needs 20 s

    assert match(street, f"{quick} --max-walk 199m")["rides"] == 2
    assert match(street, f"{quick} --max-delay 9s")["rides"] == 2
    assert match(street, f"{quick} --max-walk 30s --max-delay 10s")["rides"] == 1
    assert last(street, "legs", f"trip, mode, distance_m, {clock('arrive_at')}") == [
        ("1", "ride", 1000, "10:06:40"),
        ("1", "walk", 200, "10:07:10"),
        ("2", "ride", 2000, "10:08:20"),
    ]
    assert last(street, "matches", "delay_s") == pytest.approx([10, 0])
    assert last(street, "walk_areas", "trip, max_walk_m") == [("1", 200), ("2", 200)]


def test_a_row_s_own_limits_override_the_options(street):
    load_trips(street, "D", ("B", {"max_delay": "20%"}))
    assert match(street)["rides"] == 1
    load_trips(street, ("D", {"max_walk": "0m"}), ("B", {"max_delay": "39s"}))
    assert match(street, "--max-delay 10min")["rides"] == 1  # B first, and back to D
    assert last(street, "matches", "delay_s") == pytest.approx([200, 0])


def test_congestion_is_observed_pool_by_pool(street):
    def pool(depart, *arrivals):
        return [
            (door, {"depart": depart, "arrive": at})
            for door, at in zip("DB", arrivals, strict=True)
        ]

    load_trips(
        street, *pool("10:00", "10:02", ""), *pool("11:00", "11:04", ""), *pool("12:00", "", "")
    )
    limits = "--max-walk 0m --max-delay 1min"  # the side trip to D takes 40 s in free flow

    assert match(street, limits)["rides"] == 3
    assert match(street, f"{limits} --congestion 50%")["rides"] == 6
    assert match(street, f"{limits} --congestion observed")["rides"] == 4
    assert last(street, "pools", "speed_share") == pytest.approx([1, 0.5, 0.75])


def test_pools_count_from_midnight_and_close_early_when_full(street):
    times = ["9:59:59", "10:00", "10:01", "10:02", "10:04:59", "10:04:59", "10:05", "23:59"]
    load_trips(street, *(("B", {"depart": each}) for each in times))

    def pools(options):
        match(street, options)
        return last(street, "pools", f"{clock('at_hub')}, trips")

    assert pools("") == [("10:00:00", 1), ("10:05:00", 5), ("10:10:00", 1), ("00:00:00", 1)]
    assert pools("--pool 7h") == [("14:00:00", 7), ("00:00:00", 1)]
    assert pools("--max-pool-size 3")[1:3] == [("10:02:00", 3), ("10:05:00", 2)]
    samples = {tuple(pools(f"--sample 2 --seed {seed}")) for seed in range(3)}
    assert len(samples) > 1
    assert {len(sample) for sample in samples} == {2}


def test_the_unmatched_roll_over_but_not_through_a_lull(street):
    departures = [("A", "10:01"), ("C", "10:06"), ("B", "10:11"), ("C", "11:00")]
    load_trips(street, *((door, {"depart": at}) for door, at in departures))

    assert match(street, "--roll-over 1")["rides"] == 4
    assert match(street, "--roll-over 3")["rides"] == 3
    assert last(street, "matches", clock("depart_at")) == ["10:15:00"] * 3 + ["11:05:00"]
    assert last(street, "pools", "trips, rolled_over") == [(0, 1), (0, 2), (3, 0), (1, 0)]
    assert [match(street, f"--roll-over {pools}")["gap"] for pools in (0, 1)] == [0, None]


def test_ctrl_c_keeps_the_pairs_found_so_far(street, monkeypatch, ctrl_c_interrupts):
    load_trips(street, *"AB" * 6)
    prepare = dispatch._Round

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return prepare(*arguments)

    monkeypatch.setattr(dispatch, "_Round", interrupted)
    summary = match(street, "--max-trips 4")

    assert (summary["rides"], summary["optimal"]) == (6, False)


def test_only_the_willing_share_and_taxis_take_up_to_four(street):
    load_trips(street, *"AB" * 6)

    assert [match(street, f"--max-trips {most}")["rides"] for most in (1, 3, 4)] == [12, 4, 3]
    summary = match(street, "--willing 50%")
    unwilling = last(street, "matches", "reason").count("unwilling")
    assert 2 < unwilling < 10
    assert summary["rides"] == 12 - (12 - unwilling) // 2
    hurried = match(street, "--max-trips 4 --time-limit 0s")
    assert (hurried["rides"], hurried["optimal"], hurried["gap"]) == (6, False, 0.5)


@pytest.mark.parametrize("objective", ["taxis", "time"])
@pytest.mark.parametrize("too_large", ["taxis.routes._FEW_HOPS", "taxis.fleet._MOMENT_S"])
def test_a_pool_too_large_for_its_time_is_paired_greedily(
    street, monkeypatch, too_large, objective
):
    load_trips(street, *"AB" * 6)
    monkeypatch.setattr(f"ridedb.solvers.{too_large}", 0)

    hurried = match(street, f"--objective {objective} --time-limit 0s")

    assert (hurried["rides"], hurried["optimal"]) == (6, False)


def test_the_least_driving_can_take_more_taxis(street):
    load_trips(street, "C", "A")
    limits = "--max-walk 0m --max-delay 5min"

    assert match(street, limits)["rides"] == 1
    assert match(street, f"{limits} --objective time")["rides"] == 2
    assert last(street, "matches", "reason") == ["partner_taken"] * 2


def test_to_the_hub_people_walk_first_and_arrive_as_their_pool_opens(street):
    by_departure = ("B", {"arrive": "", "depart": "9:58"})
    load_trips(street, "D", by_departure, ("A", {"arrive": "10:05"}), to_hub=True)
    limits = "--to-hub --walk-speed 24km/h"

    assert match(street, limits)["rides"] == 2
    assert last(street, "legs", f"mode, {clock('depart_at')}, {clock('arrive_at')}")[1:] == [
        ("walk", "09:57:50", "09:58:20"),
        ("ride", "09:58:20", "10:00:00"),
        ("ride", "09:56:40", "10:00:00"),
    ]
    assert match(street, f"{limits} --roll-over 1 --max-trips 3")["rides"] == 1


def test_trips_that_cannot_be_pooled_do_not_stop_a_run(town):
    town.draw("H---A---B  I-J")
    activity = {"destination_lon": "", "destination_lat": "", "activity": "eat"}
    load_trips(town, "A", "I", ("B", {"depart": ""}), ("B", activity))

    done = town.invoke(f"match hub taxis --hub {town.point('H')}")

    assert "2 of 2 trips share" in done.stdout
    assert "2 of the trips at the hub" in done.stderr


def test_a_hub_without_streets_or_trips_says_how_far_they_are(street):
    load_trips(street, "B")

    def error(point, options=""):
        return street.error(f"match hub taxis --hub {point} {options}")

    far = "{},{}".format(*offset(-3000, 0))
    assert "3.0 km from the nearest street" in error(far)
    assert "the nearest starts 3.0 km away" in error(far, "--max-snap 4km")
    assert street.run(f"match hub taxis --hub {far} --max-snap 4km --radius 4km")["trips"] == 1
    assert "add --to-hub" in error(street.point("B"))
    assert "these have none" in error(street.point("H"), "--congestion observed")
    load_trips(street, ("B", {"depart": ""}))
    assert "lack a departure" in error(street.point("H"))
