import pytest

from ridedb.matchers.schedules import plan, sites
from tests.matchers.schedules.diaries import load_days, load_shops, two_shoppers

FORK = """
    A---------B---------C
              |
              D
"""


def match(town, options=""):
    summary = town.run(f"match schedules days {options}")
    assert town.run("verify")["details"] == []
    return summary


def outcomes(town, columns):
    rows = town.sql(
        f"SELECT trip, {columns} FROM ridedb.matches"
        " WHERE run_id = (SELECT max(id) FROM ridedb.runs)"
    )
    return {row.pop("trip"): tuple(row.values()) for row in rows}


def side_trip(town):
    """Ann's 200 s to work take 240 s by way of Bob, who lives up a side street."""
    town.draw(FORK)
    load_days(town, ann="home@A >7:55, 8:00> work@C", bob="home@D >7:57, 8:00> work@C")


def test_another_shop_makes_the_pairs_that_fixed_places_do_not(town):
    two_shoppers(town)

    fixed = match(town, "--alternatives none")
    assert (fixed["pairs"], fixed["moved"], fixed["saved_km"]) == (0, 0, 0)
    assert set(outcomes(town, "reason").values()) == {("no_partner",)}

    free = match(town)
    assert (free["pairs"], free["moved"], free["rides"], free["optimal"]) == (2, 1, 2, True)
    assert (free["solo_km"], free["driven_km"], free["saved_by_moving_km"]) == (4, 2, 0)
    assert free["saved_fuel_l"] == pytest.approx(2 / 7.449)
    assert free["saved_co2_kg"] == pytest.approx(2 / 7.449 * 2.31)


def test_fuel_and_co2_are_options(town):
    two_shoppers(town)

    summary = match(town, "--fuel 10km/l --co2 2kg/l")

    assert (summary["saved_fuel_l"], summary["saved_co2_kg"]) == pytest.approx((0.2, 0.4))


def test_the_detour_limit_is_inclusive(town):
    side_trip(town)

    assert match(town, "--max-detour 19.9%")["pairs"] == 0
    assert match(town, "--max-detour 20%")["pairs"] == 1
    assert outcomes(town, "delay_s, solo_m, cost_share") == {
        "ann-1": (40, 2000, 2000 / 3200),
        "bob-1": (0, 1200, 1200 / 3200),
    }


def test_the_chain_time_caps_the_detour(town):
    side_trip(town)

    assert match(town, "--max-chain-time 239s")["pairs"] == 0
    assert match(town, "--max-chain-time 240s")["pairs"] == 1


def test_congestion_slows_cars(town):
    side_trip(town)

    assert match(town)["driven_hours"] * 3600 == pytest.approx(240)
    assert match(town, "--congestion 50%")["driven_hours"] * 3600 == pytest.approx(480)
    # Both took half as long again as the free streets need.
    assert match(town, "--congestion observed")["driven_hours"] * 3600 == pytest.approx(360)


def test_a_long_stay_cuts_the_day_so_that_its_trips_keep_their_times(town):
    town.draw(FORK)
    load_days(
        town,
        ann="home@A >7:56, 8:00> visit@C >9:30, 9:50> home@A",
        bob="home@A >7:56, 8:00> work@C",
    )

    assert match(town, "--split-after 1h")["pairs"] == 1
    assert match(town, "--split-after 90min")["pairs"] == 0


def test_a_pair_that_adds_distance_is_counted_and_can_be_ruled_out(town):
    town.draw("""
        C---------H-W
                  |
                  |
                  |
                  |
                  D
    """)
    load_days(town, ann="work@C >8:00, 9:00> work@W", bob="work@D >8:00, 9:00> work@W")

    most = match(town)
    assert (most["pairs"], most["pairs_adding_km"], most["saved_km"]) == (1, 1, pytest.approx(-0.3))
    assert match(town, "--min-saving 0m")["pairs"] == 0
    assert match(town, "--min-saving -300m")["pairs"] == 1
    assert match(town, "--objective distance")["pairs"] == 0


def test_a_nearer_shop_alone_is_no_reason_to_move(town):
    town.draw(FORK)
    load_shops(town, B={}, C={})
    load_days(
        town,
        ann="home@A >8:00, 8:04> shop@C >8:20, 8:24> home@A",
        bob="home@A >9:55, 10:00> work@C",
        cat="home@A >9:55, 10:00> work@C",
    )

    summary = match(town, "--objective distance")

    assert (summary["pairs"], summary["moved"], summary["saved_by_moving_km"]) == (1, 0, 0)


def test_nobody_moves_for_a_pair_that_works_as_it_is(town):
    town.draw(FORK)
    load_shops(town, B={}, C={}, D={})
    day = "home@A >8:00, 8:04> shop@C >8:20, 8:24> home@A"
    load_days(town, ann=day, bob=day)

    assert match(town, "--alternatives all")["moved"] == 0
    shortest = match(town, "--objective distance")
    assert (shortest["moved"], shortest["saved_by_moving_km"], shortest["saved_km"]) == (2, 4, 6)
    assert "which with their changes of place saves 6.0 km" in town.invoke("show").stdout


def test_trips_that_only_touch_or_have_no_length_do_not_pair(town):
    town.draw(FORK)
    load_days(
        town,
        ann="work@A >8:00, 8:01:40> work@B",
        bob="work@B >8:01:40, 8:03:20> work@C",
        cat="work@B >8:00, 8:05> work@B",
    )

    assert match(town)["pairs"] == 0
    assert outcomes(town, "reason")["cat-1"] == ("no_length",)


def test_the_third_of_three_is_told_that_the_partner_was_taken(town):
    town.draw(FORK)
    load_days(town, **dict.fromkeys(["ann", "bob", "cat"], "home@A >7:55, 8:00> work@C"))

    match(town)

    assert sorted(outcomes(town, "coalesce(reason, '')").values()) == [
        ("",),
        ("",),
        ("partner_taken",),
    ]


def test_other_modes_do_not_count_and_pin_their_ends(town):
    two_shoppers(town)
    load_days(
        town,
        "--replace",
        ann="home@A >8:00, 8:02> shop@B >8:20 by car, 8:22> home@A by bus",
        bob="home@A >8:00, 8:02> shop@C >8:20 by taxi, 8:22> home@A by bus",
    )

    by_car = match(town)
    assert (by_car["trips"], by_car["pairs"]) == (2, 0)
    assert match(town, "--modes taxi")["trips"] == 1
    assert match(town, "--modes all")["pairs"] == 2
    assert "bus, car, taxi" in town.error("match schedules days --modes tram")


@pytest.mark.parametrize(
    ("options", "pairs"),
    [
        ("--alternatives popular --max-places 1", 2),
        ("--alternatives liked --max-places 1", 0),
        ("--alternatives liked --max-places 2", 2),
    ],
)
def test_the_ranking_comes_before_the_window(town, options, pairs):
    town.draw("""
        B---------A-----------------------------Y
                  |
                  |
                  |
                  |
                  |
                  |
                  |
                  |
                  |
                  C
    """)
    load_shops(
        town,
        B={"visits": 9, "likes": 2},
        C={"visits": 1, "likes": 1},
        Y={"visits": 5, "likes": 9},
    )
    load_days(
        town,
        ann="home@A >8:00, 8:02> shop@B >8:20, 8:22> home@A",
        bob="home@A >8:00, 8:02> shop@C >8:20, 8:22> home@A",
    )

    assert match(town, options)["pairs"] == pairs


def test_a_ranking_without_its_data_is_an_error_and_stores_nothing(town):
    two_shoppers(town)

    assert "no place has any" in town.error("match schedules days --alternatives popular")
    assert town.run("runs") == []


def test_a_sample_is_of_whole_days(town):
    two_shoppers(town)

    people = set()
    for seed in range(6):
        assert town.run(f"match schedules days --sample 1 --seed {seed}")["trips"] == 2
        people |= set(outcomes(town, "person").values())

    assert people == {("ann",), ("bob",)}


def test_without_time_the_plan_is_valid_but_not_called_optimal(town):
    two_shoppers(town)

    hurried = match(town, "--time-limit 0s")

    assert (hurried["pairs"], hurried["optimal"], hurried["gap"]) == (0, False, 1)


def test_with_places_left_out_nothing_is_called_proven(town, monkeypatch):
    two_shoppers(town)
    monkeypatch.setattr(sites, "MOST_TRIPS", 0)
    monkeypatch.setattr(sites, "MOST_TRIPS_EACH", 1)

    summary = match(town, "--alternatives all")

    assert (summary["pairs"], summary["optimal"], summary["gap"]) == (0, False, None)
    assert "keeps its first 0 alternatives" in town.invoke("match schedules days").stderr


def test_with_partners_left_out_nothing_is_called_proven(town, monkeypatch):
    town.draw(FORK)
    load_days(town, **dict.fromkeys("abcd", "home@A >7:55, 8:00> work@C"))
    assert match(town)["candidate_pairs"] == 6
    monkeypatch.setattr(plan, "MOST_PAIRS", 4)

    summary = match(town)

    assert (summary["candidate_pairs"], summary["optimal"], summary["gap"]) == (3, False, None)


def test_an_unknown_set_gets_the_nearest(town):
    two_shoppers(town)

    assert "'days'" in town.error("match schedules dais")
    assert "5min" in town.error("match schedules days --split-after 60", exit_code=2)


def test_only_cars_and_taxis_count_under_their_usual_names(town):
    families = {
        "car": ["vehicle driver", "car_passenger", "passenger", "drive-alone", "ride"],
        "taxi": ["taxi passenger", "ride_hail", "ride-hailing"],
    }
    families["car"] += ["suv", "minivan", "pickup truck", "pick-up", "car/van", "cardriver", "sov"]
    families["car"] += ["drivealonefree", "shared2pay", "shared ride 3+", "sr3p", "hov2", "da_gp"]
    families["taxi"] += ["tnc_single", "tnc_shared", "taxicab"]
    others = ["bus_passenger", "ferry passenger", "motorcycle_driver", "moped driver", "cable-car"]
    others += ["drive_loc", "pnr_set", "park and ride", "tnc_transit", "shared bike", "walk", "7"]
    others += ["shared micromobility", "bus pass"]
    expected = {mode: family for family, modes in families.items() for mode in modes}
    expected |= {mode: mode for mode in others}

    found = town.sql(
        "SELECT mode, ridedb_internal.mode_family(mode) FROM unnest(%s::text[]) AS mode",
        [*expected],
    )

    assert {row["mode"]: row["mode_family"] for row in found} == expected
