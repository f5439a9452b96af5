"""`ridedb export`: a run's layers as GeoPackage, GeoJSON or CSV."""

import csv
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ridedb.db.database import Database
from ridedb.db.queries import Connection
from ridedb.formats.whole_file import check_new, written_whole
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.present.files import Written, ending
from ridedb.present.layers import Column, Layer, credit, quoted, run_layers
from ridedb.results.runs import LAST, find_run

_DEFAULT_LAYERS = {".gpkg": (), ".geojson": ("rides",), ".csv": ("matches",)}
_ROWS_AT_ONCE = 20_000
_DECIMALS = 7  # of a degree: about a centimetre

# Types that every format has. A value of any other is written as text.
_ARROW_TYPES = {
    "bool": "bool",
    "int2": "int16",
    "int4": "int32",
    "int8": "int64",
    "float4": "double",
    "float8": "double",
    "numeric": "double",
}

# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def export(
    database: Database,
    path: Path,
    run: str | int = LAST,
    layers: Sequence[str] = (),
    replace: bool = False,
) -> Written:
    kind = ending(path, _DEFAULT_LAYERS)
    if kind != ".gpkg" and len(set(layers)) > 1:
        raise UsageError(f"A {kind} file holds one layer.", "Name one, or write a .gpkg file.")
    check_new([path], replace)
    with database.reading() as connection:
        found = find_run(connection, run)
        chosen = run_layers(connection, found, tuple(layers) or _DEFAULT_LAYERS[kind])
        if kind == ".gpkg":
            check_closed(path)
        with written_whole(path) as draft:
            if kind == ".gpkg":
                write_geopackage(connection, chosen, credit(connection, found), draft)
            elif kind == ".geojson":
                _write_geojson(connection, chosen[0], credit(connection, found), draft)
            else:
                _write_csv(connection, chosen[0], draft)
    return Written(found.id, [str(path)], {layer.name: layer.count for layer in chosen})


def check_closed(geopackage: Path) -> None:
    """SQLite would play the old file's log into the new file, and ruin it."""
    log = Path(f"{geopackage.resolve()}-wal")
    if log.is_file() and log.stat().st_size:
        raise RidedbError(
            f"{geopackage} is being edited: {log.name} lies beside it.",
            "Close the program that has it open, or choose another name.",
        )


def write_geopackage(connection: Connection, layers: list[Layer], rights: str, path: Path) -> None:
    import pyarrow as pa
    import pyogrio

    for layer in layers:
        fields = [
            pa.field(
                column.name,
                _ARROW_TYPES.get(column.kind, "string"),
                # As text, since GDAL would turn Arrow's own times to UTC.
                metadata={"GDAL:OGR:comment": column.about}
                | ({"GDAL:OGR:type": "DateTime"} if column.kind == "timestamptz" else {}),
            )
            for column in layer.fields
        ]
        selected = [_plain(column) for column in layer.fields]
        options = {"FID": "id", "DESCRIPTION": layer.about}
        shape = {}
        if geometry := layer.geometry:
            fields.append(pa.field(geometry.name, "binary"))
            selected.append(f"ST_AsBinary({quoted(geometry.name)})")
            options["GEOMETRY_NAME"] = geometry.name
            shape = {
                "geometry_name": geometry.name,
                "geometry_type": geometry.shape,
                "crs": "EPSG:4326",
                "layer_metadata": {"ATTRIBUTION": rights} if rights else None,
            }
        schema = pa.schema(fields)
        batches = [
            pa.record_batch(list(zip(*batch, strict=True)), schema=schema)
            for batch in _batches(connection, layer, selected)
        ]
        pyogrio.write_arrow(
            pa.Table.from_batches(batches, schema),
            path,
            layer=layer.name,
            driver="GPKG",
            layer_options=options,
            dataset_options={"VERSION": "1.2"},  # older readers warn of later ones
            **shape,
        )


def _write_geojson(connection: Connection, layer: Layer, rights: str, path: Path) -> None:
    shape = "NULL::text"
    if layer.geometry:
        shape = f"ST_AsGeoJSON(ST_ForcePolygonCCW({quoted(layer.geometry.name)}), {_DECIMALS})"
    fields = ", ".join(
        f"{_plain(column) if column.kind == 'timestamptz' else quoted(column.name)}"
        f" AS {quoted(column.name)}"
        for column in layer.fields
    )
    properties = f"(SELECT to_json(properties.*)::text FROM (SELECT {fields}) AS properties)"
    head = {"type": "FeatureCollection", "name": layer.name, "description": layer.about}
    if rights:
        head["attribution"] = rights
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, ensure_ascii=False).removesuffix("}") + ', "features": [')
        comma = ""
        for batch in _batches(connection, layer, ["id", properties, shape]):
            for key, facts, geometry in batch:
                file.write(
                    f'{comma}\n{{"type":"Feature","id":{key},"properties":{facts},'
                    f'"geometry":{geometry or "null"}}}'
                )
                comma = ","
        file.write("\n]}\n")


def _write_csv(connection: Connection, layer: Layer, path: Path) -> None:
    names = [column.name for column in layer.fields]
    selected = [_plain(column) for column in layer.fields]
    if layer.geometry:
        names.append("wkt")
        selected.append(f"ST_AsText({quoted(layer.geometry.name)}, {_DECIMALS})")
    # Without the byte order mark, Excel does not read UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, names))
        for batch in _batches(connection, layer, selected):
            writer.writerows(map(_cell, row) for row in batch)


def _cell(content: object) -> object:
    if isinstance(content, str) and content.startswith(_FORMULA_STARTS):
        return f"'{content}"
    return str(content).lower() if isinstance(content, bool) else content


def _plain(column: Column) -> str:
    """SQL for a column as a flag, a number or text; a time has the region's offset on its day."""
    name = quoted(column.name)
    if column.kind == "timestamptz":
        return f"""to_char({name}::timestamptz(3), 'YYYY-MM-DD"T"HH24:MI:SS.MSTZH:TZM')"""
    if column.kind in _ARROW_TYPES:
        return f"{name}::float8" if _ARROW_TYPES[column.kind] == "double" else name
    return f"{name}::text"


def _batches(
    connection: Connection, layer: Layer, selected: list[str]
) -> Iterator[list[tuple[Any, ...]]]:
    # Left to itself, the planner would favour a cursor's first rows over its last.
    connection.execute("SET LOCAL cursor_tuple_fraction = 1")
    with connection.cursor("export", binary=True) as cursor:
        cursor.execute(f"SELECT {', '.join(selected)} FROM {layer.source} ORDER BY layer.id")
        while batch := cursor.fetchmany(_ROWS_AT_ONCE):
            yield batch
