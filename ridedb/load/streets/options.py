"""The options of `load osm` and `load network`."""

from typing import NamedTuple

from ridedb.load.options import CoordinateOptions
from ridedb.options import quantities
from ridedb.options.declarations import Options, any_text, option, optional, switch, written_as


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def holds(self, lon: float, lat: float) -> bool:
        return self.west <= lon <= self.east and self.south <= lat <= self.north

    def __str__(self) -> str:
        return ",".join(f"{degrees:.4f}" for degrees in self)


@written_as("W,S,E,N")
def _box(text: str) -> Box:
    example = "-3.02,51.56,-2.96,51.60 (west,south,east,north)"
    box = Box(*quantities.numbers(text, 4, example))
    if not (-180 <= box.west < box.east <= 180 and -90 <= box.south < box.north <= 90):
        raise ValueError(f"'{text}' is not a box. Write it like {example}.")
    return box


class StreetOptions(Options):
    replace = switch("Replace the region's streets, and snap all that is loaded again.")
    timezone = optional(
        quantities.timezone, "Like Europe/London. Default: found from the coordinates."
    )
    hov = switch("Open OpenStreetMap's car pool (hov) roads, to every car, even with one aboard.")
    no_index = switch("Build no index: a quicker load, the same drives, and far slower matching.")


class OsmOptions(StreetOptions):
    bbox = optional(_box, "Load only what lies in this box, in degrees.")
    max_snap_m = option(
        "500m", quantities.distance_m, "Leave out places further than this from a stop node."
    )
    driving_side = optional(
        quantities.choice("left", "right"), "Where traffic keeps. Default: as in that country."
    )


class NetworkOptions(StreetOptions, CoordinateOptions):
    directed = switch("Cars drive an edge only from source to target, unless `oneway` says no.")
    speed_mps = option("40km/h", quantities.speed_mps, "For edges with no speed or time.")
    turns = optional(
        any_text("FILE"),
        "A table of from_node, via_node, to_node (or from_edge, to_edge) and delay_s. A turn with"
        " no delay is banned.",
    )
    turn_round_s = optional(
        quantities.duration_s,
        "What turning round costs, and every drive with it. Default: 50s if a turn is banned.",
    )
