"""Small files that would decode to too much, or nest too deep, are refused before they do."""

import io
import json
import struct

import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
import shapely

from ridedb.load.table import Layout, limits, nesting
from ridedb.load.table.sources import file_source
from ridedb.load.table.xml_reader import XmlReader
from ridedb.messages.errors import RidedbError

ZONES = Layout(needs=("id", "geometry"))
TOO_DEEP = "is past a limit: it is nested more than 64 levels deep"


def nested_wkt(depth):
    return "GEOMETRYCOLLECTION(" * (depth - 1) + "POINT(8 49)" + ")" * (depth - 1)


def test_wkt_may_nest_as_deep_as_the_limit(read):
    def shapes(wkt):
        return read(f'id,wkt\na,"{wkt}"\n', layout=ZONES).shapes()

    islands = shapely.MultiPolygon([shapely.box(x, 0, x + 0.5, 1) for x in range(100)])
    assert shapes(islands.wkt)[0] == islands
    assert shapes(nested_wkt(64))[0].bounds == (8, 49, 8, 49)
    for depth in (65, 45_000):
        with pytest.raises(RidedbError, match=f"trips.csv, line 2 {TOO_DEEP}"):
            shapes(nested_wkt(depth))


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("kind", [4, 7, 1007])
def test_wkb_is_measured_past_the_parts_before_the_deep_one(flavor, kind):
    ring = shapely.force_3d(shapely.Point(8, 49).buffer(1))
    parts = [ring, ring.boundary, shapely.Point(8, 49), shapely.MultiPolygon([ring])]
    before = b"".join(shapely.to_wkb(each, flavor=flavor, byte_order=0) for each in parts)
    start = struct.pack("<BII", 1, 7, len(parts) + 1) + before
    point = shapely.to_wkb(parts[2])

    (shape,) = nesting.from_wkb(np.array([start + point], object), str)
    assert list(shape.geoms) == [*parts, parts[2]]
    deep = start + struct.pack("<BII", 1, kind, 1) * 45_000 + point
    for form in (deep, deep.hex()):
        with pytest.raises(RidedbError, match=f"1 {TOO_DEEP}"):
            nesting.from_wkb(np.array([None, form], object), str)


def test_brackets_in_jsons_texts_are_no_nesting(read):
    feature = {"type": "Feature", "properties": {"id": '\\"' + "[" * 99}, "geometry": None}
    assert read(json.dumps(feature), "z.geojson", ZONES).text("id")[0].endswith("[[")
    with pytest.raises(RidedbError, match=f"z.geojson {TOO_DEEP}"):
        read(json.dumps(feature).replace("null", "[" * 45_000 + "]" * 45_000), "z.geojson")


def test_xml_may_not_nest_without_end(tmp_path):
    class Reader(XmlReader):
        def opened(self, element, attributes, parent):
            return {}

        def closed(self, *_):
            pass

    (tmp_path / "n.xml").write_text("<network>" + "<a>" * 45_000)
    with pytest.raises(RidedbError, match=f"n.xml {TOO_DEEP}"):
        Reader(file_source(tmp_path / "n.xml"), "MATSim")


TEXTS = pa.array(["x" * 2000] * 1000)
REPEATS = {
    "dictionary": (TEXTS, {}),
    "categories": (TEXTS.dictionary_encode(), {}),
    "large": (TEXTS.cast(pa.large_string()), {}),
    "prefixes": (TEXTS, {"use_dictionary": False, "column_encoding": {"name": "DELTA_BYTE_ARRAY"}}),
    "fixed width": (TEXTS.cast(pa.binary(2000)), {}),
    "in a list": (pa.ListArray.from_arrays([0, 1000], TEXTS), {}),
    "in a structure": (pa.StructArray.from_arrays([TEXTS], ["a"]), {}),
    "numbers": (pa.array(np.zeros(200_000)), {"row_group_size": 200_000}),
}


@pytest.mark.parametrize("form", REPEATS)
def test_parquet_counts_as_what_it_decodes_to(read, monkeypatch, form):
    column, how = REPEATS[form]
    ids = pa.array(np.zeros(len(column), np.int8))
    table = pa.table({"id": ids, "name": column})
    # Statistics repeat the long text, in some versions of Arrow many times.
    how = {"compression": "zstd", "write_statistics": False, **how}
    parquet.write_table(table, content := io.BytesIO(), **how)
    monkeypatch.setattr(limits, "ANY_RATIO_BYTES", 1_700_000)

    with pytest.raises(RidedbError, match=r"t\.parquet is past a limit.*200 times its size"):
        read(content.getvalue(), "t.parquet")
    assert len(read(content.getvalue(), "t.parquet", Layout(needs=("id",)))) == len(column)
