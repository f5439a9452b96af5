"""KML's placemarks as a layer. Links to other files are not followed."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ridedb.load.table import limits
from ridedb.load.table.grid import Body, Grid, cells
from ridedb.load.table.layout import plain
from ridedb.load.table.sources import Source
from ridedb.load.table.xml_reader import LINE, Record, XmlReader
from ridedb.messages.errors import RidedbError

_ELEMENT, _FOLDER = " element", "folder"
# By an element and its parent.
_HEADERS = {
    ("name", "Placemark"): "name",
    ("description", "Placemark"): "description",
    ("when", "TimeStamp"): "timestamp",
    ("begin", "TimeSpan"): "start_time",
    ("end", "TimeSpan"): "end_time",
}
_VIEWS = ("LookAt", "Camera")  # their times are the viewer's


def kml_grids(source: Source) -> list[Grid]:
    found = _Placemarks(source)
    if not found.rows:
        raise RidedbError(
            f"{source.name} has no placemarks.",
            "If it only links to a map, export the map's data in place of a network link.",
        )
    names = list({name: None for row in found.rows for name in row if name != LINE})
    limits.check_columns(source.name, len(names))

    def body(_: int, wanted: Sequence[int]) -> Body:
        columns = [cells([row.get(names[at]) for row in found.rows]) for at in wanted]
        return Body(columns, np.arange(len(found.rows)) + 1, shapes=np.array(found.shapes, object))

    return [Grid(source.name, [names], body, has_shapes=True)]


class _Placemarks(XmlReader):
    def __init__(self, source: Source) -> None:
        self.rows: list[Record] = []
        self.shapes: list[Any] = []
        self._begin()
        super().__init__(source, "KML", "Save it again, or as GeoJSON.")

    def _begin(self) -> None:
        self._own: Record = {}
        self._data: Record = {}
        self._parts: list[Any] = []
        self._texts: list[str] = []  # the coordinates of the part that is open
        self._track_times: list[str] = []

    def opened(self, element: str, attributes: Record, parent: Record) -> Record:
        if element == "Placemark":
            self._begin()
        is_of_view = parent.get(_ELEMENT) in _VIEWS
        return attributes | {
            _ELEMENT: _VIEWS[0] if is_of_view else element,
            _FOLDER: parent.get(_FOLDER, ""),
        }

    def closed(self, element: str, record: Record, parent: Record, text: str) -> None:
        within = parent.get(_ELEMENT, "")
        if (element, within) in _HEADERS:
            self._own[_HEADERS[element, within]] = text
        elif (element, within) == ("name", "Folder"):
            parent[_FOLDER] = text
        elif element == "SimpleData" or (element, within) == ("value", "Data"):
            self._data[(parent if element == "value" else record).get("name", "")] = text
        elif (element, within) == ("when", "Track"):
            self._track_times.append(text)
        elif element in ("coordinates", "coord"):
            self._texts.append(text)
        elif element in ("Point", "LineString", "Polygon", "Track") or (
            element == "LinearRing" and not within.endswith("BoundaryIs")
        ):
            self._parts.append(_shape(element, self._texts))
            self._texts = []
        elif element == "Placemark":
            self._finish(record)

    def _finish(self, placemark: Record) -> None:
        own = {name: placemark[name] for name in ("id", _FOLDER) if placemark.get(name)} | self._own
        if times := self._track_times:
            own |= {"start_time": times[0], "end_time": times[-1]}
        covered = set(map(plain, self._data))
        own = {name: text for name, text in own.items() if plain(name) not in covered}
        self.rows.append(self.as_row(own | self._data))
        self.shapes.append(_joined(self._parts))


def _shape(element: str, texts: list[str]) -> Any:
    """None if its coordinates make none."""
    import shapely

    with suppress(ValueError, IndexError, shapely.errors.ShapelyError), np.errstate(all="ignore"):
        if element == "Track":
            texts = [" ".join(",".join(text.split()) for text in texts)]
        first, *holes = map(_vertices, texts)
        if element == "Point":
            return shapely.points(first[0])
        if element in ("LineString", "Track"):
            return shapely.linestrings(first)
        return shapely.Polygon(first, holes)
    return None


def _vertices(text: str) -> list[tuple[float, float]]:
    tuples = (each.split(",") for each in ",".join(map(str.strip, text.split(","))).split())
    return [(float(each[0]), float(each[1])) for each in tuples]


def _joined(parts: list[Any]) -> Any:
    """A pin beside a line or an area is only its label."""
    import shapely

    if len(parts) < 2 or None in parts:
        return parts[0] if len(parts) == 1 else None
    dimensions = shapely.get_dimensions(parts)
    join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimensions.max()]
    return join(np.array(parts, object)[dimensions == dimensions.max()])
