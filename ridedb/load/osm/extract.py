"""Reading the ways, barriers, signals, turn restrictions and places of an OSM file.

Each kind of object has a pass of its own, so the file may list them in any order, as Overpass does.
"""

import os
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import osmium
import shapely
from osmium.filter import IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY, OSMObject

from ridedb.load.osm.delays import Control, control_of
from ridedb.load.osm.deletions import deleted_objects
from ridedb.load.osm.place_tags import PLACE_KEYS, categories, is_restricted
from ridedb.load.osm.restrictions import RELATION_TYPES, Restriction, car_restriction
from ridedb.load.osm.street_tags import (
    BARRIER_KEYS,
    FERRY,
    OPEN,
    WAY_KEYS,
    Passage,
    Tags,
    WayRule,
    barrier_passage,
    way_class,
    way_rule,
)
from ridedb.load.streets.graph import EARTH
from ridedb.load.streets.options import Box
from ridedb.load.table.sources import file_source
from ridedb.messages.errors import RidedbError

Position = tuple[float, float]

# What the header of a town from `generate town` says.
MADE_UP_GENERATOR = "ridedb generate town"

_FORMATS_BY_START = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\x00\x00\x00": "pbf"}
_WHOLE_EARTH = Box(-180, -90, 180, 90)


class Way(NamedTuple):
    id: int
    rule: WayRule
    highway: str
    name: str | None


class Place(NamedTuple):
    place: str
    category: str
    name: str | None
    is_restricted: bool
    lon: float
    lat: float


@dataclass
class Extract:
    """A way that leaves the box or the file and comes back is here once for each stretch."""

    ways: list[Way] = field(default_factory=list)
    way_sizes: list[int] = field(default_factory=list)
    # The nodes of all the ways, one way after another.
    node_ids: "array[int]" = field(default_factory=lambda: array("q"))
    lons: "array[float]" = field(default_factory=lambda: array("d"))
    lats: "array[float]" = field(default_factory=lambda: array("d"))
    barriers: dict[int, Passage] = field(default_factory=dict)
    controls: dict[int, Control] = field(default_factory=dict)
    restrictions: list[Restriction] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    is_made_up: bool = False  # it has OpenStreetMap's format, but none of its data

    def way_ends(self) -> dict[str, set[str]]:
        """By the id of each way, those of the nodes where it begins and ends."""
        ends: dict[str, set[str]] = {}
        for way, size, last in zip(
            self.ways, self.way_sizes, accumulate(self.way_sizes), strict=True
        ):
            own = ends.setdefault(str(way.id), set())
            own.update(str(self.node_ids[at]) for at in (last - size, last - 1))
        return ends


def read_extract(path: Path, box: Box | None, hov: bool = False) -> Extract:
    if (form := _format(path)).startswith("osm."):
        file_source(path).check_size()
    deleted = set() if form == "pbf" else deleted_objects(path)
    # As bytes, since the name need not be text in the machine's locale.
    name: Any = os.fsencode(path.absolute())
    reader = _Reader(osmium.io.File(name, form), box or _WHOLE_EARTH, deleted, hov)
    try:
        reader.read_header()
        reader.read_nodes()
        reader.read_ways()
        reader.read_multipolygons()
        reader.read_restrictions()
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise RidedbError(
            f"{path.name} is damaged or cut short, or not OpenStreetMap data ({error}).",
            "Download it again, as .osm.pbf or .osm.",
        ) from None
    return reader.extract


def _format(path: Path) -> str:
    """By content, as a download from the OSM site or Overpass often has no telling name."""
    if not path.is_file():
        raise RidedbError(f"There is no file {path}.", "Check its name and folder.")
    with path.open("rb") as file:
        start = file.read(64).removeprefix(b"\xef\xbb\xbf").lstrip()
    for mark, name in _FORMATS_BY_START.items():
        if start.startswith(mark):
            return name
    raise RidedbError(
        f"{path.name} is {'not an OpenStreetMap file' if start else 'empty'}.",
        "Give an extract as .osm.pbf, .osm, .osm.gz or .osm.bz2. For tables of nodes and edges,"
        " use `ridedb load network`.",
    )


class _Reader:
    def __init__(
        self, file: osmium.io.File, box: Box, deleted: set[tuple[str, int]], hov: bool
    ) -> None:
        self.extract = Extract()
        self._file = file
        self._box = box
        self._deleted = deleted
        self._hov = hov
        self._locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locator.ignore_errors()
        self._drawn_nodes: dict[int, Position] | None = None

    def read_header(self) -> None:
        with osmium.io.Reader(self._file, osmium.osm.NOTHING) as reader:
            self.extract.is_made_up = reader.header().get("generator") == MADE_UP_GENERATOR

    def read_nodes(self) -> None:
        for node in self._objects(
            NODE, self._locator, KeyFilter("highway", *BARRIER_KEYS, *PLACE_KEYS)
        ):
            if not node.location.valid():
                continue
            tags = dict(node.tags)
            may_bar = not tags.keys().isdisjoint(BARRIER_KEYS)
            if may_bar and (passage := barrier_passage(tags, self._hov)) != OPEN:
                self.extract.barriers[node.id] = passage
            if control := control_of(tags):
                self.extract.controls[node.id] = control
            self._add_place(f"n{node.id}", tags, (node.lon, node.lat))

    def read_ways(self) -> None:
        shared = self._tags_from_relations()
        for way in self._objects(WAY, KeyFilter(*WAY_KEYS, *PLACE_KEYS), self._locator):
            tags = dict(way.tags)
            if way.id not in shared:
                length_m = self._length_m(way) if way_class(tags) == FERRY else 0
                self._add_street(way.id, tags, length_m, self._positions(way))
            if categories(tags):
                self._add_place(f"w{way.id}", tags, _middle([self._outline(way)]))
        if shared:
            self._read_members(shared)

    def _tags_from_relations(self) -> dict[int, tuple[int, Tags]]:
        """For each way of a ferry route or a platform's outline, that relation's id and tags."""
        kinds = TagFilter(
            ("route", "ferry"), ("railway", "platform"), ("public_transport", "platform")
        )
        return {
            member.ref: (relation.id, dict(relation.tags))
            for relation in self._objects(RELATION, kinds)
            for member in relation.members
            if member.type == "w" and member.role in ("", "forward", "backward", "outer")
        }

    def _read_members(self, shared: dict[int, tuple[int, Tags]]) -> None:
        """A way's own tags come before its relation's, whose `duration` is for all its ways."""
        filters = [IdFilter(shared)] if min(shared) > 0 else []
        members = [
            (way.id, dict(way.tags), self._length_m(way), list(self._positions(way)))
            for way in self._objects(WAY, *filters, self._locator)
            if way.id in shared
        ]
        whole_m: dict[int, float] = defaultdict(float)
        for number, _, length_m, _ in members:
            whole_m[shared[number][0]] += length_m
        for number, own, length_m, positions in members:
            relation, tags = shared[number]
            tags = own if "highway" in own else {**tags, **own}
            timed_m = length_m if "duration" in own else whole_m[relation]
            self._add_street(number, tags, timed_m, positions)

    def read_multipolygons(self) -> None:
        filters = (KeyFilter(*PLACE_KEYS), TagFilter(("type", "multipolygon")))
        areas = [
            (each.id, dict(each.tags), [part.ref for part in each.members if part.type == "w"])
            for each in self._objects(RELATION, *filters)
        ]
        wanted = {way for _, _, ways in areas for way in ways}
        if not wanted:
            return
        only_those = [IdFilter(wanted)] if min(wanted) > 0 else []
        outlines = {
            way.id: self._outline(way)
            for way in self._objects(WAY, *only_those, self._locator)
            if way.id in wanted
        }
        for number, tags, ways in areas:
            self._add_place(f"r{number}", tags, _middle([outlines.get(way, []) for way in ways]))

    def read_restrictions(self) -> None:
        of_type = TagFilter(*(("type", each) for each in RELATION_TYPES))
        for relation in self._objects(RELATION, of_type):
            members = [(each.role, each.type, each.ref) for each in relation.members]
            if restriction := car_restriction(dict(relation.tags), members):
                self.extract.restrictions.append(restriction)

    def _objects(self, kind: Any, *handlers: Any) -> Iterator[Any]:
        with osmium.io.Reader(self._file, kind) as reader:
            for each in osmium.OsmFileIterator(reader, *handlers):
                if not (isinstance(each, OSMObject) and each.visible):
                    continue
                if not self._deleted or (each.type_str(), each.id) not in self._deleted:
                    yield each

    def _positions(self, way: Any) -> Iterator[tuple[int, Position | None]]:
        for node in way.nodes:
            number, location = node.ref, node.location
            if number < 0:
                yield number, self._drawn_position(number)
            else:
                yield number, (location.lon, location.lat) if location.valid() else None

    def _drawn_position(self, number: int) -> Position | None:
        """An editor gives new nodes negative ids, which osmium's index does not hold."""
        if self._drawn_nodes is None:
            self._drawn_nodes = {
                node.id: (node.lon, node.lat)
                for node in self._objects(NODE)
                if node.id < 0 and node.location.valid()
            }
        return self._drawn_nodes.get(number)

    def _outline(self, way: Any) -> list[Position]:
        return [position for _, position in self._positions(way) if position]

    def _length_m(self, way: Any) -> float:
        outline = self._outline(way)
        return EARTH.geometry_length(shapely.LineString(outline)) if len(outline) > 1 else 0

    def _add_street(
        self, way: int, tags: Tags, length_m: float, nodes: Iterable[tuple[int, Position | None]]
    ) -> None:
        if not (rule := way_rule(tags, self._hov, length_m)):
            return
        described = Way(way, rule, way_class(tags), tags.get("name"))
        stretches: list[list[tuple[int, float, float]]] = [[]]
        for number, position in nodes:
            if position and self._box.holds(*position):
                stretches[-1].append((number, *position))
            elif stretches[-1]:
                stretches.append([])
        for stretch in stretches:
            if len(stretch) > 1:
                numbers, lons, lats = zip(*stretch, strict=True)
                self.extract.ways.append(described)
                self.extract.way_sizes.append(len(stretch))
                self.extract.node_ids.extend(numbers)
                self.extract.lons.extend(lons)
                self.extract.lats.extend(lats)

    def _add_place(self, place: str, tags: Tags, position: Position | None) -> None:
        if position and self._box.holds(*position):
            self.extract.places += [
                Place(place, category, tags.get("name"), is_restricted(tags), *position)
                for category in categories(tags)
            ]


def _middle(outlines: list[list[Position]]) -> Position | None:
    """A point inside the area that the lines enclose, or amid them if they enclose none."""
    lines = [shapely.LineString(outline) for outline in outlines if len(outline) > 1]
    if not lines:
        return next((outline[0] for outline in outlines if outline), None)
    drawn = shapely.MultiLineString(lines)
    area = shapely.build_area(drawn)
    point = drawn.centroid if area.is_empty else area.point_on_surface()
    return round(point.x, 7), round(point.y, 7)
