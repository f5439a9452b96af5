"""GeoJSON, GeoPackage and shapefiles."""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ridedb.load.table import limits, nesting
from ridedb.load.table.decoding import examine
from ridedb.load.table.grid import Body, Grid, cells
from ridedb.load.table.sources import Source, damaged
from ridedb.load.table.typed_files import arrow_text, cell_text
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_FEATURES_AT_ONCE = 1000
_CODE_PAGE_BYTE = 29  # of a .dbf file
_NO_CODE_PAGE = (b"\x00", b"\x57")  # none, and "that of the machine"


def geojson_grids(source: Source, encoding: str | None) -> list[Grid]:
    """Read without GDAL, which turns ids that look like dates or numbers into such."""
    source.check_size(limits.IN_MEMORY_BYTES)
    text = source.start(-1).decode(examine(source, encoding, any_line_length=True).encoding)
    try:
        content = nesting.from_json(text, source.name)
    except ValueError as error:
        raise damaged(source.name, error) from None
    kind = content.get("type") if isinstance(content, dict) else None
    if kind not in ("FeatureCollection", "Feature"):
        raise RidedbError(
            f"{source.name} is JSON, but not GeoJSON features.", "Save it as GeoJSON or CSV."
        )
    try:
        return [_features_grid(source, content)]
    except (AttributeError, KeyError, TypeError):
        raise damaged(source.name, "its features are not as GeoJSON has them") from None


def _features_grid(source: Source, content: dict[str, Any]) -> Grid:
    import shapely

    features = content["features"] if content["type"] == "FeatureCollection" else [content]
    limits.check_rows(source.name, len(features))
    rows = [
        ({"id": each["id"]} if "id" in each else {}) | (each.get("properties") or {})
        for each in features
    ]
    names = list({name: None for row in rows for name in row})
    limits.check_columns(source.name, len(names))
    shapes = np.array([json.dumps(each.get("geometry")) for each in features], object)
    crs = ((content.get("crs") or {}).get("properties") or {}).get("name")

    def body(_: int, wanted: Sequence[int]) -> Body:
        with np.errstate(all="ignore"):
            parsed = shapely.from_geojson(shapes, on_invalid="ignore")
        return Body(
            [cells([cell_text(row.get(names[index])) for row in rows]) for index in wanted],
            np.arange(len(rows)) + 1,
            shapes=parsed,
            crs=crs and str(crs),
        )

    return Grid(source.name, [names], body, has_shapes=True)


def layer_grids(source: Source, encoding: str | None) -> list[Grid]:
    """The layers of a GeoPackage or shapefile."""
    import pyogrio

    content = source.seekable()
    target: str | bytes
    if isinstance(content, Path):
        # GDAL takes a path as UTF-8, whatever the machine's locale.
        target = os.fsencode(content.resolve()).decode("utf-8", "surrogateescape")
    else:
        target = content.getvalue()
    if source.suffix != ".shp":
        encoding = None  # a GeoPackage is UTF-8
    elif source.path and not encoding:
        encoding = _unstated_encoding(source.name, source.path)
    grids = []
    with _gdal_errors(source):
        for layer, shape in pyogrio.list_layers(target):
            if shape is None:
                continue
            about = pyogrio.read_info(target, layer, encoding=encoding)
            limits.check_rows(source.name, about["features"])
            names = [str(name) for name in about["fields"]]
            key = about["fid_column"]
            if key and key not in names:
                names.append(key)
            body = partial(_layer_body, source, target, layer, encoding, names)
            grids.append(Grid(source.name, [names], body, part=layer, has_shapes=True))
    return grids


def _unstated_encoding(name: str, path: Path) -> str | None:
    """Without a .cpg file GDAL takes the text as Latin-1, or leaves it undecoded."""
    beside = {each.suffix.lower(): each for each in path.parent.iterdir() if each.stem == path.stem}
    if ".cpg" in beside or ".dbf" not in beside:
        return None
    content = beside[".dbf"].read_bytes()
    if content[_CODE_PAGE_BYTE : _CODE_PAGE_BYTE + 1] not in _NO_CODE_PAGE:
        return None
    # The names of the fields stand in the header, 32 bytes apart, and the rows follow it.
    rows_at = int.from_bytes(content[8:10], "little")
    names = [content[at : at + 11].partition(b"\0")[0] for at in range(32, rows_at - 1, 32)]
    text = b" ".join([*names, content[rows_at:]]).decode("utf-8", "replace")
    # A value that was cut to its field's width may end in half a letter.
    if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    log.warning(f"{name} is read as Windows-1252. If that looks wrong, give --encoding.")
    return "cp1252"


@contextmanager
def _gdal_errors(source: Source) -> Iterator[None]:
    from pyogrio import errors

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (errors.DataSourceError, errors.DataLayerError, OSError, ValueError) as error:
        raise damaged(source.name, error) from None


def _read_layer(source: Source, target: Any, layer: str, encoding: str | None) -> tuple[Any, Any]:
    """A batch at a time, since a view in a GeoPackage may give far more than the file holds."""
    import pyogrio

    batches, size, count = [], 0, 0
    with (
        _gdal_errors(source),
        pyogrio.open_arrow(
            target,
            layer,
            encoding=encoding,
            return_fids=True,
            batch_size=_FEATURES_AT_ONCE,
            use_pyarrow=True,
            datetime_as_string=True,  # else GDAL gives all times of a column one offset
        ) as (about, reader),
    ):
        for batch in reader:
            size, count = size + batch.nbytes, count + len(batch)
            limits.check_rows(source.name, count)
            # A shapefile's own size leaves out its table.
            is_whole = source.suffix != ".shp"
            limits.check_unpacked(source.name, size, source.packed_size if is_whole else size)
            batches.append(batch)
        return about, pa.Table.from_batches(batches, reader.schema)


def _layer_body(
    source: Source,
    target: Any,
    layer: str,
    encoding: str | None,
    names: list[str],
    _: int,
    wanted: Sequence[int],
) -> Body:
    import shapely

    about, table = _read_layer(source, target, layer, encoding)
    wkb = table.column(about["geometry_name"] or "wkb_geometry").to_pylist()
    shapes = shapely.force_2d(
        nesting.from_wkb(np.array(wkb, object), lambda at: f"{source.name}, feature {at + 1}")
    )
    columns = [
        arrow_text(source.name, table, names[index]) if len(table) else cells([])
        for index in wanted
    ]
    return Body(columns, np.arange(len(table)) + 1, shapes=shapes, crs=about["crs"])
