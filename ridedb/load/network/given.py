"""A network as it was read, whatever its format: two tables, and what is known of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ridedb.load.osm.uses import Uses
from ridedb.load.table import Layout, Table
from ridedb.load.table.layout import plain

NODES = Layout(
    needs=("id", "lon", "lat"),
    spellings={"id": "nodeid node nodeindex osmid vertex vertexid"},
    published=[{"id": "id", "osm_id": ""}, {"pos_x": "lon", "pos_y": "lat", "is_stop_only": ""}],
)
EDGES = Layout(
    needs=("source", "target"),
    as_typed=("source", "target"),
    may_have=(
        *("id", "length_m", "speed_kmh", "reverse_kmh", "drive_s", "reverse_s"),
        *("oneway", "directed", "cost", "reverse_cost", "car", "foot", "uses", "ped_facility"),
        *("name", "highway", "geometry", "geometry_id"),
    ),
    spellings={
        "id": "edgeid linkid | gid | osmid",
        "source": "sourceid sourcenode fromnode fromnodeid fromid startnode anode u | from start a",
        "target": "targetid targetnode tonode tonodeid toid endnode bnode v | to end b",
        "length_m": "length lengthmetres lengthmeters metres meters distancem | distance",
        "speed_kmh": "speedkph kmh kph | speed | freespeed maxspeedforward",
        "reverse_kmh": "maxspeedbackward",
        "drive_s": "driveseconds traveltimes times seconds | traveltime | costs",
        "reverse_s": "reversecosts",
        "car": "drive drivable",
        "foot": "walk walkable",
        "uses": "alloweduses | modes",
        "name": "streetname street",
        "highway": "roadclass | facilitytype",
    },
    # osm2pgrouting says both twice, and its `length` is in degrees.
    published=[
        {"oneway": "oneway", "one_way": ""},
        {"length_m": "length_m", "length": "", "reverse_cost": "reverse_cost"},
    ],
)


@dataclass(frozen=True)
class Given:
    nodes: Table
    edges: Table
    crs: str | None
    is_directed: bool = False  # by its format, where an edge does not say
    length_unit: str = "m"  # of bare numbers, as `quantities` spells them
    speed_unit: str = "km/h"
    use_groups: Mapping[str, set[str]] = field(default_factory=dict)
    lines: Mapping[str, str] = field(default_factory=dict)  # by geometry_id
    uses: Uses | None = None  # of each row, where edges have OpenStreetMap's tags


def header(table: Table, name: str) -> str:
    """The letters of the column that a field was taken from; none if there is no such column."""
    return plain(table.headers.get(name, ""))
