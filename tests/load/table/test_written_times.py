"""Times as offices write them, through the loaders: AM/PM columns, windows, nights and slips."""

import io
import sqlite3
from datetime import datetime

import geopandas
import openpyxl
import pytest

from ridedb.load.options import TimeOptions
from ridedb.load.table import Clock, Layout
from ridedb.load.trips import _TRIPS, _times
from ridedb.messages.errors import RidedbError
from ridedb.options import quantities
from tests.support.tables import set_aside

BERLIN = quantities.timezone("Europe/Berlin")
ENDS = "origin_zone;destination_zone"


def local(second):
    return f"{datetime.fromtimestamp(second, BERLIN):%m-%d %H:%M}"


@pytest.fixture
def times(read):
    """For each row of trips, its local times by field, or why it was set aside."""

    def times(header, *rows, column=(), **options):
        text = f"{ENDS};{header}\n" + "".join(f"a;b;{row}\n" for row in rows)
        table = read(text, layout=_TRIPS, column=column)
        reading = TimeOptions(date="2026-03-10", **options)
        found = _times(Clock(table, reading, reading.timezone or BERLIN), None)
        reasons = set_aside(table)
        return [
            reasons.get(line)
            or {name[:-2]: local(each[row]) for name, each in found.items() if each[row] > 0}
            for row, line in enumerate(table.lines.tolist())
        ]

    return times


@pytest.fixture
def departs(times):
    def departs(*rows, header="depart", **options):
        found = times(header, *rows, **options)
        return [each if isinstance(each, str) else each["depart"] for each in found]

    return departs


def test_hours_and_minutes_with_a_point(departs):
    expected = ["03-10 08:30", "03-10 17:45"]
    for rows in (("08.30", "17.45"), ("8:30", "17.45"), ("8.30 am", "17.45 Uhr")):
        assert departs(*rows) == expected
    assert departs("8.3", "17,45", "9", "8.75", time_unit="hhmm") == [
        *expected,
        "03-10 09:00",
        "depart is not a time",
    ]
    assert departs("830", "5", time_unit="hhmm") == ["03-10 08:30", "03-10 00:05"]
    assert departs("8.50", time_unit="hours") == ["03-10 08:30"]
    assert departs(*(f"8.{minute}" for minute in range(10, 30)))[0] == "03-10 08:10"
    with pytest.raises(RidedbError, match=r"hhmm if 17\.45 is 17:45"):
        departs("8.30", "17.45")


def test_a_date_and_an_hour_in_digits_are_no_unix_time(departs):
    rows = "2026031008", "202603100805", "20260310 0805", "2026023008"
    assert departs(*rows) == ["03-10 08:00", *["03-10 08:05"] * 2, "depart is not a time"]
    assert departs("2026-03-10T08", "20260310 08") == ["03-10 08:00"] * 2
    assert departs("2026031008", time_unit="unix") == ["03-15 11:23"]
    with pytest.raises(RidedbError, match="--time-unit unix"):
        departs("3103100805")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("depart;AM/PM", ["12:05;AM", "5:10;PM"]),
        ("depart;", ["12.05;a.m.", "510;pm"]),
        ("Departure am_pm;note;depart", ["A;x;2026-03-10 12:05:00", "P;x;2026-03-10 05:10:00"]),
        ("depart;Period", ["0:05;AM", "17:10;PM"]),
    ],
)
def test_am_and_pm_in_a_column(departs, header, rows):
    assert departs(*rows, header=header) == ["03-10 00:05", "03-10 17:10"]


def test_each_time_has_its_own_am_or_pm_or_they_share_one(times, departs):
    across = [{"depart": "03-10 11:50", "arrive": "03-10 12:10"}]
    assert times("depart;AM/PM;arrive;AM/PM", "11:50;AM;12:10;PM") == across
    assert times("depart;arrive;AM/PM", "5:10;5:30;PM", "5:10;5:30;") == [
        {"depart": "03-10 17:10", "arrive": "03-10 17:30"},
        "arrive has neither AM nor PM",
    ]
    assert departs("5:10;PM", header="depart;AM/PM", column=["depart_am_pm="]) == ["03-10 05:10"]
    assert departs("17:10;AM", header="depart;AM/PM") == ["depart is after noon, but marked AM"]


@pytest.mark.parametrize(
    ("header", "time"),
    [("depart_utc", "08:05"), ("Departure (GMT)", "08:05"), ("UTCPickupTime", "08:05"),
     ("startTimeUtc", "08:05"), ("depart UTC-05:00", "13:05"), ("depart [UTC+1]", "07:05"),
     ("depart_local", "07:05"), ("depart (hh:mm CET)", "07:05"), ("time Europe/Berlin", "07:05")],
)  # fmt: skip
def test_a_zone_in_the_header(departs, header, time):
    assert departs("2026-03-10 07:05", "7:05", header=header) == [f"03-10 {time}"] * 2
    assert departs("7:05", header=header, ignore_offsets=True) == ["03-10 07:05"]


def test_another_zone_in_the_header_must_be_named(departs):
    assert "does not use" in departs("7:05", header="depart (EST)")[0]
    with pytest.raises(RidedbError, match="--timezone Europe/London"):
        departs("7:05", header="depart (Europe/London)")
    assert departs("7:05", header="depart (Europe/London)", timezone="Europe/London") == [
        "03-10 08:05"
    ]


def test_a_trip_over_midnight(times):
    night = {"depart": "03-10 23:50", "arrive": "03-11 00:10"}
    rows = "23:50;0:10", "2026-03-10 23:50;12:10 am", "23:50;2026-03-11 0:10"
    assert times("depart;arrive", *rows) == [night] * 3
    assert times("depart_date;depart;arrive", "2026-03-10;23:50;0:10") == [night]
    backwards = "11:50;1:10", "8:20;8:00", "2026-03-10 23:50;2026-03-10 0:10"
    assert set(times("depart;arrive", *backwards)) == {
        "times run backwards: arrive is before depart"
    }


@pytest.mark.parametrize(
    "text",
    ["08:00-08:30", "8:00 \u2013 8:30", "8 to 8:30 am", "8.00-8.30 Uhr", "0800-0830", "8h-8h30",
     "between 8:00 and 8:30", "2026-03-10 08:00-08:30", "10.03.2026 8:00 - 8:30", "7:00-7:30 UTC",
     "2026-03-10T08:00/2026-03-10T08:30", "08:00:00-08:30:00"],
)  # fmt: skip
def test_a_window_in_one_cell(times, text):
    first, last = "03-10 08:00", "03-10 08:30"
    assert times("Pickup window", text, "9:00") == [
        {"depart": first, "depart_by": last},
        {"depart": "03-10 09:00"},
    ]
    assert times("arrive", text) == [{"arrive_after": first, "arrive": last, "arrive_by": last}]


def test_windows_over_noon_and_midnight_and_what_is_none(times):
    assert times("depart", "11:30-12:30 pm", "23:30-00:30") == [
        {"depart": "03-10 11:30", "depart_by": "03-10 12:30"},
        {"depart": "03-10 23:30", "depart_by": "03-11 00:30"},
    ]
    offsets = "2026-03-10T08:00-09:00", "2026-03-10 08:00:00-09:00", "10-03-2026 18:00"
    assert times("depart", *offsets, date_order="dmy") == [{"depart": "03-10 18:00"}] * 3


def test_a_date_alone_is_not_midnight(departs, caplog):
    for text in ("2026-03-10", "10.03.26", "25 Mar 2026"):
        assert departs(text) == ["depart is a date with no time of day"]
    with pytest.raises(RidedbError, match="a date with no time of day"):
        departs("20260310")
    departs("2026-03-10 00:00:00", "2026-03-11 00:00:00")
    assert "every depart is at midnight" in caplog.text


@pytest.mark.parametrize(
    "days",
    [["03/02", "03/04", "03/09", "30/12"], ["03/10"] * 20 + ["13/10"], ["02/03", "04/03", "03/30"]],
)
def test_one_mistyped_date_does_not_decide_the_order(departs, days):
    with pytest.raises(RidedbError, match=f"'{days[-1]}/2026' would put.*mistyped.*--date-order"):
        departs(*(f"{day}/2026 8:00" for day in days))


def test_one_date_decides_the_order_where_the_others_bear_it_out(departs):
    for days in (["10/03", "11/03", "12/03", "13/03"], ["12/03"] * 20 + ["13/03"]):
        assert departs(*(f"{day}/2026 8:00" for day in days))[-2] == "03-12 08:00"


def test_dates_that_a_spreadsheet_converted_by_half(read, departs):
    book = openpyxl.Workbook()
    for row in (["id", "depart"], ["a", datetime(2026, 12, 3, 8, 5)], ["b", "13/03/2026 08:05"]):
        book.active.append(row)
    book.save(content := io.BytesIO())

    def first(**options):
        table = read(content.getvalue(), layout=Layout(needs=("id", "depart")))
        return local(Clock(table, TimeOptions(**options), BERLIN).times("depart")[0])

    with pytest.raises(RidedbError, match=r"line 2: only some dates.*--date-order dmy"):
        first()
    assert first(date_order="dmy") == "03-12 08:05"
    with pytest.raises(RidedbError, match="only some dates"):
        departs("46359;8:05", "03/13/2026;8:05", header="date;depart")
    assert departs("2026-03-12 8:05", "13/03/2026 8:05")[0] == "03-12 08:05"


def test_a_geopackage_keeps_each_times_own_offset(read, tmp_path):
    moments = [datetime(2026, 3, 10)] * 3
    points = geopandas.points_from_xy([8] * 3, [49] * 3, crs=4326)
    frame = geopandas.GeoDataFrame({"id": list("abc"), "depart": moments}, geometry=points)
    frame.to_file(tmp_path / "t.gpkg", SPATIAL_INDEX="NO")
    with sqlite3.connect(tmp_path / "t.gpkg") as file:
        typed = ["08:05:00.000+01:00", "02:05:00.000-05:00", "08:05:00.000"]
        file.executemany(
            "UPDATE t SET depart = '2026-03-10T' || ? WHERE id = ?", zip(typed, "abc", strict=True)
        )
    file.close()

    seconds = Clock(read(None, "t.gpkg"), TimeOptions(), BERLIN).times("depart")

    assert list(map(local, seconds)) == ["03-10 08:05"] * 3


def test_days_staff_and_vehicles_run_past_midnight(town):
    town.draw("A---B")

    def hours(table, *fields):
        spelled = ", ".join(
            f"to_char({each} AT TIME ZONE 'Europe/Berlin', 'DD HH24:MI') AS {each}"
            for each in fields
        )
        return [
            tuple(row.values())
            for row in town.sql(f"SELECT {spelled} FROM {table} ORDER BY {fields[0]}")
        ]

    stays = [
        ("home", "A", "22:00", "8:00"),
        ("bar", "B", "8:20", "23:50"),
        ("gym", "A", "0:10", "1:00"),
        ("home", "B", "1:20", ""),
    ]
    rows = [
        {
            "person": "p",
            "date": "2026-03-10",
            "activity": what,
            **town.at(node),
            "arrive": arrive,
            "depart": depart,
        }
        for what, node, arrive, depart in stays
    ]
    town.load("schedules", "night", rows)
    assert hours("ridedb_internal.stays", "depart_at") == [
        ("10 08:00",),
        ("10 23:50",),
        ("11 01:00",),
        (None,),
    ]

    town.load("vehicles", "vans", [{**town.at("A"), "date": "2026-03-10", "hours": "18:00-06:00"}])
    assert hours("ridedb.vehicles", "from_at", "until_at") == [("10 18:00", "11 06:00")]

    where = {"person": "p", **town.at("A", "home_"), **town.at("B", "work_"), "days": "Tue"}
    for name, shift in (
        ("a", {"shift": "10pm-6am"}),
        ("b", {"start": 10, "": "PM", "end": 6, "am/pm": "AM"}),
    ):
        town.load("commutes", name, [where | shift], "--week 2026-03-10")
        found = hours(f"ridedb.trips WHERE set_name = '{name}'", "arrive_by", "depart_at")
        assert found == [("10 22:00", None), (None, "11 06:00")]
