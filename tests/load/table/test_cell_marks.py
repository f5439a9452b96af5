"""Quotes that are none, ids that look like nothing, and lengths of time."""

import pytest

from ridedb.messages.errors import RidedbError
from ridedb.options.quantities import SECONDS
from tests.support.tables import set_aside


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ('a,x,1,dog|b,y,1,"|c,z,1,|d,w,1,"|e,v,1,', "xyzwv"),
        ('a,x,1,|b,",1,|c,",1,|d,w,1,', "xxxw"),
        ('a,x,1,dog|b,",1,"|c,z,",', "xxz"),
        ('a,x,1,dog|b,y,1,"', "xy"),
        ('a,x,1,dog|b, " ,1,|c,z,1,"|', "xxz"),
    ],
)
def test_a_lone_quote_is_a_ditto_mark(read, caplog, rows, names, delimiter):
    table = read(f"id,name,weight,note|{rows}".replace("|", "\r\n").replace(",", delimiter))

    assert "".join(table.text("name")) == names
    assert table.numbers("weight").tolist() == [1] * len(names)
    assert table.ok.all()
    assert "a quote stands alone" in caplog.text


def test_other_ditto_marks(read):
    table = read('id,name,weight\nz,"""",1\na,x,2\nb,〃,ditto\nc,"""",\'\'\n')
    assert list(zip(table.text("name"), table.text("weight"), strict=True))[1:] == [("x", "2")] * 3
    assert set_aside(table) == {2: "name is a ditto mark with no row above it"}


def test_a_text_in_quotes_may_begin_with_a_break_or_a_delimiter(read, caplog):
    table = read('id,weight,name\na,1,"\nMain St, 5"\nb,1,",x"\nc,1,","\n')
    assert table.text("name").tolist() == ["Main St, 5", ",x", ","]
    assert not caplog.text


def test_rows_that_a_quote_swallows_are_never_lost_in_silence(read, caplog):
    with pytest.raises(RidedbError, match=r"line 2: a quote .* rows up to line 4"):
        read('id,weight,lon,name\na,1,1,"Big Al\nb,1,1,x\nc,1,1,wheels 20"\n')
    read('id,weight,lon,name\na,1,1,"Big, Al\nb,1,1,x\nc,1,1,wheels 20"\n')
    assert "line 2: a field in quotes takes in a line that looks like a row" in caplog.text


@pytest.mark.parametrize("mark", ["\\N", "NULL", "nan"])
def test_an_id_may_look_like_nothing_unless_the_file_uses_it_so(read, caplog, mark):
    assert read(f"id,weight\n{mark},1\n").text("id").tolist() == [mark]
    assert "is kept as typed" in caplog.text
    assert set_aside(read(f"id,weight\n{mark},1\na,{mark}\n")) == {2: "id is empty"}


@pytest.mark.parametrize(
    "text",
    ["01:05:30", "1:05:30.0", "0 days 01:05:30", "PT1H5M30S", "1h 5.5min", "65m30s", "1:05:30 AM",
     "1899-12-30 01:05:30", "65.5 minutes", "3930"],
)  # fmt: skip
def test_a_length_of_time(read, text):
    assert read(f"id,weight\na,{text}\n").numbers("weight", units=SECONDS).tolist() == [3930]


def test_a_length_of_time_in_two_parts_could_be_either(read):
    table = read("id,weight\na,12:05:00 AM\nb,5:00\n")
    assert table.numbers("weight", units=SECONDS)[0] == 300
    assert set_aside(table) == {3: "weight could be hours and minutes, or minutes and seconds"}
