"""A GraphML file, as OSMnx and NetworkX write it, as a table of nodes and one of edges."""

import re

from ridedb.load.network.given import EDGES, NODES, Given
from ridedb.load.network.osmnx import apply_rules, tidy_attributes
from ridedb.load.network.xml_records import REMEDY, records_table
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Source
from ridedb.load.table.xml_reader import Record, XmlReader
from ridedb.messages.errors import RidedbError


def read_graphml(source: Source, options: NetworkOptions) -> Given:
    graph = _Graph(source)
    if not graph.nodes or not graph.edges:
        raise RidedbError(f"{source.name} has no edges.", "Give a GraphML file with a graph in it.")
    for edge in graph.edges:
        _settle_direction(edge, graph.about.get("edgedefault") == "directed")
    uses = None
    if _has_osm_tags(graph) and "car" not in dict(options.column):
        uses = apply_rules(graph.nodes, graph.edges, options.hov)
    for edge in graph.edges:
        tidy_attributes(edge)
    nodes = records_table(source.name, graph.nodes, NODES, options)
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
        nodes = records_table(
            source.name, graph.nodes, NODES, options.but(column=["lon=x", "lat=y"])
        )
    return Given(nodes, records_table(source.name, graph.edges, EDGES, options), crs, uses=uses)


def _settle_direction(edge: Record, is_directed: bool) -> None:
    if edge.pop("directed", str(is_directed).lower()) == "true":
        # A two-way street is two such edges, whatever their `oneway` says.
        edge["oneway"] = "yes"
    elif {edge.get("from"), edge.get("to")} == {edge.get("source"), edge.get("target")} != {None}:
        edge["source"], edge["target"] = edge["from"], edge["to"]


def _has_osm_tags(graph: "_Graph") -> bool:
    """A graph that says itself where cars may go is believed."""
    names = {name for edge in graph.edges for name in edge}
    is_osmnx = graph.about.get("created_with", "").startswith("OSMnx") or "osmid" in names
    return is_osmnx and "highway" in names and "car" not in names


class _Graph(XmlReader):
    """The graph's own attributes, its nodes and its edges, each with its data by name."""

    def __init__(self, source: Source) -> None:
        self.about: Record = {}
        self.nodes: list[Record] = []
        self.edges: list[Record] = []
        self._names: Record = {}
        self._defaults: dict[str, Record] = {"node": {}, "edge": {}}
        super().__init__(source, "GraphML", REMEDY)

    def opened(self, element: str, attributes: Record, parent: Record) -> Record:
        match element:
            case "key":
                self._names[attributes.get("id", "")] = attributes.get("attr.name", "")
            case "graph":
                attributes = self.about = self.about or attributes
            case "node" | "edge":
                attributes = self.as_row(self._defaults[element] | attributes)
                (self.nodes if element == "node" else self.edges).append(attributes)
        return attributes

    def closed(self, element: str, record: Record, parent: Record, text: str) -> None:
        match element:
            case "data":
                name = self._names.get(record.get("key", ""))
                # What joins nodes and edges is their own attributes, never data of the same name.
                if name and not (name in ("id", "source", "target") and name in parent):
                    parent[name] = text
            case "default":
                for kind, defaults in self._defaults.items():
                    if parent.get("for", "all") in (kind, "all"):
                        defaults[parent.get("attr.name", "")] = text
