"""Requests that must arrive by a time. The 08:00 car gets h to g's door at 08:04:24."""

import pytest

from tests.support.damage import unnoticed, with_option
from tests.support.near_misses import check_near_misses
from tests.support.town import DAY

CLOCK = "to_char({0} AT TIME ZONE 'Europe/Berlin', 'Dy HH24:MI:SS') AS {0}"
TIMES = (
    f"SELECT trip, {CLOCK.format('depart_at')}, {CLOCK.format('arrive_at')}, round(delay_s)"
    " FROM ridedb.matches WHERE run_id = (SELECT max(id) FROM ridedb.runs)"
)


def due(seats, /, name, by, depart="", column="arrive_by", **more):
    depart = depart and f"{DAY} {depart}"
    return seats.request(name, "h", depart, place="gym-g", **{column: f"{DAY} {by}"}, **more)


def times(seats):
    return {row.pop("trip"): tuple(row.values()) for row in seats.town.sql(TIMES)}


def test_the_door_is_reached_in_time_and_at_most_the_delay_early(seats):
    requests = [
        due(seats, "just", "08:04:25"),
        due(seats, "still walking", "08:04:23"),
        due(seats, "early", "08:14:23", column="arrive"),
        due(seats, "too early", "08:14:25"),
        due(seats, "patient", "08:30", max_delay="26min"),
        due(seats, "both", "09:00", "08:05"),
        due(seats, "both but late", "08:04:23", "08:00"),
        due(seats, "recorded", "08:01", "08:00", column="arrive"),
    ]
    seats.load([seats.offer("o")], requests)

    matched = seats.suggested("--alternatives none --max-delay 10min")

    assert set(matched) == {"just", "early", "patient", "both", "recorded"}
    found = times(seats)
    assert found["early"] == ("Tue 07:58:16", "Tue 08:04:24", 599)
    assert found["both"] == ("Tue 07:58:16", "Tue 08:04:24", 260)
    assert found["too early"] == ("Tue 08:12:25", None, 0)
    assert "before their deadline" in seats.town.run("explain early")["text"]


def test_the_last_car_in_time_is_the_best_and_a_requests_seats_change_nothing(seats):
    offers = [seats.offer(at, depart=f"{DAY} {at}") for at in ("07:30", "08:00", "08:30")]
    seats.load(offers, [due(seats, f"car of {n}", "08:20", seats=n) for n in (0, 9)])

    found = seats.suggested("--alternatives none --allocate")

    assert list(found.values()) == [["08:00>gym-g", "07:30>gym-g"]] * 2


def test_a_far_place_takes_an_earlier_departure_of_a_weekly_offer(seats):
    seats.load([seats.offer("o", days="Tue")], [due(seats, "r", "08:05")])

    assert seats.suggested() == {"r": ["o>gym-g"]}
    seats.match("--max-delay 168h")

    stored = f"SELECT place, {CLOCK.format('pickup_at')}, delay_s FROM ridedb.suggestions"
    found = seats.town.sql(f"{stored} WHERE run_id = 2 ORDER BY rank")
    assert [(row["place"], round(row["delay_s"])) for row in found] == [
        ("gym-g", 36),
        ("gym-k", 7 * 86400 - 44),
    ]


def test_explain_tells_too_late_from_too_early(seats):
    requests = [
        due(seats, "late", "08:02:24"),
        due(seats, "both", "08:02:24", "08:00"),
        due(seats, "early", "10:04:24"),
    ]
    seats.load([seats.offer("o")], requests)
    seats.match("--alternatives none")

    seen = check_near_misses(seats.town.database)

    assert (seen["out_of_reach"], seen["max_delay"]) == (2, 1)
    for trip in ("late", "both"):
        assert "2 min after their deadline" in seats.town.run(f"explain {trip}")["text"]


def test_verify_notices_a_late_arrival(seats):
    seats.load([seats.offer("o")], [due(seats, "r", "08:05"), due(seats, "s", "08:05", "08:00")])
    seats.match("--alternatives none")
    late = "UPDATE ridedb.matches SET arrive_at = arrive_at + interval '{}' WHERE trip = '{}'"

    assert not unnoticed(
        seats.town,
        [
            ("deadline", late.format("37 s", "r")),
            ("deadline", late.format("37 s", "s")),
            ("delay", late.format("9 s", "r")),
            ("delay", with_option("max_delay", "35s")),
        ],
    )
    seats.town.execute("UPDATE ridedb.suggestions SET dropoff_at = dropoff_at + interval '4 min'")
    assert "Suggestion 1 arrives after their deadline" in seats.town.invoke("verify").stdout


def test_the_live_question_needs_one_time_and_both_in_order(seats):
    seats.load([seats.offer("o")], [due(seats, "r", "08:05")])
    ask = (
        "SELECT delay_s FROM ridedb.find_offers('offers', ST_Point(%s), %s, 'gym-g',"
        " arrive_by => %s)"
    )

    def asked(*moments):
        given = (f"'{DAY} {each}+01'" if each else "NULL" for each in moments)
        return [row["delay_s"] for row in seats.town.sql(ask % (seats.town.point("h"), *given))]

    assert asked(None, "08:05") == pytest.approx([36], abs=0.01)
    with pytest.raises(Exception, match="needs a time"):
        asked(None, None)
    with pytest.raises(Exception, match="run backwards"):
        asked("08:06", "08:05")
