"""What spreadsheets really hold: formats, merges, errors, two-row headers and stray cells."""

import io
import struct
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from ridedb.load.options import DemandOptions
from ridedb.load.table import Layout, read_table
from ridedb.load.table.frames import frame_table
from ridedb.messages.errors import RidedbError
from tests.support.tables import set_aside

TRIPS = Layout(
    needs=("origin_lon", "origin_lat"),
    may_have=("id", "role", "max_detour", "depart", "arrive", "destination_lon", "max_walk"),
    spellings={"max_walk": "maxwalkm"},
)


def xlsx(rows, merged=(), epoch=None, **cells):
    """A cell is a value, or a value and its format."""
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for number, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            value, shown = cell if isinstance(cell, tuple) else (cell, None)
            written = book.active.cell(number, column, value)
            written.number_format = shown or written.number_format
    for place, value in cells.items():
        book.active[place] = value
    for cell_range in merged:
        book.active.merge_cells(cell_range)
    book.save(content := io.BytesIO())
    return content.getvalue()


def rezipped(content, name, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        files = {each: source.read(each) for each in source.namelist()}
    assert old in files[name]
    return zipped(files | {name: files[name].replace(old, new)})


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(*rows):
    prefixes = "".join(f' xmlns:{each}="urn:{each}"' for each in ("office", "table", "text"))
    body = "".join(
        row if isinstance(row, str) else f"<table:table-row>{''.join(row)}</table:table-row>"
        for row in rows
    )
    sheet = f'<table:table table:name="Trips">{body}</table:table>'
    return zipped({"content.xml": f"<office:document{prefixes}>{sheet}</office:document>"})


def cell(shown, kind="string", value="", more=""):
    name = f"{kind}-value" if kind in ("date", "time") else "value"
    note = "<office:annotation><text:p>A comment</text:p></office:annotation>"
    about = f'office:value-type="{kind}" office:{name}="{value}" {more}'
    return f"<table:table-cell {about}>{note}<text:p>{shown}</text:p></table:table-cell>"


COVERED, TWO_ROWS = "<table:covered-table-cell/>", 'table:number-rows-spanned="2"'
TIMES = [datetime(2026, 3, 10, hour, minute) for hour, minute in ((8, 5), (0, 0), (9, 0))]
ALL_AT_ONCE = {
    "xls": (Path(__file__).parent / "saved" / "formats.xls").read_bytes(),
    "xlsx": xlsx(
        [
            ["id", "Origin", None, "role", "max_detour", "depart"],
            [None, "lon", "lat"],
            *(
                [(7 + at, "00000"), 8.5, 49.25, "rider", "#DIV/0!" if at == 2 else (0.07, "0%"), t]
                for at, t in enumerate([*TIMES, date(2026, 3, 10)])
            ),
        ],
        merged=["A1:A2", "B1:C1", "D3:D6"],
        XFD1048576="x",
    ),
    "ods": ods(
        [cell("id", more=TWO_ROWS), cell("Origin"), COVERED]
        + [cell(name, more=TWO_ROWS) for name in ("role", "max_detour", "depart")],
        [COVERED, cell("lon"), cell("lat")],
        *(
            [
                cell(f"{7 + at:05}", "float", 7 + at),
                *(cell("8,5", "float", 8.5), cell("49,3", "float", 49.25)),
                COVERED if at else cell("rider", more='table:number-rows-spanned="4"'),
                cell("#DIV/0!") if at == 2 else cell("7 %", "percentage", 0.07),
                cell(f"10.03.26 {clock}", "date", f"2026-03-10{value}"),
            ]
            for at, (clock, value) in enumerate(
                [("8:05", "T08:05:00"), ("0:00", ""), ("9:00", "T09:00:00"), ("", "")]
            )
        ),
        '<table:table-row table:number-rows-repeated="1000000"/>',
        ['<table:table-cell table:number-columns-repeated="16383"/>', cell("x")],
    ),
}


@pytest.mark.parametrize("form", ALL_AT_ONCE)
def test_each_format_is_read_as_it_shows(read, form):
    table = read(ALL_AT_ONCE[form], f"t.{form}", TRIPS)

    assert table.lines.tolist() == [3, 4, 5, 6]
    assert set_aside(table) == {5: "max_detour is a spreadsheet's error"}
    assert table.text("id").tolist() == ["00007", "00008", "00009", "00010"]
    assert table.text("role").tolist() == ["rider"] * 4
    assert table.text("max_detour").tolist() == ["7%", "7%", "#DIV/0!", "7%"]
    assert table.text("depart").tolist() == [*map(str, TIMES), "2026-03-10"]
    assert table.numbers("origin_lat").tolist() == [49.25] * 4


@pytest.mark.parametrize(
    ("value", "shown", "text"),
    [
        (7, '"T-"000', "T-007"),
        (1234567, r"000\-000", "1234-567"),
        (7.5, "000", "7.5"),
        (1234.5, '#,##0.00 "days"', "1234.5"),
        (10, '0"%"', "10%"),
        (1.255, "0.0%;[Red]-0.0%", "125.5%"),
        (5 / 1440, "[mm]:ss", "00:05:00"),
        (time(8, 5), "[$-409]h:mm AM/PM", "08:05:00"),
        (datetime(2026, 3, 10, 8, 5), "d-mmm", "2026-03-10 08:05:00"),
        (123456789012345, "0.00E+00", "123456789012345"),
        (True, None, "True"),
        ("a_x000D_b", None, "a\rb"),
    ],
)
def test_number_formats(read, value, shown, text):
    assert read(xlsx([["id"], [(value, shown)]])).text("id").tolist() == [text]


def test_dates_may_count_from_1904(read):
    table = read(xlsx([["id"], [TIMES[0]]], epoch=CALENDAR_MAC_1904))
    assert table.text("id").tolist() == ["2026-03-10 08:05:00"]


def test_a_percent_cell_is_a_number_too(read):
    assert read(xlsx([["id", "weight"], ["a", (0.25, "0%")]])).numbers("weight") == [0.25]


def test_errors_set_their_row_aside_only_in_a_column_that_is_used(read):
    rows = [["id", "name", "note"], ["a", "#N/A"], ["b", "=1+1"], ["c", "#1", "#REF!"]]
    assert set_aside(read(xlsx(rows))) == dict.fromkeys([2, 3], "name is a spreadsheet's error")
    table = read("id,name\na,#N/A\n#WERT!,x\nc,Err:502\nd,########\n")
    assert list(set_aside(table)) == [3, 4, 5]
    with pytest.raises(RidedbError, match=r"line 2: name is a spreadsheet's error \('#N/A'\)"):
        read(xlsx(rows[:2])).check()


def test_cells_merged_across_are_filled_but_a_heading_is_not(read):
    rows = [["id", "depart", "arrive"], ["Mornings"], ["a", "8:05"], ["b", "9:00", "9:30"]]
    table = read(xlsx(rows, merged=["A2:C2", "B3:C3"]))
    assert table.text("arrive").tolist() == [None, "8:05", "9:30"]


def test_ids_that_have_lost_digits_are_not_taken_for_ids(read):
    lost = "id was kept as a number, and may have lost digits"
    for number in (1234567890123456789, 1234567890123450):
        assert set_aside(read(xlsx([["id"], [number]]))) == {2: lost}
    assert set_aside(read("id\n1.23457E+11\n1E5\n1.23456789012E+11\n")) == {2: lost}
    parquet.write_table(pa.table({"id": [1.2e15, 1.2345678901234568e18]}), file := io.BytesIO())
    assert set_aside(read(file.getvalue())) == {2: lost}
    frame = frame_table(pd.DataFrame({"id": [1.2e15, 1.2345678901234568e18]}))
    assert set_aside(read_table(frame, Layout(needs=("id",)), DemandOptions())) == {2: lost}


def test_long_ids_that_kept_their_digits_come_back(read):
    ids = [1234567890123450, 1234567890123451]
    assert read(xlsx([["id"], *zip(ids, strict=True)])).text("id").tolist() == list(map(str, ids))
    long = b"1234567890123456789"
    content = rezipped(xlsx([["id"], [77]]), "xl/worksheets/sheet1.xml", b"77", long)
    assert read(content).text("id").tolist() == [long.decode()]


@pytest.mark.parametrize(
    "header",
    [
        "id,Origin,,Destination,Max walk\n,lon,lat,lon,(m)",
        "Trip,origin,origin,destination,max\nid,lon,lat,lon,walk_m",
        "id,origin_lon,origin_lat,destination_lon,max_walk\n,deg,deg,deg,m",
        ",Where,,,Limits\nid,origin_lon,origin_lat,destination_lon,max_walk_m",
        "Depart,Spring survey\nid,origin_lon,origin_lat,destination_lon,max_walk_m",
        "id,Pickup,Pickup,Dropoff,max_walk_m\nUnnamed: 0_level_1,Lng,Lat,Lng,Unnamed: 4_level_1",
    ],
)
def test_a_header_over_two_rows(read, header):
    table = read(f"{header}\na,1,2,3,4\n", layout=TRIPS)

    fields = ["id", "origin_lon", "origin_lat", "destination_lon", "max_walk"]
    assert {field: table.text(field).tolist() for field in table.headers} == {
        field: [text] for field, text in zip(fields, "a1234", strict=True)
    }
    assert table.headers["max_walk"].rstrip(")").endswith("m")


def test_a_first_row_of_words_is_no_header(read):
    assert read("id,name\nm,\ns,Lat\n").text("id").tolist() == ["m", "s"]
    edges = Layout(needs=("source", "target"), spellings={"source": "a", "target": "b"})
    for rows in ("A,B\nB,C\nC,D", "m,s\nx,y\nA,B"):
        assert read(f"source,target\n{rows}\n", layout=edges).lines.tolist() == [2, 3, 4]
    points = "where,name\nPOINT (8 49),\nPOINT (9 49),b\n"
    assert len(read(points, layout=Layout(needs=("lon", "lat"), may_have=("name",)))) == 2


def test_a_note_beside_the_table_is_no_row(read):
    assert read("id,name,,\na,x,,\n,,,see above\n").lines.tolist() == [2]
    table = read(xlsx([["id", "name"], ["a", "x"]], B900000="stray", XFD1="far"))
    assert set_aside(table) == {900_000: "id is empty"}


def test_what_a_workbook_repeats_counts_each_time(read):
    again = 'table:number-columns-repeated="16000"'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell("x", more=again)}'
    with pytest.raises(RidedbError, match="past a limit"):
        read(ods(row + "</table:table-row>"))
    rows = [["id", "name"], ["a", "x" * 30_000], *[["a"]] * 3000]
    with pytest.raises(RidedbError, match=r"past a limit.*times its size"):
        read(xlsx(rows, merged=["B2:B3002"]))
    deep = b"<sheetData>" + b"<a>" * 45_000
    with pytest.raises(RidedbError, match="nested more than"):
        read(rezipped(xlsx(rows[:2]), "xl/worksheets/sheet1.xml", b"<sheetData>", deep))


def test_a_binary_workbook_gives_its_values_unless_it_spans_too_much(read):
    def record(kind, content=b""):
        start = bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
        return start + bytes([len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def xlsb(last_row, last_column):
        sheet = record(148, struct.pack("<4I", 0, last_row, 0, last_column)) + record(145)
        for row, (kind, value) in enumerate([(6, text("id")), (5, struct.pack("<d", 7))]):
            sheet += record(0, struct.pack("<I13x", row)) + record(kind, bytes(8) + value)
        listed = record(156, bytes(8) + text("r1") + text("Trips"))
        link = '<Relationship Id="r1" Target="worksheets/sheet1.bin"/>'
        return zipped(
            {
                "[Content_Types].xml": "<Types/>",
                "xl/workbook.bin": listed + record(144) + record(157),
                "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
                "xl/worksheets/sheet1.bin": sheet + record(146),
            }
        )

    assert read(xlsb(1, 0)).text("id").tolist() == ["7"]
    with pytest.raises(RidedbError, match="a sheet spans more than"):
        read(xlsb(1_048_575, 16_383))
