"""`load speeds`, and `route` with them."""

import pytest

import ridedb
from tests.matchers.trips.asked import load
from tests.support.town import DAY


def stored(town):
    return {(r["day"], r["hour"]): r["share"] for r in town.sql("TABLE ridedb.speeds")}


def speeds(town, *rows):
    names = ("hour", "share", "day")
    return town.load("speeds", "speeds", [dict(zip(names, row, strict=False)) for row in rows])


def test_hours_shares_and_days_are_read_as_people_write_them(town):
    speeds(town, ("08:00", "80%", "Sat"), (8, "40%"), ("5pm", 0.5, "Mon-Tue"), (0, "120 %", 7))
    every_day = {(day, 8): 0.4 for day in range(1, 8)}
    assert stored(town) == every_day | {(6, 8): 0.8, (1, 17): 0.5, (2, 17): 0.5, (7, 0): 1.2}

    speeds(town, (7, 90, "Mon"), (8, 2, "Mon"))
    assert stored(town) == {(1, 7): 0.9, (1, 8): 0.02}


def test_rows_that_cannot_be_used_are_set_aside(town):
    bad = [(24, "50%"), ("8:30", "50%"), (9, "0%"), (9, "30km/h"), (9, "50%", 0), (8, "41%")]
    loaded = speeds(town, (8, "40%"), *bad)

    assert (loaded["loaded"], loaded["rejected"], len(loaded["reasons"])) == (1, 6, 4)
    assert "hour" in town.error(f"load speeds {town.write('none.csv', [{'hour': 25, 'share': 1}])}")
    assert set(stored(town).values()) == {0.4}
    assert "either FILE or --from" in town.error("load speeds", 2)


def test_speeds_are_measured_from_recorded_times(town):
    town.draw("A---------B")
    recorded = {"8:00": "8:03:20", "8:10": "8:14:10", "8:20": "23:59:00", "9:00": "9:02:05"}
    load(town, **{at: (f"A>B {at}", {"arrive": f"{DAY} {end}"}) for at, end in recorded.items()})

    assert town.run("load speeds --from asked")["loaded"] == 4
    assert stored(town) == pytest.approx(
        {(day, hour): share for day in range(1, 8) for hour, share in ((8, 0.4), (9, 0.8))}
    )
    assert ridedb.connect(town.database.target).load("speeds", from_="asked")["loaded"] == 4
    load(town, untimed="A>B 8:00")
    assert "No trip of 'asked'" in town.error("load speeds --from asked")


def test_a_route_changes_speed_on_the_hour_or_says_that_it_is_free_flow(town):
    town.draw("A---------B")
    speeds(town, (8, "50%", "Tue"))
    route = f"route --from {town.point('A')} --to {town.point('B')}"

    def seconds(options):
        return town.run(f"{route} {options}")["seconds"]

    assert seconds(f"--at '{DAY} 07:59'") == pytest.approx(60 + 40 / 0.5)
    assert seconds(f"--at 08:10 --date {DAY}") == pytest.approx(200)
    assert seconds("--at 08:10 --date 2026-03-11") == seconds("") == pytest.approx(100)
    assert seconds(f"--at '{DAY} 08:10' --mode walk") == pytest.approx(720)
    assert "free-flow" in town.invoke(route).stdout
    assert "free-flow" not in town.invoke(f"{route} --at '{DAY} 08:10'").stdout
    assert town.run("delete speeds --yes") == {"deleted_speeds": 1}
    assert seconds(f"--at '{DAY} 08:10'") == pytest.approx(100)
