"""Writing a town in one of OpenStreetMap's file formats."""

from pathlib import Path

import numpy as np
import osmium
import shapely
from osmium.osm.mutable import Node, Way

from ridedb.formats.whole_file import written_whole
from ridedb.generate.town.model import Feature, Street, Town
from ridedb.load.osm.extract import MADE_UP_GENERATOR
from ridedb.messages.errors import UsageError

_ENDINGS = (".osm.pbf", ".osm", ".osm.gz", ".osm.bz2")


def check_file_name(path: Path) -> None:
    if not path.name.endswith(_ENDINGS):
        raise UsageError(
            f"{path} is not the name of an OSM file.", f"End it in one of {', '.join(_ENDINGS)}."
        )


def write_osm(town: Town, path: Path) -> None:
    features = [
        *(Feature(street.line, _tags(street)) for street in town.streets),
        *(Feature(quarter.outline, {"landuse": quarter.use}) for quarter in town.quarters),
        *town.scenery,
        *town.places,
    ]
    spots = [each for each in features if isinstance(each.shape, shapely.Point)]
    ways = [each for each in features if not isinstance(each.shape, shapely.Point)]
    outlines = [getattr(each.shape, "exterior", each.shape) for each in ways]
    points, way_of = shapely.get_coordinates(outlines, return_index=True)
    corners, corner = np.unique(town.lon_lat(points), axis=0, return_inverse=True)
    members = np.split(corner + 1, np.flatnonzero(np.diff(way_of)) + 1)
    spot_positions = town.lon_lat(shapely.get_coordinates([each.shape for each in spots]))
    positions = np.concatenate([corners, spot_positions]).tolist()
    node_tags: list[dict[str, str]] = [{}] * len(corners) + [each.tags for each in spots]
    header = osmium.io.Header()
    header.set("generator", MADE_UP_GENERATOR)
    with written_whole(path) as draft, osmium.SimpleWriter(draft, header=header) as writer:
        for number, (position, tags) in enumerate(zip(positions, node_tags, strict=True), 1):
            writer.add_node(Node(id=number, version=1, location=tuple(position), tags=tags))
        for number, (way, nodes) in enumerate(zip(ways, members, strict=True), 1):
            writer.add_way(Way(id=number, version=1, nodes=nodes.tolist(), tags=way.tags))


def _tags(street: Street) -> dict[str, str]:
    tags = {
        "highway": street.highway,
        "name": street.name,
        "maxspeed": str(street.speed_kmh or ""),
        "oneway": "yes" if street.oneway else "",
        "bridge": "yes" if street.bridge else "",
        "layer": "1" if street.bridge else "",
    }
    return {key: value for key, value in tags.items() if value}
