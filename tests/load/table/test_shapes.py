"""Points and lines in every form give what four plain columns give."""

import json
import zipfile
from contextlib import suppress
from random import Random

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
import shapely

from ridedb.load.commutes import _STAFF as STAFF
from ridedb.load.table import Layout, limits
from ridedb.load.table.degrees import parse_degrees
from ridedb.load.table.grid import cells
from ridedb.load.trips import _TRIPS as TRIPS
from ridedb.messages.errors import RidedbError

PLACES = Layout(needs=("lon", "lat"), may_have=("id", "name", "category"))
ZONES = Layout(needs=("geometry",), may_have=("id",))
REGION = (8.3, 49.4, 8.6, 49.6)
A, B = (8.475, 49.51), (8.5, 49.525)
LINE = shapely.LineString([A, (8.4, 49.5), B])


def points(table, *prefixes, crs=None):
    found = [np.column_stack(table.points(prefix, crs, REGION)) for prefix in prefixes or [""]]
    table.check()
    return pytest.approx(np.hstack(found)[table.ok].ravel().tolist(), abs=1e-6)


def ends(table, **more):
    return points(table, "origin_", "destination_", **more)


def quoted(*rows, delimiter=","):
    return "".join(
        delimiter.join('"' + cell.replace('"', '""') + '"' for cell in row) + "\n" for row in rows
    )


@pytest.mark.parametrize(
    "text",
    [
        *("49°30'36\"S", "49° 30′ 36″ s", "S 49° 30.6'", "S49°30,6", "-49º30’36”", "49 30 36 S"),  # noqa: RUF001
        *("-49:30:36", "49d30m36sS", "49-30-36.0S", "4930.600S", "493036S", "W 49.51°"),
        *("49 deg 30' 36.00\" S", "-49°30'36''", "−49.51"),  # noqa: RUF001
    ],
)
def test_degrees_and_minutes(text):
    assert parse_degrees(cells([text, None, "-0°30'"]))[::2] == pytest.approx([-49.51, -0.5])


@pytest.mark.parametrize("text", ["49°60'", "49°30'60\"", "49°30.5'10\"", "N49S", "8°28'O", "°"])
def test_what_is_no_degrees(text):
    assert np.isnan(parse_degrees(cells([text]))).all()


@pytest.mark.parametrize(
    "cell",
    [
        *("POINT (8.475 49.51)", "point z(8.475 49.51 90)", "MULTIPOINT ((8.475 49.51))"),
        *("SRID=4326;POINT(8.475 49.51)", "SRID=3857;POINT(943432.684 6361844.98)"),
        shapely.Point(A).wkb_hex,
        json.dumps(shapely.Point(A).__geo_interface__),
        *("49.51, 8.475", "8.475,49.51", "(49.51, 8.475)", "[8.475, 49.51]", "49.51 8.475"),
        *("49,51; 8,475", "49,51, 8,475", "49,51 8,475", "49,51,8,475", "49.51/8.475"),
        *("8.475,49.51,0", "geo:49.51,8.475;u=3", "49.51N 8.475E", "E8.475, N49.51"),
        *("49°30'36\"N 8°28'30\"E", "N 49° 30.600 E 008° 28.500", "49° 30' 36\" 8° 28' 30\""),
        *('{"lat": 49.51, "lng": 8.475}', "lon=8.475 lat=49.51", "1 Main St (49.51, 8.475)"),
    ],
)
def test_a_point_in_one_cell(read, cell):
    places = quoted(["Shops"], ["id", "Wo"], ["a", cell])
    trips = quoted(["start", "Dropoff Location", "depart"], [cell, cell, "8:00"], delimiter=";")

    assert list(A) == points(read(places, layout=PLACES))
    table = read(trips, layout=TRIPS)
    assert [*A, *A] == ends(table)
    assert (table.headers["origin_lat"], table.headers["depart"]) == ("start", "depart")


def test_the_order_in_a_cell_goes_by_header_then_region_and_is_else_refused(read):
    def table(header):
        return read(f'id,{header}\na,"49.51, 8.475"\n', layout=PLACES)

    assert table("lon_lat").points("", None, REGION) == (49.51, 8.475)
    assert table("LatLng").points() == A
    for region in (None, (8, 8, 50, 50)):
        with pytest.raises(RidedbError, match="line 2: in the column 'at', either number could"):
            table("at").points("", None, region)
    assert read('at\n"-122.4, 37.8"\n', layout=PLACES).points() == (-122.4, 37.8)
    projected = read('at\n"943432.684, 6361844.98"\n', layout=PLACES, crs="EPSG:3857")
    assert list(A) == points(projected, crs="EPSG:3857")


def test_marks_for_seconds_and_for_ditto_need_no_quotes(read):
    apart = read("lat,lon\n" + "49°30'36\"N,8°28'30\"E\n" * 2, layout=PLACES)
    together = read("id;at\na;49°30'36\" 8°28'30\"\nb;ditto\n", layout=PLACES)

    assert [*A, *A] == points(apart)
    assert [*A, *A] == points(together)


def test_lines_give_both_ends_and_other_shapes_are_set_aside(read):
    pieces = [[(8.4, 49.5), B], [A, (8.4, 49.5)]]
    good = [LINE, shapely.MultiLineString(pieces), shapely.MultiPoint([A, B])]
    bad = [LINE.buffer(1), shapely.MultiLineString([[A, B], [(1, 1), (2, 2)]])]
    rows = [[each.wkt] for each in good + bad] + [["LINESTRING (8.4"]]

    table = read(quoted(["WKT"], *rows), layout=TRIPS)

    assert [*A, *B] * 3 == ends(table)
    assert [fault.reason for fault in table.faults] == ["WKT is not a point or one line"]
    staff = quoted(["name", "start", "end", "way"], ["Ann", "9", "17", LINE.wkt])
    assert [*A, *B] == points(read(staff, layout=STAFF), "home_", "work_")


def test_plain_columns_and_zones_come_before_a_shape_and_names_are_no_points(read):
    zoned = quoted(["origin_zone", "destination_zone", "geometry"], ["1", "2", LINE.wkt])
    named = "origin,origin_lon,origin_lat,destination,place\nMain St,8.475,49.51,12 High St,p\n"

    assert read(zoned, layout=TRIPS).unused == ["geometry"]
    assert read(named, layout=TRIPS).unused == ["origin", "destination"]
    assert [*A, *B] == ends(read(zoned, layout=TRIPS, column=["line=geometry"]))


def test_columns_whose_names_say_nothing_are_chosen(read):
    content = quoted(["Von", "Nach"], ["49.525, 8.5", "49.51, 8.475"])

    with pytest.raises(RidedbError, match="'Von' and 'Nach' both hold points") as refused:
        read(content, layout=TRIPS)
    assert "--column 'origin=Von' --column 'destination=Nach'" in refused.value.remedy
    assert [*A, *B] == ends(read(content, layout=TRIPS, column=["origin=Nach", "destination=Von"]))


def frame(*shapes):
    return geopandas.GeoDataFrame({"id": ["a"]}, geometry=list(shapes), crs=4326)


@pytest.mark.parametrize(
    ("name", "how"),
    [
        *((f"a.{suffix}", {}) for suffix in ("geojson", "gpkg", "shp", "parquet")),
        ("a.kml", {"driver": "KML"}),
        ("a.parquet", {"geometry_encoding": "geoarrow"}),
    ],
)
def test_layers_serve_for_places_trips_and_zones(read, tmp_path, name, how):
    def saved(shape, layout):
        projected = frame(shape).to_crs(25832)
        (tmp_path / name).unlink(missing_ok=True)
        (projected.to_parquet if "parquet" in name else projected.to_file)(tmp_path / name, **how)
        return read(None, name, layout)

    assert list(A) == points(saved(shapely.Point(A), PLACES))
    assert [*A, *B] == ends(saved(LINE, TRIPS))
    assert saved(shapely.box(*A, *B), ZONES).shapes()[0].bounds == pytest.approx([*A, *B])


def test_parquet_may_have_a_column_for_each_end(read, tmp_path):
    both = frame(shapely.Point(A)).rename_geometry("pickup_geom")
    both["dropoff"] = geopandas.GeoSeries([shapely.Point(B)], crs=4326).to_crs(3857)
    both.to_parquet(tmp_path / "a.parquet")
    assert [*A, *B] == ends(read(None, "a.parquet", TRIPS))

    for plain in ({"origin": ["49.51, 8.475"], "to": ["POINT(8.5 49.525)"]}, {"geom": [LINE.wkb]}):
        parquet.write_table(pa.table(plain), tmp_path / "a.parquet")
        assert [*A, *B] == ends(read(None, "a.parquet", TRIPS))


def kml(*placemarks):
    marks = "".join(f"<Placemark>{each}</Placemark>" for each in placemarks)
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">'
        f"<Document><Folder><name>Bars</name>{marks}</Folder></Document></kml>"
    )


PIN = "<Point><coordinates> 8.475, 49.51,0 </coordinates></Point>"
WAY = "<LineString><coordinates>8.475,49.51\n8.5,49.525</coordinates></LineString>"
DATA = '<ExtendedData><Data name="id"><value>p1</value></Data></ExtendedData>'


def test_kml_gives_names_data_folders_and_times(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as packed:
        packed.writestr("doc.kml", kml(f"<name>Zum Löwen</name>{DATA}{PIN}", "<name>none</name>"))
        packed.writestr("images/pin.png", b"\x89PNG")
    span = "<TimeSpan><begin>2026-03-10T08:00:00Z</begin></TimeSpan>"
    track = "<when>8:00</when><when>8:10</when><gx:coord>8.475 49.51 0</gx:coord>"
    track = f"<gx:Track>{track}<gx:coord>8.5 49.525 0</gx:coord></gx:Track>"

    places = read(None, "a.kmz", PLACES, column=["category=folder"])
    trips = read(kml(f"{span}<MultiGeometry>{PIN}{WAY}</MultiGeometry>", track), "b.xml", TRIPS)

    assert list(A) == points(places)
    assert [places.text(f)[0] for f in ("id", "name", "category")] == ["p1", "Zum Löwen", "Bars"]
    assert [*A, *B] * 2 == ends(trips)
    assert trips.text("depart").tolist() == ["2026-03-10T08:00:00Z", "8:00"]


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
NESTED = "GEOMETRYCOLLECTION(" * 45_000 + "POINT(1 1)" + ")" * 45_000


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.kml", kml("<MultiGeometry>" * 100), "nested more than"),
        ("a.kml", kml(PIN, PIN, PIN), "more than 2 rows"),
        ("a.kml", f'<!DOCTYPE kml [<!ENTITY e0 "lol">{LAUGHS}]>' + kml("&e9;"), "a.kml"),
        ("a.kml", kml(), "no placemarks"),
        ("a.kml", kml(PIN)[:-20], "cut short"),
        ("a.kml", '<?xml version="1.0" encoding="shift_jis"?>' + kml(PIN), "encoding"),
        ("a.csv", f"WKT\nPOINT(1 1)\n{NESTED}\n", "line 3 is past a limit"),
        ("a.csv", quoted(["at"], ['{"coordinates":' + "[" * 5000]), "nested more than"),
    ],
    ids=range(8),
)
def test_limits_and_damage_are_named(read, monkeypatch, name, content, said):
    monkeypatch.setattr(limits, "ROWS", 2 if "rows" in said else 100)

    with pytest.raises(RidedbError, match=said):
        read(content, name, PLACES)


def test_any_cell_or_placemark_gives_a_point_or_a_clear_error(read):
    random = Random(0)
    pieces = ["POINT", "LINESTRING", "MULTIPOINT", " EMPTY", "(", ")", "8.47", "49", " ", ",", "°"]
    pieces += ["'", "N", "E", "-", "nan", "1e999", "SRID=4326;", "{", "01", "(1 2)", "(1 2,inf 4)"]
    texts = ["".join(random.choices(pieces, k=random.randint(1, 5))) for _ in range(3000)]
    tags = ["Point", "LineString", "Polygon", "LinearRing", "gx:Track"]
    marks = [
        "".join(
            f"<{tag}><coordinates>{' '.join(random.choices(vertices, k=random.randint(0, 5)))}"
            f"</coordinates></{tag}>"
            for tag in random.choices(tags, k=random.randint(1, 2))
        )
        for vertices in [["8.4,49.5", "8.5,49.5", "8,49", "8.4,49.6", "nan,1", "1e999,2", "x"]]
        * 500
    ]
    for layout, prefix, field in ((PLACES, "", "point"), (TRIPS, "origin_", "line")):
        in_cells = read(quoted(["a"], *zip(texts)), layout=layout, column=[f"{field}=a"])
        for table in (in_cells, read(kml(*marks), "a.kml", layout)):
            with suppress(RidedbError):
                lon, lat = table.points(prefix, None, REGION)
                is_given = table.ok & (table.filled(f"{prefix}lon") | (layout is PLACES))
                assert np.isfinite(lon + lat)[is_given].all()
            assert 0 < table.ok.sum() < len(table)
