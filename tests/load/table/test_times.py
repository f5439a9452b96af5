from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ridedb.load.options import TimeOptions
from ridedb.load.table import Clock
from ridedb.messages.errors import RidedbError
from ridedb.options import quantities
from tests.support.tables import set_aside

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def utc(read):
    """The departures in a column of texts, in UTC, or why each was set aside."""

    def utc(*texts, header="depart", **options):
        table = read(f"id;{header}\n" + "".join(f"a;{text}\n" for text in texts))
        reading = TimeOptions(**options)
        seconds = Clock(table, reading, reading.timezone or BERLIN).times("depart")
        reasons = set_aside(table)
        return [
            reasons.get(line) or f"{datetime.fromtimestamp(second, UTC):%Y-%m-%d %H:%M:%S}"
            for line, second in zip(table.lines.tolist(), seconds, strict=True)
        ]

    return utc


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-10 08:05",
        "2026-03-10T08:05:00.000",
        "2026-03-10T07:05:00Z",
        "2026-03-10 02:05:00-05:00",
        "2026-03-10 12:35:00 +0530",
        "2026-03-10 07:05 UTC",
        "2026/03/10 8:05",
        "10.03.2026 8:05",
        "10.3.26 8:05",
        "10 Mar 2026 08:05",
        "10-MAR-26 8:05 am",
        "March 10th, 2026, 8:05\u202fAM",
        "Tue Mar 10 07:05:00 +0000 2026",
        "Tue Mar 10 08:05:00 CET 2026",
        "Tue Mar 10 2026 08:05:00 GMT+0100 (Central European Standard Time)",
        "2026-03-10T08:05+01:00[Europe/Berlin]",
        "20260310T070500Z",
        "20260310080500",
        "Dienstag, 10. März 2026 um 8:05 Uhr",
        "10. Mrz 26 08:05 MEZ",
        "mar. 10 mars 2026 à 8h05",
        "10 de marzo de 2026, 8:05 a. m.",
        "10 mrt 2026 8:05",
        "8:05 10 Mar 2026",
        "10.3.2026 8.05",
        "10/mar/2026 08.05.00",
        "2026年3月10日 8:05",
        "2026-03-09 32:05",
        "1773126300",
        "1773126300000",
    ],
)
def test_spellings_of_one_moment(utc, text):
    assert utc(text) == ["2026-03-10 07:05:00"]


def test_twelve_hour_clocks(utc):
    assert utc("3/25/2026 12:05 AM", "3/25/2026 12:05 PM", "3/4/2026 8 p.m.", timezone="UTC") == [
        "2026-03-25 00:05:00",
        "2026-03-25 12:05:00",
        "2026-03-04 20:00:00",
    ]


def test_a_time_of_day_falls_on_the_date_or_today(utc, caplog):
    assert utc("8:05", "27:55:10", date="2026-07-01") == [
        "2026-07-01 06:05:00",
        "2026-07-02 01:55:10",
    ]
    caplog.set_level("INFO", "ridedb")
    (found,) = utc("12:00")
    assert f"today, {found[:10]}" in caplog.text


def test_date_and_time_in_two_columns(utc):
    for header in ("Date;Time", "pickup_date;pickup_time", "date;depart"):
        assert utc("10 Mar 2026;8:05", header=header) == ["2026-03-10 07:05:00"]
    assert utc("46091;8:05", header="date;depart") == ["2026-03-10 07:05:00"]
    for both in ("3/25/2026 12:00:00 AM;8:05", "2026-03-25T00:00:00+01:00;30.12.1899 08:05:00"):
        assert utc(both, header="date;depart") == ["2026-03-25 07:05:00"]
    assert utc("soon;8:05", header="date;depart") == ["date is not a date"]


@pytest.mark.parametrize(
    "months",
    [
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sept oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
    ],
)
def test_month_names_in_other_languages(utc, months):
    found = utc(*(f"2 {month} 2026 8:00Z" for month in months.split()))
    assert found == [f"2026-{month:02}-02 08:00:00" for month in range(1, 13)]


def test_an_abbreviation_is_read_if_the_zone_uses_it_then(utc):
    texts = "2026-11-01 1:30 AM EDT", "2026-11-01 1:30 AM EST", "2026-07-01 8:00 EST"
    assert utc(*texts, timezone="America/New_York") == [
        "2026-11-01 05:30:00",
        "2026-11-01 06:30:00",
        "depart has an abbreviation that America/New_York does not use at that time",
    ]
    assert utc(texts[2], ignore_offsets=True) == ["2026-07-01 06:00:00"]


def test_false_offsets_are_ignored_on_request(utc):
    assert utc("2026-03-10 08:05 +00:00", ignore_offsets=True) == ["2026-03-10 07:05:00"]


def test_the_order_of_day_and_month_is_never_guessed(utc):
    with pytest.raises(RidedbError, match=r"line 3.*03 April 2026 or 04 March 2026.*--date-order"):
        utc("03/03/2026 8:00", "03/04/2026 8:00")
    assert utc("03/04/2026 8:00", date_order="dmy") == ["2026-04-03 06:00:00"]
    assert utc("03/04/2026 8:00", date_order="mdy") == ["2026-03-04 07:00:00"]
    assert utc("03/04/26 8:00", date_order="ymd") == ["2003-04-26 06:00:00"]
    assert utc("03/04/2026 8:00", "13/04/2026 8:00")[0] == "2026-04-03 06:00:00"


def test_dates_in_both_orders_are_refused_and_a_short_year_is_noted(utc, caplog):
    with pytest.raises(RidedbError, match=r"is 25 March 2026, but.*other way round.*--date-order"):
        utc("25/03/2026 8:00", "03/26/2026 8:00")
    assert utc("26-03-10 8:00") == ["2010-03-26 07:00:00"]
    assert "read as 26 March 2010. If the year comes first, add --date-order ymd" in caplog.text


def test_the_hours_that_clocks_repeat_and_skip(utc):
    with pytest.raises(RidedbError, match=r"line 2.*occurs twice.*--repeated-hour"):
        utc("2026-10-25 02:30")
    assert utc("2026-10-25 02:30", repeated_hour="first") == ["2026-10-25 00:30:00"]
    assert utc("2026-10-25 02:30", repeated_hour="second") == ["2026-10-25 01:30:00"]
    assert utc("2026-03-29 02:30") == ["depart falls in the hour that the clocks skip"]


@pytest.mark.parametrize(
    ("unit", "text"),
    [("minutes", "510"), ("seconds", "30600"), ("hours", "8,5"), ("hhmm", "0830"),
     ("excel", "46091.354167"), ("excel", "0.354167"), ("unix", "1773127800")],
)  # fmt: skip
def test_bare_numbers_take_a_unit(utc, unit, text):
    assert utc(text, time_unit=unit, date="2026-03-10") == ["2026-03-10 07:30:00"]


def test_a_bare_number_without_a_unit_is_refused(utc):
    with pytest.raises(RidedbError, match=r"'510' is a bare number.*--time-unit"):
        utc("510")
    with pytest.raises(RidedbError, match="number for 2026-03-10 08:30, add --time-unit excel"):
        utc("46091.354167")


@pytest.mark.parametrize(
    "text", ["soon", "8:65", "13:00 pm", "2026-02-30 8:00", "10 jui 2026 8:00"]
)
def test_what_is_no_time_is_set_aside(utc, text):
    assert utc(text, date="2026-03-10") == ["depart is not a time"]


@settings(max_examples=50)
@given(
    st.datetimes(datetime(1980, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d %b %Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S"]),
    st.sampled_from(["Australia/Lord_Howe", "America/St_Johns", "Asia/Kathmandu"]),
)
def test_any_moment_comes_back(utc, moment, form, zone):
    moment = moment.replace(tzinfo=UTC)
    local = moment.astimezone(ZoneInfo(zone))
    found = utc(local.strftime(form), timezone=zone, repeated_hour=("first", "second")[local.fold])
    assert found == [f"{moment:%Y-%m-%d %H:%M:%S}"]


PIECES = [*"0129:./-+ TZ,²", "2026", "12", "31", "59", "9" * 20, "mar", "pm", "8:05", "2026-03-10"]
PIECES += ["cet", "déc", "年", "uhr"]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
    st.sampled_from([None, "hhmm", "excel", "unix", "hours"]),
)
def test_any_text_is_a_time_a_rejected_row_or_a_clear_error(read, text, unit):
    table = read(f"id;depart\na;{text}\n")
    try:
        (seconds,) = Clock(table, TimeOptions(time_unit=unit), BERLIN).times("depart")
    except RidedbError as error:
        assert "--" in error.remedy  # noqa: PT017
    else:
        assert np.isfinite(seconds) or not table.ok[0] or not table.filled("depart")[0]


UNITS = ["m", "km", "min", "h", "%", "km/h", "km/l", "e9", "nan", "inf", "\0"]


@settings(max_examples=150)
@given(st.text() | st.lists(st.sampled_from(PIECES + UNITS), max_size=4).map("".join))
def test_any_text_is_a_quantity_or_a_clear_error(text):
    numeric = "distance_m signed_duration_s share speed_mps walk delay fuel_km_per_l point"
    for name in [*numeric.split(), "day", "timezone"]:
        try:
            value = getattr(quantities, name)(text)
        except ValueError as error:
            assert str(error).startswith(f"'{text}' ")  # noqa: PT017
        else:
            assert name not in numeric or np.isfinite(value).all()


@pytest.mark.parametrize(
    "text", ["08:00-08:30", "7:00-9:00", "12:30-1:00", "23:30-00:30", "2026-03-10 08:00-09:00"]
)
def test_a_window_is_not_a_time_with_an_offset(utc, text):
    assert utc(text, date="2026-03-10") == ["depart looks like a window, not one time"]


def test_an_offset_that_is_like_a_window_is_read_where_something_shows_it(utc):
    assert utc("2026-03-10T08:00-09:00", "2026-03-10 08:00:00-09:00") == ["2026-03-10 17:00:00"] * 2
    assert utc("2026-01-10 04:00-05:00", timezone="America/New_York") == ["2026-01-10 09:00:00"]


def test_a_time_without_a_date_takes_that_of_its_row_or_its_day(read):
    table = read(
        "id,depart,arrive\n"
        "a,2026-03-10 08:00,08:20\nb,9:00,2026-03-12 09:20\na,17:00,24:10\n"
        "c,1773271800,00:50\nd,,10:00\n"
    )
    clock = Clock(table, TimeOptions(), BERLIN)

    both = clock.in_turn("depart", "arrive", unit="unix", day_of_row=np.array([0, 1, 0, 2, 3]))

    assert [
        [f"{datetime.fromtimestamp(s, BERLIN):%d %H:%M}" for s in each[:4]] for each in both
    ] == [
        ["10 08:00", "12 09:00", "10 17:00", "12 00:30"],
        ["10 08:20", "12 09:20", "11 00:10", "12 00:50"],
    ]
    assert set_aside(table) == {6: "arrive has no date, unlike other rows"}
