"""Seeded days: a service answers as a replay does, and whatever happens it keeps its word."""

import random

import pytest

from tests.service.serving import fleet
from tests.support.grid import Grid
from tests.support.town import DAY, Town


@pytest.fixture(scope="module")
def grid(server, tmp_path_factory):
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("grid"))
        made = Grid(town, random.Random(1))
        town.load("speeds", "speeds", [{"hour": 10, "share": "80%"}, {"hour": 11, "share": "50%"}])
        yield town, made.nodes


def ask_at_random(service, name, nodes, draw):
    limits = [{}, {}, {"party": 3}, {"max_ride_s": 400}, {"depart_at": service.now_s + 500}]
    service.ask(name, *draw.sample(nodes, 2), **draw.choice(limits))


def test_a_worker_that_forgets_everything_answers_as_a_replay_does(grid):
    town, nodes = grid
    draw = random.Random(2)
    options = {"steps": 0, "stop_time": "15s", "max_wait": "30min", "max_delay": "30min"}
    with fleet(town, dict(zip("abcd", nodes[::6], strict=False)), True, **options) as service:
        for number in range(25):
            service.now_s = 3000 + 47.3 * number
            ask_at_random(service, str(number), nodes, draw)
            service.step()
        served = service.store()
        known = f"to_timestamp({service.zero_s} + 3000 + 47.3 * trip::int)"
    trips = f"{service.name}-{DAY}"
    town.execute(f"UPDATE ridedb.trips SET booked_at = {known} WHERE set_name = %s", trips)
    flags = " ".join(f"--{name.replace('_', '-')} {text}" for name, text in options.items())
    replayed = town.run(f"match fleet {trips} --vehicles {service.name} --live {flags}")

    stops = (
        "SELECT vehicle, kind, trip, date_part('epoch', begin_at) AS s FROM ridedb.vehicle_stops"
    )
    ours, theirs = (
        town.sql(f"{stops} WHERE run_id = %s AND trip IS NOT NULL ORDER BY 1, seq", run["run"])
        for run in (served, replayed)
    )
    assert len(ours) == 50
    assert ours == [each | {"s": pytest.approx(each["s"], abs=0.01)} for each in theirs]


def test_no_yes_is_taken_back_whatever_riders_and_drivers_do(grid):
    town, nodes = grid
    draw, promised = random.Random(0), {}
    cars = {
        name: {"at": draw.choice(nodes), "end": draw.choice([None, nodes[0]])} for name in "abcde"
    }
    with fleet(town, cars, stop_time="5s") as service:
        for number in range(50):
            service.until(3000 + 25 * number)
            service.forgets = draw.random() < 0.15
            ask_at_random(service, str(number), nodes, draw)
            if number % 5 == 4:
                service.cancel(str(draw.randrange(number - 3, number + 1)))
            if number % 7 == 6:
                service.report(
                    draw.choice("abcde"), draw.choice(["off_duty", "on_duty", "breakdown"])
                )
                service.report(draw.choice("abcde"), "on_duty")
            service.step()
            for name, times in service.assignments(
                "promised_pickup_at", "promised_dropoff_at"
            ).items():
                assert promised.setdefault(name, times) == times
        service.until(9000)

        told = service.assignments("status", "reason", "expected_pickup_at", "expected_dropoff_at")
        for name, (status, reason, *times) in told.items():
            if status == "dropped_off":
                assert reason is None
                assert all(own <= most for own, most in zip(times, promised[name], strict=True))
            else:
                yes = promised[name] != (None, None)
                assert status in ("cancelled", "failed" if yes else "refused")
        assert service.store()["served_trips"] > 15
