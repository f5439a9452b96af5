"""A GraphML file, as OSMnx and NetworkX write it, as a table of nodes and one of edges."""

import re
from typing import NamedTuple
from xml.parsers import expat

import numpy as np

from ridedb.load.network.tables import EDGES, NODES
from ridedb.load.osm.speed_tags import speed_limit_kmh
from ridedb.load.osm.street_tags import PATHS
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Layout, Source, Table, limits
from ridedb.load.table.grid import Body, cells
from ridedb.load.table.layout import assign, check_choices, chosen_columns
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

Record = dict[str, str]

_LINE = " line"  # no attribute has this name
_ITEM = r"""'(?:[^'\\]|\\.)*'|"[^"]*"|-?[0-9]+"""
_NO_CARS = {*PATHS, "pedestrian"}
_LIST = re.compile(rf"\[(?:{_ITEM})(?:, ?(?:{_ITEM}))*\]")


class GraphTables(NamedTuple):
    nodes: Table
    edges: Table
    crs: str | None


def read_graphml(source: Source, options: NetworkOptions) -> GraphTables:
    check_choices([NODES, EDGES], options.column)
    graph = _Graph(source)
    if not graph.nodes or not graph.edges:
        raise RidedbError(f"{source.name} has no edges.", "Give a GraphML file with a graph in it.")
    for edge in graph.edges:
        _settle(edge, graph.about.get("edgedefault") == "directed")
    if graph.about.get("created_with", "").startswith("OSMnx"):
        _close_paths_to_cars(graph.edges)
    nodes = _table(source.name, graph.nodes, NODES, options)
    if not nodes.has("lon", "lat"):
        raise RidedbError(
            f"The nodes of {source.name} have no coordinates.",
            "Give each node `x` and `y`, as OSMnx does, or name them with --column lon=NAME"
            " --column lat=NAME.",
        )
    crs = options.crs or graph.about.get("crs")
    if not options.crs and crs and re.search(r"epsg:4326|proj=longlat", crs.lower()):
        crs = None
    elif crs and {"x", "y", "lon", "lat"} <= graph.nodes[0].keys():
        # A projected graph's lines are in the system of x and y, so those are the ones to read.
        nodes = _table(source.name, graph.nodes, NODES, options.but(column=["lon=x", "lat=y"]))
    return GraphTables(nodes, _table(source.name, graph.edges, EDGES, options), crs)


def _settle(edge: Record, is_directed: bool) -> None:
    """Put what the graph's kind and OSMnx's attributes say of an edge into the usual fields."""
    if edge.pop("directed", str(is_directed).lower()) == "true":
        # A two-way street is two such edges, whatever their `oneway` says.
        edge["oneway"] = "yes"
    elif {edge.get("from"), edge.get("to")} == {edge.get("source"), edge.get("target")} != {None}:
        edge["source"], edge["target"] = edge["from"], edge["to"]
    if "osmid" in edge:
        edge["id"] = edge["osmid"]
    # Where OSMnx merged ways, an attribute is a Python list of their values.
    for name in ("id", "name", "highway", "maxspeed"):
        if _LIST.fullmatch(edge.get(name, "")):
            listed = (each.strip("'\"") for each in re.findall(_ITEM, edge[name]))
            # OSMnx lists them in an order that differs from one run to the next.
            edge[name] = ";".join(sorted(listed))[:200]
    if "speed_kph" not in edge and (limit := speed_limit_kmh(edge.get("maxspeed", ""))):
        edge["speed_kph"] = str(limit)


def _close_paths_to_cars(edges: list[Record]) -> None:
    """OSMnx's default network has the footways too, and nothing but `highway` tells them apart."""
    if any("car" in edge for edge in edges):
        return
    paths = [edge for edge in edges if _NO_CARS & set(edge.get("highway", "").split(";"))]
    for edge in paths:
        edge["car"] = "no"
    if paths:
        log.info(f"Paths ({len(paths):,}) are closed to cars; --column car= opens them.")


def _table(file: str, records: list[Record], layout: Layout, options: NetworkOptions) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record if name != _LINE))
    choices = [
        (field, wanted)
        for field, wanted in options.column
        if field in layout.fields and (field != "id" or chosen_columns(names, wanted))
    ]
    taken = {field: names[at] for field, at in assign(file, names, layout, choices)[0].items()}
    body = Body(
        [cells([record.get(name) for record in records]) for name in taken.values()],
        np.array([int(record[_LINE]) for record in records]),
    )
    return Table(file, taken, body, layout, options.but(decimal="point"))


class _Graph:
    """The graph's own attributes, its nodes and its edges, each with its data by name."""

    def __init__(self, source: Source) -> None:
        self.about: Record = {}
        self.nodes: list[Record] = []
        self.edges: list[Record] = []
        self._names: Record = {}
        self._defaults: dict[str, Record] = {"node": {}, "edge": {}}
        self._open: list[Record] = []
        self._text: list[str] = []
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        source.check_size(limits.IN_MEMORY_BYTES)
        try:
            for chunk in source.chunks():
                self._parser.Parse(chunk)
                if sum(map(len, self._text)) > limits.FIELD_CHARACTERS:
                    what = f"a value has more than {limits.FIELD_CHARACTERS:,} characters"
                    raise limits.exceeded(source.name, what)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise RidedbError(
                f"{source.name}, line {error.lineno}: the file is cut short or not GraphML"
                f" ({expat.ErrorString(error.code)}).",
                "Save it again, or give two tables: `ridedb load network NODES EDGES`.",
            ) from None

    def _start(self, element: str, attributes: Record) -> None:
        self._text.clear()
        match kind := element.rpartition(" ")[2]:
            case "key":
                self._names[attributes.get("id", "")] = attributes.get("attr.name", "")
            case "graph":
                attributes = self.about = self.about or attributes
            case "node" | "edge":
                line = {_LINE: str(self._parser.CurrentLineNumber)}
                attributes = self._defaults[kind] | attributes | line
                (self.nodes if kind == "node" else self.edges).append(attributes)
        self._open.append(attributes)

    def _end(self, element: str) -> None:
        attributes = self._open.pop()
        parent = self._open[-1] if self._open else {}
        match element.rpartition(" ")[2]:
            case "data":
                name = self._names.get(attributes.get("key", ""))
                # What joins nodes and edges is their own attributes, never data of the same name.
                if name and not (name in ("id", "source", "target") and name in parent):
                    parent[name] = "".join(self._text)
            case "default":
                for kind, defaults in self._defaults.items():
                    if parent.get("for", "all") in (kind, "all"):
                        defaults[parent.get("attr.name", "")] = "".join(self._text)
