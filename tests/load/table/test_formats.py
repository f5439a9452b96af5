import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as parquet
import pyogrio.raw
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from ridedb.load.options import TimeOptions
from ridedb.load.table import Clock, Layout, limits, seconds_of_day
from ridedb.messages.errors import RidedbError
from tests.support.tables import set_aside

CLEAN = "id,name,lon,lat\n007,Café,8.5,49.25\n1E5,,-8.125,49.5\n"
POINTS = Layout(needs=("id", "lon", "lat"), may_have=("name",))


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_parquet(**columns):
    parquet.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


def assert_clean(table):
    lon, lat = table.points()
    assert table.text("id")[table.ok].tolist() == ["007", "1E5"]
    assert table.text("name")[table.ok].tolist() == ["Café", None]
    assert lon[table.ok] == pytest.approx([8.5, -8.125], abs=1e-7)
    assert lat[table.ok] == pytest.approx([49.25, 49.5], abs=1e-7)


ROWS = [["id", "name", "lon", "lat"], ["007", "Café", 8.5, 49.25], ["1E5", None, -8.125, 49.5]]
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last break": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": '"Shops, by id\nin town"\n\n' + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n\n" for line in CLEAN.splitlines()),
    "title in braces": "{Draft} shops\n" + CLEAN,
    "ids as formulas": CLEAN.replace("007", '="007"'),
    "totals and notes": CLEAN + "Total (2 shops),,0.375,98.75\n" + ",A note,,\n" * 3,
    "gz in a zip": zipped(**{"t.csv.gz": gzip.compress(CLEAN.encode())}),
    "totals": CLEAN + "Total,,0.375,98.75\n",
    "spaces": CLEAN.replace(",", " ,  ").replace("Café ", '"Café"'),
    "spellings": CLEAN.replace("id,name,lon,lat", "ID,Name,Longitude,LAT "),
    "n/a": CLEAN.replace(",,", ",N/A,"),
    "null": CLEAN.replace(",,", ",NULL,"),
    "dash": CLEAN.replace(",,", ",-,"),
    "gz": gzip.compress(CLEAN.encode()),
    "bz2": bz2.compress(CLEAN.encode(), 5),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a/t.csv": CLEAN, "__MACOSX/._t.csv": "\0", "readme.txt": "Hello"}),
    "excel": workbook(Notes=[["Hello"]], Shops=[["A title"], [], *ROWS]),
    "parquet": as_parquet(**{name: list(cells) for name, *cells in zip(*ROWS, strict=True)}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_clean_result(read, form):
    assert_clean(read(FORMS[form], "für Zoë.dat", POINTS))


@pytest.mark.parametrize("name", ["t.gpkg", "t.shp", "t.shp.zip", "t.geojson"])
def test_layers_are_read_from_their_own_system(read, tmp_path, name):
    x, y = Transformer.from_crs(4326, 3035, always_xy=True).transform([8.5, -8.125], [49.25, 49.5])
    pyogrio.raw.write(
        tmp_path / name,
        shapely.to_wkb(shapely.points(x, y)),
        [np.array(["007", "1E5"], object), np.array(["Café", None], object)],
        ["id", "name"],
        geometry_type="Point",
        crs="EPSG:3035",
    )
    assert_clean(read(None, name, POINTS))


@pytest.mark.parametrize("code_page", [0, 0x57])
@pytest.mark.parametrize(
    ("encoding", "name", "options"),
    [("cp1252", "Zoë €", {}), ("utf-8", "Zoë €", {}), ("cp1251", "Уфа", {"encoding": "cp1251"})],
)
def test_a_shapefile_that_does_not_state_its_encoding(
    read, tmp_path, code_page, encoding, name, options
):
    point, ids = shapely.to_wkb(shapely.points([8.5], [49.25])), np.array([name], object)
    about = {"geometry_type": "Point", "crs": "EPSG:4326", "encoding": encoding}
    pyogrio.raw.write(tmp_path / "t.shp", point, [ids], ["id"], **about)
    (tmp_path / "t.cpg").unlink()
    content = bytearray((tmp_path / "t.dbf").read_bytes())
    content[29] = code_page
    (tmp_path / "t.dbf").write_bytes(content)

    assert read(None, "t.shp", POINTS, **options).text("id").tolist() == [name]


def test_half_a_letter_is_replaced(read):
    halved = pa.array(["Zoë".encode()[:-1]]).view(pa.string())
    assert read(as_parquet(id=halved)).text("id").tolist() == ["Zo\ufffd"]


def test_projected_coordinates_need_crs(read):
    text = "id,x,y\na,500000,0\n"
    with pytest.raises(RidedbError, match=r"line 2.*--crs"):
        read(text).points()
    assert np.ravel(read(text).points(crs="EPSG:32632")) == pytest.approx([9, 0])
    with pytest.raises(RidedbError, match="not a known coordinate system"):
        read(text).points(crs="EPSG:1")


def test_excels_own_dates_times_and_numbers(read):
    rows = [["id", "depart", "arrive"], [7, datetime(2026, 3, 10, 8, 5), time(9, 30)], [8.0]]
    table = read(workbook(Trips=rows))
    depart = Clock(table, TimeOptions(), ZoneInfo("UTC")).times("depart")
    assert table.text("id").tolist() == ["7", "8"]
    assert depart[0] == datetime(2026, 3, 10, 8, 5, tzinfo=UTC).timestamp()
    assert seconds_of_day(table, "arrive")[0] == 9.5 * 3600


@pytest.mark.parametrize("name", ["trips.xls", "trips.ods"])
def test_older_and_open_workbooks(read, name):
    table = read((Path(__file__).parent / "saved" / name).read_bytes(), name)
    assert_clean(table)
    assert table.text("depart").tolist() == ["2026-03-10 08:05:00", "2026-03-10 23:50:00"]
    assert seconds_of_day(table, "arrive").tolist() == [9.5 * 3600, 25 * 3600 + 600]


def test_formats_far_out_do_not_count_to_a_sheets_size_and_24_00_is_a_time(read):
    book = openpyxl.Workbook()
    for row in (["id", "depart"], ["a", 1]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["XFD1048576"].number_format = "hh:mm"
    book.save(content := io.BytesIO())
    assert seconds_of_day(read(content.getvalue()), "depart").tolist() == [86_400]


def test_sheet_chooses_among_tables_that_fit(read):
    for content, part in (
        (workbook(Old=[["id"], ["a"]], New=[["id"], ["b"]]), "New"),
        (zipped(**{"old.csv": "id\na\n", "new.csv": "id\nb\n"}), "new.csv"),
    ):
        with pytest.raises(RidedbError, match=r"several tables.*--sheet"):
            read(content)
        assert read(content, sheet=part).text("id").tolist() == ["b"]


def test_another_script_needs_its_encoding(read):
    content = "id,name\n1,Красная площадь\n".encode("cp1251")
    with pytest.raises(RidedbError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding="cp1251").text("name")[0] == "Красная площадь"
    assert read("id,name\n1,äöüß\n".encode("cp1252")).text("name")[0] == "äöüß"


def test_line_numbers_count_titles_blanks_and_breaks_in_fields(read):
    table = read('Title\nid,name\n\na,"two\nlines"\n,nameless\nb,x,extra\nc')
    assert table.lines.tolist() == [4, 6, 7, 8]
    assert set_aside(table) == {
        6: "id is empty",
        7: "more fields than the header has",
        8: "the file ends in the middle of this row",
    }
    assert set_aside(read("Title\nid,name\n\na,x\n,\n,nameless\n")) == {6: "id is empty"}


def test_a_file_without_a_header_is_read_by_position(read):
    layout = Layout(needs=("id", "lat"), headerless=("id", "other", "lat"))
    assert read("a\tx\t1\nb\ty\t2\n", layout=layout).numbers("lat").tolist() == [1, 2]
    assert read("lat,x,id\n1,x,a\n", layout=layout).text("id").tolist() == ["a"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "There is no file"),
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        ("id,name\na,Müller-Lüdenscheid\n".encode() + b"b,\xe9", "line 3: a byte that is not"),
        ('id,name\na,"open\nb,x\n', "line 2: a quote is opened"),
        (json.dumps({"id": 1}), "not GeoJSON"),
        ('{"type": "FeatureCollection", "feat', "cut short"),
        *[(FORMS[form][:-30], "cut short") for form in ("gz", "xz", "zip", "excel", "parquet")],
        (FORMS["bz2"][:-30], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_broken_files_are_refused(read, content, message):
    with pytest.raises(RidedbError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("FILE_BYTES", CLEAN * 3, "larger than"),
        ("UNPACKED_BYTES", gzip.compress(CLEAN.encode() * 3), "unpacks to more"),
        ("UNPACKED_BYTES", zipped(a=CLEAN * 3), "unpacks to more"),
        ("ANY_RATIO_BYTES", gzip.compress(b"id\n" * 100_000), "times its size"),
        ("ROWS", "id\n" * 200, "more than 100 rows"),
        ("ROWS", as_parquet(id=range(200)), "more than 100 rows"),
        ("FIELD_CHARACTERS", "id\n" * 60 + "a" * 200 + "\n", "field on line 61"),
        ("LINE_CHARACTERS", "id\n" + "a," * 200, "line 2 has more"),
        ("SHEET_CELLS", workbook(A=[["id", *range(20)]] * 20), "more than 100 cells"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "bytes",
)
def test_files_past_a_limit_are_refused(read, monkeypatch, limit, content, message):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(RidedbError, match=f"past a limit.*{message}"):
        read(content)


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(FORMS)),
    st.floats(0, 1),
    st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b"\r", b",", b'"\n']),
)
def test_a_damaged_file_gives_a_table_or_a_clear_error(read, form, where, junk):
    content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    at = int(where * len(content))
    try:
        table = read(content[:at] + junk + content[at + 1 :], layout=POINTS)
        lon, lat = table.points()
    except RidedbError as error:
        assert error.remedy  # noqa: PT017
    else:
        assert np.isfinite(lon[table.ok] + lat[table.ok]).all()
