"""MATSim's network.xml: one-way links in metres and metres a second, each with its modes."""

import re

from ridedb.load.network.given import EDGES, NODES, Given
from ridedb.load.network.xml_records import REMEDY, records_table
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Source
from ridedb.load.table.xml_reader import Record, XmlReader
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

# The names that MATSim has for some systems, beside those of EPSG.
_SYSTEMS = {
    "WGS84": None,
    "EPSG:4326": None,
    "GK4": "EPSG:31468",
    "DHDN_GK4": "EPSG:31468",
    "CH1903_LV03": "EPSG:21781",
    "CH1903_LV03_PLUS": "EPSG:2056",
}
_NO_SYSTEM = "ATLANTIS"
# What its converters from OpenStreetMap call them.
_FIELDS = {"osm:way:name": "name", "osm:way:highway": "highway", "type": "highway"}


def read_matsim(source: Source, options: NetworkOptions) -> Given:
    network = _Network(source)
    if not network.nodes or not network.links:
        raise RidedbError(f"{source.name} has no links.", "Give a MATSim network with its nodes.")
    if not options.turns and (bans := sum("disallowedNextLinks" in k for k in network.links)):
        log.warning(
            f"{source.name}: the disallowedNextLinks of {bans:,} links are not read. To ban those"
            " turns, give them with --turns."
        )
    return Given(
        records_table(source.name, network.nodes, NODES, options),
        records_table(source.name, network.links, EDGES, options),
        options.crs or _crs(source.name, network.about.get("coordinateReferenceSystem", "WGS84")),
        is_directed=True,
        speed_unit="m/s",
    )


def _crs(file: str, name: str) -> str | None:
    if name.upper() == _NO_SYSTEM:
        raise RidedbError(
            f"{file} does not say where on Earth it lies: its system is '{name}'.",
            "Name the system of its x and y, like --crs EPSG:25832.",
        )
    if utm := re.fullmatch(r"WGS84_UTM([0-9]{1,2})([NS])", name.upper()):
        return f"EPSG:{(32600 if utm[2] == 'N' else 32700) + int(utm[1])}"
    return _SYSTEMS.get(name.upper(), name)


class _Network(XmlReader):
    def __init__(self, source: Source) -> None:
        self.about: Record = {}
        self.nodes: list[Record] = []
        self.links: list[Record] = []
        super().__init__(source, "a MATSim network", REMEDY)

    def opened(self, element: str, attributes: Record, parent: Record) -> Record:
        match element:
            case "network":
                return self.about
            case "attributes":
                return parent
            case "node":
                node = {name: attributes.get(name, "") for name in ("id", "x", "y")}
                self.nodes.append(self.as_row(node))
            case "link":
                self.links.append(self.as_row(_link(attributes)))
                return self.links[-1]
        return attributes

    def closed(self, element: str, record: Record, parent: Record, text: str) -> None:
        if element == "attribute" and text.strip():
            name = record.get("name", "")
            if parent is self.about or name in (*_FIELDS, "name", "disallowedNextLinks"):
                parent.setdefault(_FIELDS.get(name, name), text.strip())


def _link(attributes: Record) -> Record:
    link = {name: attributes.get(name, "") for name in ("id", "from", "to", "length", "freespeed")}
    # Without the attribute a link is for cars, and with an empty one for nobody.
    link["modes"] = attributes.get("modes", "car").strip() or "none"
    if link["freespeed"] == "Infinity":
        link |= {"freespeed": "", "drive_s": "0"}
    if "type" in attributes:
        link["highway"] = attributes["type"]
    return link
