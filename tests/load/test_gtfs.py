from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.support.feeds import EVERY_DAY, feed_files, write_feed
from tests.support.town import offset

STOPS = {"A": offset(0, 0), "B": offset(1000, 0), "C": offset(4000, 0)}
BERLIN = ZoneInfo("Europe/Berlin")


def command(town, trips, **more):
    return f"load gtfs {write_feed(town.folder / 'buses.zip', feed_files(STOPS, trips) | more)}"


def departures(town, start, end):
    """Local times at which vehicles that are under way between two times left their first stop."""
    window = [
        datetime.fromisoformat(each).replace(tzinfo=BERLIN).timestamp() for each in (start, end)
    ]
    found = town.sql(
        "SELECT zero_s + depart_s[1] AS at FROM ridedb_internal.vehicles_between(%s, %s)"
        " JOIN ridedb_internal.feed_trips USING (feed_id, trip) ORDER BY 1",
        *window,
    )
    return [f"{datetime.fromtimestamp(row['at'], BERLIN):%d %H:%M%z}" for row in found]


def test_calendar_and_its_exceptions_decide_the_dates(town):
    line = command(
        town,
        {"1": "A 08:00, C 08:10"},
        calendar=[EVERY_DAY | {"saturday": 0, "sunday": 0, "start_date": "20260307"}],
        calendar_dates=[
            {"service_id": "all", "date": "20260309", "exception_type": 2},
            {"service_id": "all", "date": "20260314", "exception_type": 1},
        ],
    )
    loaded = {day: town.run(f"{line} --date 2026-03-{day:02}") for day in (9, 10, 14, 15)}

    assert [each["trips_on_date"] for each in loaded.values()] == [0, 1, 1, 0]
    assert (loaded[9]["first_date"], loaded[9]["last_date"]) == ("2026-03-10", "2026-12-31")
    assert "2026-03-10 to 2026-12-31" in town.invoke(f"{line} --date 2027-01-01").stderr


def test_times_count_from_noon_less_twelve_hours(town):
    town.run(command(town, {"early": "A 01:00, B 01:10", "late": "A 26:30, B 26:40"}))

    assert departures(town, "2026-03-10 00:00", "2026-03-10 06:00") == [
        "10 01:00+0100",
        "10 02:30+0100",
    ]
    assert departures(town, "2026-03-28 23:00", "2026-03-29 06:00") == [
        "29 00:00+0100",
        "29 03:30+0200",
    ]
    assert departures(town, "2026-10-25 00:00", "2026-10-25 06:00") == [
        "25 02:00+0200",
        "25 02:30+0200",
    ]


def test_frequencies_replace_the_trips_own_times(town):
    every = {"trip_id": "1", "start_time": "6:00:00", "end_time": "7:00:00", "headway_secs": 1800}
    line = command(town, {"1": "A 12:00, C 12:10"}, frequencies=[every])

    assert town.run(f"{line} --date 2026-03-10")["departures_on_date"] == 2
    assert departures(town, "2026-03-10 00:00", "2026-03-10 23:00") == [
        "10 06:00+0100",
        "10 06:30+0100",
    ]


def test_blank_times_go_by_distance_and_a_clock_may_wrap_at_midnight(town):
    files = feed_files(STOPS, {"1": "A 23:50, B, C 00:10", "2": "A 00:00, B, C 00:20"})
    for call, along in zip(files["stop_times"][3:], (0, 3, 4), strict=True):
        call["shape_dist_traveled"] = along
    files["stop_times"].reverse()
    town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files, 'inner/')}")

    found = town.sql("SELECT arrive_s FROM ridedb_internal.feed_trips ORDER BY trip")
    assert [row["arrive_s"] for row in found] == [[85800, 86100, 87000], [0, 900, 1200]]


def test_a_stations_transfers_hold_for_its_stops_unless_they_have_their_own(town):
    files = feed_files(STOPS | {"S": STOPS["A"]}, {"1": "A 08:00, B 08:05, C 08:10"})
    files["stops"][0]["parent_station"] = files["stops"][1]["parent_station"] = "S"
    files["transfers"] = [
        {"from_stop_id": "A", "to_stop_id": "B", "transfer_type": 3},
        {"from_stop_id": "S", "to_stop_id": "S", "transfer_type": 2, "min_transfer_time": 240},
        {"from_stop_id": "C", "to_stop_id": "C", "transfer_type": 1},
        {"from_stop_id": "B", "to_stop_id": "C", "transfer_type": 0},
    ]
    town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files)}")

    found = town.sql("SELECT * FROM ridedb_internal.feed_transfers WHERE NOT is_untimed")
    assert {(row["from_stop"], row["to_stop"]): row["seconds"] for row in found} == {
        **{(0, 0): 240, (0, 1): None, (1, 0): 240, (1, 1): 240, (2, 2): 0}
    }


def test_a_platforms_own_transfer_lifts_its_stations_ban(town):
    files = feed_files(STOPS | {"S": STOPS["A"], "Z": STOPS["A"]}, {"1": "A 08:00, B 08:05"})
    a, b, _, station, boarding_area = files["stops"]
    a["parent_station"] = b["parent_station"] = "S"
    station["location_type"] = 1
    boarding_area |= {"location_type": 4, "parent_station": "A"}
    files["transfers"] = [
        {"from_stop_id": "A", "to_stop_id": "A", "transfer_type": 0, "min_transfer_time": 90},
        {"from_stop_id": "A", "to_stop_id": "B", "transfer_type": 0, "min_transfer_time": 0},
        {"from_stop_id": "S", "to_stop_id": "S", "transfer_type": 3},
    ]
    town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files)}")

    found = town.sql("SELECT * FROM ridedb_internal.feed_transfers")
    assert {tuple(row.values())[1:] for row in found} == {
        *[(0, 0, 90, False), (0, 1, 0, True), (1, 0, None, False), (1, 1, None, False)]
    }


def test_too_many_trips_with_rules_of_their_own_are_warned_of(town, monkeypatch):
    monkeypatch.setattr("ridedb.load.gtfs.transfers._MOST_TRIP_BERTHS", 1)
    files = feed_files(STOPS, {"1": "A 08:00, B 08:05", "2": "B 08:06, C 08:10"})
    rule = {"from_stop_id": "B", "to_stop_id": "B", "transfer_type": 1}
    files["transfers"] = [rule | {"from_trip_id": 1, "to_trip_id": 2}]

    result = town.invoke(f"load gtfs {write_feed(town.folder / 'feed.zip', files)}")

    assert "1 rules for particular trips are not used" in result.stderr


def test_ids_and_names_are_any_text(town):
    points = dict(zip(["NA", "-", "NULL"], STOPS.values(), strict=True))
    files = feed_files(points, {"NA": "NA 08:00, - 08:05, NULL 08:10"})
    files["stops"][0]["stop_name"], files["stops"][2]["stop_name"] = "NA", "Total"
    files["stop_times"][0]["pickup_type"] = "NA"
    files["transfers"] = [
        {"from_stop_id": "NA", "to_stop_id": "-", "transfer_type": 1, "to_route_id": "N/A"},
        {"from_stop_id": "-", "to_stop_id": "NA", "transfer_type": 3, "to_route_id": "NA"},
    ]
    town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files)} --strict")

    names = town.sql("SELECT name FROM ridedb_internal.feed_stops ORDER BY seq")
    assert [row["name"] for row in names] == ["NA", "Stop -", "Total"]
    assert town.sql("SELECT trip, line, stops FROM ridedb_internal.feed_trips") == [
        {"trip": "NA", "line": "bus NA", "stops": [0, 1, 2]}
    ]
    transfers = town.sql("SELECT seconds FROM ridedb_internal.feed_transfers ORDER BY 1")
    assert transfers == [{"seconds": 0}, {"seconds": None}]


def test_calls_on_demand_are_passed_over_and_are_no_fault(town):
    files = feed_files(STOPS, {"fixed": "A 08:00, B, B, C 08:10", "flexible": "A, B"})
    calls = files["stop_times"]
    for call in (calls[1], calls[2], calls[4], calls[5]):
        call |= {"start_pickup_drop_off_window": "8:00:00", "end_pickup_drop_off_window": "9:00:00"}
    calls[2] |= {"stop_id": "", "location_id": "area"}

    town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files)} --strict")

    found = town.sql("SELECT trip, arrive_s FROM ridedb_internal.feed_trips")
    assert found == [{"trip": "fixed", "arrive_s": [28800, 29400]}]


def test_the_zone_cet_has_summer_time(town):
    town.run(command(town, {"1": "A 08:00, B 08:05"}, agency=[{"agency_timezone": "CET"}]))

    assert departures(town, "2026-07-01 00:00", "2026-07-01 23:00") == ["01 08:00+0200"]


def test_dates_that_a_spreadsheet_respelt_are_read_unless_ambiguous(town):
    def line(first, last):
        calendar = [EVERY_DAY | {"start_date": first, "end_date": last}]
        return command(town, {"1": "A 08:00, B 08:05"}, calendar=calendar) + " --replace"

    for first, last in (("02.03.2026", "3/25/2026"), ("20260302.0", "2026-03-25")):
        loaded = town.run(line(first, last))
        assert (loaded["first_date"], loaded["last_date"]) == ("2026-03-02", "2026-03-25")
    assert "start_date is not a date like 20260310" in town.error(line("03/04/2026", "99991231"))


def test_what_cannot_be_used_is_set_aside_with_its_reason(town):
    trips = {"good": "A 08:00, X 08:02, B 08:05", "back": "A 09:00, B 08:00", "short": "A 08:00"}
    line = command(town, trips | {"open": "A 08:00, B 08:05, C"})

    assert "--strict" in town.error(f"{line} --strict")
    assert not town.sql("SELECT FROM ridedb_internal.feeds")
    loaded = town.run(line)
    assert (loaded["loaded"], loaded["rejected"]) == (2, 4)
    assert set(loaded["reasons"]) == {
        "stop_id has no usable row in stops.txt",
        "its times run backwards",
        "it has fewer than two stop times",
        "no time comes before or after it",
    }


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"calendar": []}, "calendar.txt or calendar_dates.txt"),
        ({"stop_times": []}, "stop_times.txt"),
        ({"agency": [{"agency_name": "B", "agency_timezone": "Mars"}]}, "line 2: agency_timezone"),
        ({"calendar": [EVERY_DAY | {"end_date": "20250101"}]}, "runs on any date"),
        (
            {
                "frequencies": [
                    {"trip_id": 1, "start_time": f"{n}:00", "end_time": "160:00", "headway_secs": 1}
                    for n in range(10)
                ]
            },
            "past a limit",
        ),
    ],
)
def test_a_broken_feed_is_refused(town, change, said):
    assert said in town.error(command(town, {"1": "A 08:00, B 08:05"}, **change))


def test_feeds_stand_side_by_side_and_none_is_overwritten_unasked(town):
    town.run(command(town, {"1": "A 08:00, B 08:05"}))
    other = command(town, {"1": "A 09:00, B 09:05"})
    day = ("2026-03-10 00:00", "2026-03-10 23:00")

    assert "--replace" in town.error(other)
    town.run(f"{other} --name trams")
    assert departures(town, *day) == ["10 08:00+0100", "10 09:00+0100"]
    town.run("delete feed trams --yes")
    assert departures(town, *day) == ["10 08:00+0100"]
    town.run(f"{other} --replace")
    assert departures(town, *day) == ["10 09:00+0100"]
    assert "'buses'" in town.error("delete feed trams --yes")


def test_a_made_up_town_has_a_feed_that_loads_whole(town):
    made = town.run(f"generate town {town.folder}/town.osm.pbf --size 2km")
    loaded = town.run(f"load gtfs {made['files'][1]} --strict --date 2026-03-10")

    assert loaded["timezone"] == "Europe/London"
    assert loaded["trips"] > loaded["trips_on_date"] > 500


@pytest.mark.parametrize(
    ("file", "day", "trips"),
    [
        ("newport/gtfs.zip", "2023-06-13", 1343),
        ("porto-alegre/gtfs-eptc.zip", "2019-04-16", 2374),
        ("gtfs-quirks/warsaw-nested.zip", "2020-04-07", 56),
    ],
)
def test_real_feeds_run_their_trips(town, data, file, day, trips):
    assert town.run(f"load gtfs {data / file} --date {day}")["trips_on_date"] == trips


def test_a_stop_and_a_trip_may_be_called_sum(town):
    files = feed_files({"A": STOPS["A"], "SUM": STOPS["B"]}, {"Total": "A 08:00, SUM 08:10"})

    loaded = town.run(f"load gtfs {write_feed(town.folder / 'f.zip', files)} --strict")

    assert (loaded["trips"], loaded["stops"]) == (1, 2)


@pytest.mark.parametrize(
    "optional",
    [
        {"transfers": [{"from_stop_id": "X", "to_stop_id": "A", "transfer_type": 1}]},
        {
            "frequencies": [
                {"trip_id": "X", "start_time": "8:00", "end_time": "9:00", "headway_secs": 60}
            ]
        },
        {"calendar_dates": [{"service_id": "all", "date": "soon", "exception_type": 1}]},
        {
            "calendar": [EVERY_DAY | {"end_date": "never"}],
            "calendar_dates": [{"service_id": "all", "date": "20260310", "exception_type": 1}],
        },
    ],
)
def test_an_optional_file_without_a_usable_row_refuses_the_feed_only_if_strict(town, optional):
    line = command(town, {"1": "A 08:00, C 08:10"}, **optional)

    assert "--strict refuses" in town.error(f"{line} --strict")
    loaded = town.run(f"{line} --date 2026-03-10")
    assert (loaded["trips_on_date"], loaded["rejected"]) == (1, 1)
