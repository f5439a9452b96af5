"""`serve hub`. From H it is 100 s to A, 200 s to B, 300 s to C and 40 s to D."""

import random

import pytest

from tests.service.serving import stepped
from tests.support.grid import Grid
from tests.support.town import DAY

each_way = pytest.mark.parametrize("forgets", [False, True], ids=["one worker", "many workers"])


def hub(town, forgets=False, **options):
    return stepped(town, "hub", forgets, **{"hub": town.point("H"), "radius": "50m", **options})


@each_way
def test_a_pool_closes_on_time_and_people_learn_their_taxi(shared, forgets):
    with hub(shared, forgets) as service:
        for request, door in {"ann": "B", "bob": "C", "cy": "D"}.items():
            service.ask(request, "H", door)
        service.until(299)
        assert set(service.assignments("status", "expected_pickup_at").values()) == {
            ("waiting", 300)
        }

        service.until(300)
        told = ("status", "vehicle", "partners", "dropoff", "promised_dropoff_at")
        assert service.assignments(*told) == {
            "ann": ("accepted", "1", ["bob"], "B", 500),
            "bob": ("accepted", "1", ["ann"], "C", 600),
            "cy": ("accepted", "2", [], "D", 340),
        }
        assert service.stops("1", "kind", "request", "geom", "aboard") == [
            *(("pickup", "ann", "H", 1), ("pickup", "bob", "H", 2)),
            *(("dropoff", "ann", "B", 1), ("dropoff", "bob", "C", 0)),
        ]

        service.until(501)
        assert list(service.assignments("status").values()) == [
            *("dropped_off", "picked_up", "dropped_off")
        ]
        assert service.vehicles("aboard", "geom") == {"1": (1, "B")}
        summary = service.store()
        assert (summary["trips"], summary["rides"], summary["service"]) == (3, 2, service.name)


@each_way
def test_a_full_pool_leaves_early_and_who_cancels_does_not_fill_it(shared, forgets):
    with hub(shared, forgets, max_pool_size=2) as service:
        service.ask("gone", "H", "B")
        service.until(5)
        assert service.cancel("gone")
        service.ask("ann", "H", "B", depart_at=10)
        service.ask("bob", "H", "C", depart_at=20)
        service.ask("cy", "H", "C", depart_at=30)
        for now_s in (6, 20, 300):
            service.until(now_s)

        assert service.assignments("promised_pickup_at", "partners") == {
            **{"gone": (None, None), "ann": (20, ["bob"]), "bob": (20, ["ann"]), "cy": (300, [])}
        }
        assert service.store()["pools"] == 2


@each_way
def test_the_unmatched_roll_over_until_their_limit_or_their_deadline(shared, forgets):
    with hub(shared, forgets, roll_over=1, pool="1min") as service:
        service.ask("ann", "H", "B")
        service.ask("hurried", "H", "D", arrive_by=110)
        service.ask("rushed", "H", "A", depart_at=7, arrive_by=120)
        service.ask("bob", "H", "C", depart_at=70)
        service.ask("lonely", "H", "D", depart_at=70)
        for now_s in (1, 7, 60, 120, 180):
            service.until(now_s)

        assert service.assignments("promised_pickup_at", "partners") == {
            **{"ann": (120, ["bob"]), "hurried": (60, []), "rushed": (7, [])},
            **{"bob": (120, ["ann"]), "lonely": (180, [])},
        }
        assert service.store()["shared_trips"] == 2


def test_what_is_not_for_the_hub_is_refused_at_once(shared):
    with hub(shared) as service:
        service.ask("elsewhere", "A", "B")
        service.ask("nowhere", "H", None, activity="shopping")
        service.ask("past", "H", "B", depart_at=-100, arrive_by=-50)
        service.until(1)

        assert service.assignments("status", "reason") == {
            "elsewhere": ("refused", "not_at_hub"),
            "nowhere": ("refused", "invalid"),
            "past": ("refused", "too_late"),
        }
        assert "no usable request" in shared.error(f"serve store {service.name} --date {DAY}")


def test_a_pool_that_an_outage_has_held_up_leaves_when_it_is_told(shared):
    with hub(shared) as service:
        service.ask("ann", "H", "B")
        service.until(400)

        assert service.assignments("promised_pickup_at") == {"ann": 400}


@each_way
def test_taxis_report(shared, forgets):
    with hub(shared, forgets) as service:
        for request in ("ann", "bob"):
            service.ask(request, "H", "C")
        service.ask("cy", "H", "D")
        service.until(300)
        service.report("1", "no_show", "bob")
        service.report("1", "pickup", "ann")
        service.report("2", "breakdown")
        service.until(310)

        assert service.assignments("status", "reason", "partners") == {
            "ann": ("picked_up", None, []),
            "bob": ("no_show", None, ["ann"]),
            "cy": ("failed", "breakdown", []),
        }
        assert service.stops("1", "kind", "request") == [("dropoff", "ann")]
        service.report("1", "dropoff", "ann")
        service.until(550)
        assert service.assignments("status", "expected_dropoff_at")["ann"] == ("dropped_off", 550)
        assert service.vehicles("status") == {}


def test_verify_faults_a_served_taxi_that_leaves_at_no_pools_end(shared):
    with hub(shared) as service:
        service.ask("ann", "H", "B")
        service.until(300)
        shared.execute(
            "UPDATE ridedb_internal.requests SET state = jsonb_set(state, '{pools,0}',"
            " to_jsonb((state #> '{pools,0}')::float8 - 7)) WHERE service = %s",
            service.name,
        )
        with pytest.raises(AssertionError, match="'pool'"):
            service.store()


def test_observed_congestion_is_refused(shared):
    line = f"serve hub --name x --hub {shared.point('H')} --congestion observed"

    assert "recorded times" in shared.error(line, 2)


def test_a_served_day_is_as_good_as_its_study(town):
    draw = random.Random(3)
    grid = Grid(town, draw)
    options = {"hub": town.point("n0_0"), "max_trips": 3, "max_delay": "40%", "willing": "80%"}
    with stepped(town, "hub", **options, max_walk="10min", congestion="70%") as service:
        for number in range(30):
            more = {"depart_at": draw.randrange(1, 900), "party": draw.choice([1, 1, 2, 4])}
            service.ask(str(number), "n0_0", draw.choice(grid.nodes), **more)
        for now_s in (1, 300, 600, 900):
            service.until(now_s)
        served = service.store()

    studied = town.run(
        f"match hub {service.name}-{DAY} --hub {options['hub']} --max-trips 3 --max-delay 40%"
        " --willing 80% --max-walk 10min --congestion 70%"
    )
    for figure in ("trips", "rides", "shared_trips", "pools", "mean_wait_s"):
        assert served[figure] == pytest.approx(studied[figure])
    assert served["rides"] < 25
