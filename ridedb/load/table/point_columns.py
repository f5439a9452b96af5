"""Columns that hold a whole point or shape: finding them, and which fields they stand for.

Such a column is taken for both PREFIXlon and PREFIXlat, or as a line for those of both ends.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.load.options import CoordinateOptions, ReadOptions
from ridedb.load.table.coordinates import shapes_in_degrees
from ridedb.load.table.grid import HEAD_ROWS, Body, Cells, Grid, Points, cells
from ridedb.load.table.layout import Choices, Layout, chosen_columns, plain
from ridedb.load.table.shape_cells import Part, cell_points, those_with_shapes
from ridedb.messages.errors import RidedbError

_AXES = ("lon", "lat")
_LAT, _LON = "lat(?:itude)?", "(?:longitude|long|lon|lng)"
# What a column's name says only because it holds shapes: pickup_geom is the pickup.
_WORD = (
    f"(?:the|wkb|e?wkt|geometry|geom|geography|geog|geojson|geo|shape|point|coordinates?|coords?"
    f"|location|loc|position|pos|gps|centroid|{_LAT}{_LON}|{_LON}{_LAT}|xy|wgs84)"
)
_SHAPE_WORDS = re.compile(f"^{_WORD}+|{_WORD}+$")
_LINE_WORDS = ("line", "route", "path", "track")
_MAIN = ("geometry", "geom", "thegeom", "wkbgeometry", "wkt")


def short_names(kind: Layout) -> dict[str, list[str]]:
    """What --column calls a point or a line, with the fields that this stands for."""
    names = {prefix[:-1] or "point": _fields(prefix) for prefix in _prefixes(kind)}
    if ends := _ends(kind):
        names["line"] = _fields(*ends)
    return {name: fields for name, fields in names.items() if name not in kind.fields}


def spelled_out(kind: Layout, choices: Choices) -> Choices:
    names = short_names(kind)
    return [(field, wanted) for name, wanted in choices for field in names.get(name, [name])]


def with_shape_column(grid: Grid, kind: Layout) -> Grid:
    """A layer whose rows have several points offers its shapes as one more column."""
    if not grid.has_shapes or not _ends(kind) or "geometry" in kind.fields:
        return grid
    last = len(grid.head[0])

    def body(first_row: int, wanted: Sequence[int]) -> Body:
        found = grid.body(first_row, [at for at in wanted if at != last])
        others = iter(found.columns)
        columns = [found.shapes if at == last else next(others) for at in wanted]
        systems = {n: found.crs for n, at in enumerate(wanted) if at == last and found.crs}
        return replace(found, columns=columns, shapes=None, systems=systems, counts="feature")

    head = [[*grid.head[0], "geometry"]]
    return replace(grid, head=head, body=body, has_shapes=False, shape_columns=(last,))


def found_choices(
    grid: Grid, row: int, header: list[str], kind: Layout, choices: Choices, present: set[str]
) -> tuple[Choices, RidedbError | None]:
    """The columns of shapes that serve for what is not `present`, as --column would name them.

    With the error to raise if a need is left open because several could serve.
    """
    chosen = {name for name, _ in choices}
    is_single = len(_prefixes(kind)) < 2 and not _ends(kind)
    if grid.shape_columns:
        # As in a layer, the shape of a site comes first.
        present = present - {"zone", "node", *((*_AXES, "geometry") if is_single else ())}
    lacking = [
        prefix
        for prefix in _prefixes(kind)
        if not present.issuperset(_fields(prefix)) and chosen.isdisjoint(_fields(prefix))
    ]
    is_area = "geometry" in kind.fields and "geometry" not in present | chosen
    is_area &= "geometry" in kind.needs or bool(grid.shape_columns)
    if grid.has_shapes or not (lacking or is_area):
        return [], None
    used = {at for _, wanted in choices if wanted for at in chosen_columns(header, wanted)}
    others = {at for _, name, fit in kind.fits(header) if name != "geometry" for at in fit}
    found: list[tuple[str, str]] = []
    unnamed = []
    for at in _shaped(grid, row, header, kind):
        prefix = None if is_single else _prefix_of(header[at], kind)
        if at not in used and prefix in lacking:
            lacking.remove(prefix)
            found += [(field, f"#{at + 1}") for field in _fields(prefix)]
        elif at not in used and prefix is None and (at in grid.shape_columns or at not in others):
            unnamed.append(at)
    present = present | {field for field, _ in found}
    fields = ["geometry"] if is_area else _fields(*_open_to_any(kind, lacking, present))
    main = [at for at in unnamed if plain(header[at]) in _MAIN] or unnamed
    if len(main) > 1 and fields:
        one, other = (header[at].strip() for at in main[:2])
        names = list(short_names(kind)) or ["geometry"]
        return found, RidedbError(
            f"{grid.file}: the columns '{one}' and '{other}' both hold points or shapes.",
            "Say which is which, like "
            + " ".join(f"--column '{a}={b}'" for a, b in zip(names, (one, other), strict=False))
            + ".",
        )
    return found + [(field, f"#{at + 1}") for at in main[:1] for field in fields], None


def with_points(
    body: Body,
    file: str,
    headers: dict[str, str],
    taken: dict[str, int],
    kind: Layout,
    options: ReadOptions,
) -> Body:
    """With coordinates in the cells of each point that has one column, and other shapes as WKT."""
    crs = options.crs if isinstance(options, CoordinateOptions) else None
    told = {field for field, _ in spelled_out(kind, options.column)}
    columns = dict(zip(taken, body.columns, strict=True))
    for at, system in () if crs else body.systems.items():
        columns[list(taken)[at]] = shapes_in_degrees(body.columns[at], system)

    def where(row: int) -> str:
        return f"{file}, {body.counts} {body.lines[row]}"

    points: dict[str, Points] = {}
    for prefix in _prefixes(kind):
        lon, lat = _fields(prefix)
        if lon in taken and taken[lon] == taken.get(lat):
            order = _is_lat_first(headers[lon], crs)
            part = _part(
                prefix, kind, taken, lon in told or _prefix_of(headers[lon], kind) is not None
            )
            points[prefix], unfit = cell_points(columns[lon], part, where, order, not crs)
            columns[lon], columns[lat] = (
                pc.coalesce(pa.array(axis, from_pandas=True).cast(pa.large_string()), unfit)
                for axis in points[prefix][:2]
            )
    return replace(body, columns=list(map(_as_text, columns.values())), points=points)


def _prefixes(kind: Layout) -> list[str]:
    return [field[:-3] for field in kind.fields if re.fullmatch(r"(\w+_)?lon", field)]


def _fields(*prefixes: str) -> list[str]:
    return [prefix + axis for prefix in prefixes for axis in _AXES]


def _ends(kind: Layout) -> list[str]:
    """The points between which a line runs, if a row has such."""
    return prefixes[:2] if len(prefixes := _prefixes(kind)) > 1 and "" not in prefixes else []


def _prefix_of(name: str, kind: Layout) -> str | None:
    """The point that a column's name tells of."""
    for what in (plain(name), _SHAPE_WORDS.sub("", plain(name[:100]))):
        if what and (fits := kind.fits([f"{what}_lon"])) and fits[0][1].endswith("lon"):
            return fits[0][1][:-3]
    return None


def _open_to_any(kind: Layout, lacking: list[str], present: set[str]) -> list[str]:
    """The points that a column stands for if its name does not say. A zone or node comes first."""
    start, *end = _ends(kind) or _prefixes(kind)[:1] or [""]
    end = [each for each in end if each in lacking]
    if start in lacking and present.isdisjoint([f"{start}zone", f"{start}node"]):
        return [start, *end]
    needed = " ".join(group for groups in kind.missing(present) for group in groups).split()
    return [each for each in end if f"{each}lon" in needed]


def _shaped(grid: Grid, row: int, header: list[str], kind: Layout) -> list[int]:
    """The columns that are typed as shapes, or most of whose first cells look like one."""
    if len(grid.head) > 1:
        if re.search(r"[0-9][.°][0-9]{2}", " ".join(header)):
            return []  # a row of data
        every = frozenset(chain.from_iterable(grid.head))
        below = grid.head[row + 1 :]
        samples = {at: [r[at] for r in below if at < len(r)] for at in range(len(header))}
    else:
        # Its cells have to be fetched, so only those under a likely name are.
        likely = [
            at
            for at, name in enumerate(header)
            if at not in grid.shape_columns
            and plain(name)
            and (
                _prefix_of(name, kind)
                or _SHAPE_WORDS.sub("", plain(name[:100])) in ("", *_LINE_WORDS)
            )
        ]
        samples = _samples(grid, likely)
        every = frozenset(chain.from_iterable(samples.values()))
    shaped = those_with_shapes(every)
    if not shaped.isdisjoint(header):
        return []
    found = set(grid.shape_columns)
    for at, texts in samples.items():
        votes = Counter(text in shaped for text in texts if len(text.strip()) > 4)
        if votes[True] and 2 * votes[True] >= votes[False]:
            found.add(at)
    return sorted(found)


def _samples(grid: Grid, wanted: list[int]) -> dict[int, list[str]]:
    try:
        columns = grid.body(1, wanted).columns if wanted else []
    except RidedbError:
        return {}  # what is wrong with a column matters only if it is used
    return {
        at: texts.drop_null()[:HEAD_ROWS].to_pylist()
        for at, texts in zip(wanted, columns, strict=True)
    }


def _part(prefix: str, kind: Layout, taken: dict[str, int], is_named: bool) -> Part:
    ends = _ends(kind)
    if not prefix:
        return "inside"
    if prefix not in ends:
        return "point"
    is_shared = taken.get(f"{ends[0]}lon") == taken.get(f"{ends[1]}lon")
    if prefix == ends[0]:
        return "start" if is_shared or not is_named else "point"
    return "end" if is_shared or not is_named else "point"


def _is_lat_first(header: str, crs: str | None) -> bool | None:
    name = plain(header)
    if re.search(_LAT + _LON, name):
        return True
    return False if crs or re.search(f"{_LON}{_LAT}|xy$", name) else None


def _as_text(column: Cells) -> Cells:
    if not isinstance(column, np.ndarray):
        return column
    import shapely

    return cells(shapely.to_wkt(column, rounding_precision=-1, output_dimension=2).tolist())
