import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridedb.load.network.given import EDGES
from ridedb.load.table import Layout
from ridedb.load.table.grid import cells
from ridedb.load.table.numbers import parse_numbers
from ridedb.messages.errors import RidedbError, UsageError
from tests.support.tables import set_aside

TAXI = Layout(
    needs=("depart", "arrive", "party"),
    one_of=[
        ("origin_lon origin_lat", "origin_zone"),
        ("destination_lon destination_lat", "destination_zone"),
    ],
)


@pytest.mark.parametrize(
    "header",
    [
        "Trip_Pickup_DateTime,Trip_Dropoff_DateTime,Passenger_Count,Start_Lon,Start_Lat,End_Lon,End_Lat",
        "pickup_datetime, dropoff_datetime, passenger_count, pickup_longitude, pickup_latitude,"
        " dropoff_longitude, dropoff_latitude",
        "lpep_pickup_datetime,Lpep_dropoff_datetime,Passenger_count,PULocationID,DOLocationID",
        "tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,PULocationID,DOLocationID",
    ],
)
def test_new_yorks_taxi_layouts(read, header):
    table = read(f"VendorID,trip_distance,{header}\n", layout=TAXI)
    assert list(table.headers.values()) == [name.strip() for name in header.split(",")]


def test_two_columns_that_look_alike_are_settled_by_column(read):
    text = "id,Departure,Start Time\na,8:00,9:00\n"
    with pytest.raises(RidedbError, match=r"both look like depart.*--column 'depart=Start Time'"):
        read(text)
    assert read(text, column="depart=start time").text("depart")[0] == "9:00"
    assert read(text, column="depart=#2").text("depart")[0] == "8:00"
    assert not read(text, column="depart=").has("depart")


def test_a_fields_own_name_wins_with_a_warning(read, caplog):
    assert read("id,depart,start_time\na,8:00,9:00\n").text("depart")[0] == "8:00"
    assert "--column depart=start_time" in caplog.text


def test_missing_and_unknown_columns_are_named(read):
    with pytest.raises(RidedbError, match=r"no column for id.*'Nr', 'name'.*--column id="):
        read("Nr;name\n1;a\n")
    with pytest.raises(RidedbError, match="no column 'Number'"):
        read("Nr;name\n1;a\n", column="id=Number")
    with pytest.raises(UsageError, match="no field 'ident'"):
        read("Nr;name\n1;a\n", column="ident=Nr")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,weight\na,1.234\n", [1.234]),
        ("id;weight\na;1,234\n", [1.234]),
        ("id;weight\na;1.234\nb;1.234,5\n", [1234, 1234.5]),
        ("id;weight\na;1.234,5\nb;1 234,5\n", [1234.5, 1234.5]),
        ("id;weight\na;1\u00a0234,5\n", [1234.5]),
        ("id;weight;lon\na;1.234;8,5\n", [1234]),
        ("id;weight;lon\na;1.234;8.5\n", [1.234]),
        ('id,weight\na,"1,234"\nb,0.5\n', [1234, 0.5]),
        ("id,weight\na,1 234.5\nb,\u22122\nc,1e3\nd,+4\n", [1234.5, -2, 1000, 4]),
    ],
)
def test_decimal_signs_are_told_from_thousands(read, text, expected):
    assert read(text).numbers("weight").tolist() == expected


def test_a_cell_may_have_one_of_the_fields_units(read):
    table = read("id;weight\na;1,5 km\nb;20\nc;3M\nd;\ne;4 kg\n")
    assert table.numbers("weight", units={"m": 1, "km": 1000})[:3].tolist() == [1500, 20, 3]
    assert set_aside(table) == {6: "weight is not a number"}


def test_decimal_settles_a_number_that_could_be_either(read):
    text = 'id,weight\na,"1,234"\n'
    with pytest.raises(RidedbError, match=r"line 2: weight '1,234'.*--decimal"):
        read(text).numbers("weight")
    assert read(text, decimal="point").numbers("weight")[0] == 1234
    assert read(text, decimal="comma").numbers("weight")[0] == 1.234


@given(st.text("0123456789.,e+- '°x", max_size=12), st.sampled_from(["point", "comma"]))
def test_any_text_is_a_finite_number_or_none(text, sign):
    assert not np.isinf(parse_numbers(cells([text]), sign)[0])


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_come_back(cents, signs):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", signs))
    assert parse_numbers(cells([text]), "point" if signs[1] == "." else "comma")[0] == cents / 100


def test_bad_cells_set_their_rows_aside_and_strict_refuses(read):
    text = "id,weight,name\na,1,YES\nb,inf,no\nc,-1,no\nd,1.5,no\ne,2,perhaps\n"
    table, strict = read(text), read(text, strict=True)
    for each in (table, strict):
        each.numbers("weight", least=0, whole=True)
        assert each.flags("name")[:2].tolist() == [1, 0]
    table.check()
    assert set_aside(table) == {
        3: "weight is not a number",
        4: "weight is less than 0",
        5: "weight is not a whole number",
        6: "name is not yes or no",
    }
    with pytest.raises(RidedbError, match=r"line 3: weight is not a number \('inf'\). --strict"):
        strict.check()


def test_identical_rows_count_once_and_one_id_for_two_is_refused(read):
    table = read("id,name\na,x\nb,x\na,x\n")
    table.drop_repeats("id")
    assert (table.ok.tolist(), table.repeats) == ([True, True, False], 1)
    with pytest.raises(RidedbError, match="line 4: id 'a' is also on line 2"):
        read("id,name\na,x\nb,x\na,y\n").drop_repeats("id")


def test_a_fuel_station_called_total_is_no_totals_row(read):
    assert set_aside(read("id,name\na,Total\n")) == {}
    assert set_aside(read("id,name\na,x\nTOTAL,1\n")) == {3: "a totals row"}
    stays = Layout(needs=("person", "activity"))
    assert set_aside(read("person,activity\nSum,home\nSum,work\n", layout=stays)) == {}


def test_an_id_called_sum_is_a_totals_row_only_if_its_numbers_add_up(read):
    rows = "id,lon,lat\na,8.4,49.5\nb,8.6,49.5\n"

    assert set_aside(read(f"{rows}SUM,8.5,49.5\nTotal,8.7,49.6\n")) == {}
    assert set_aside(read("id,name\na,x\nSUM,Sumner\n")) == {}
    for last in ("SUM,17,99", "Total,,", "Grand total,8.5,49.5"):
        assert set_aside(read(rows + last)) == {4: "a totals row"}


@pytest.mark.parametrize(
    ("rows", "ids", "names"),
    [
        ("NA,NA,1 -,-,2 N/A,N/A,3", ["NA", "-", None], ["NA", None, None]),
        ("NA,NA,NA a,x,1", [None, "a"], [None, "x"]),
        ("-,NA,1 -,NA,2", [None, None], [None, None]),
    ],
    ids=["once each", "empty elsewhere", "repeated"],
)
def test_na_is_an_id_unless_the_file_uses_it_for_nothing(read, rows, ids, names):
    table = read("id,name,weight\n" + "\n".join(rows.split()))
    assert (table.text("id").tolist(), table.text("name").tolist()) == (ids, names)


def test_a_reference_is_read_as_the_id_that_it_fits(read):
    table = read("id,name\na,12.0\nb,7.0\nc,-\nd,NULL\ne,9.0\n")
    assert table.references("name", ["12", "7", "7.0", "-"]).tolist() == [0, 2, 3, -1, -1]
    assert table.text("name").tolist() == ["12", "7.0", "-", None, "9.0"]


def test_degrees_may_have_a_compass_letter(read):
    lon, lat = read("id,lon,lat\na,8.5°W,49.25 N\nb,-8.5W,1\nc,8.5E,1.5S\n").points()
    assert (lon[[0, 2]].tolist(), lat[[0, 2]].tolist()) == ([-8.5, 8.5], [49.25, -1.5])
    assert lon[1] == -8.5


@pytest.mark.parametrize("other", ["ZOË", "Zoe\u0308", "Zoë.", "\uff3aoë", "Zoe"])
def test_people_whose_ids_look_alike_stay_apart_with_a_warning(read, caplog, other):
    table = read(f"person\nZoë\nbob\n{other}\nZoë\n", layout=Layout(needs=("person",)))

    assert table.text("person").tolist() == ["Zoë", "bob", other, "Zoë"]
    assert ("look alike" in caplog.text) == (other != "Zoe")


@pytest.mark.parametrize("first", ["a,b", "from,to", "m,s"])
def test_a_first_row_of_ids_is_no_second_header(read, first):
    table = read(f"source,target\n{first}\nx,y\n", layout=EDGES)

    assert table.text("source").tolist() == [first.split(",")[0], "x"]
