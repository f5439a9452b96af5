"""A made-up town, written as ordinary OSM and GTFS files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ridedb.errors import RidedbError
from ridedb.generate.options import TownOptions
from ridedb.generate.town.buses import write_feed
from ridedb.generate.town.junctions import join_streets
from ridedb.generate.town.layout import lay_out
from ridedb.generate.town.model import Town
from ridedb.generate.town.osm_file import check_file_name, write_osm
from ridedb.generate.town.places import open_places
from ridedb.whole_file import written_whole


@dataclass(frozen=True)
class GeneratedTown:
    file: str
    gtfs: str
    streets: int
    street_km: float
    places: int
    centre: tuple[float, float]
    airport: tuple[float, float]


def design_town(options: TownOptions) -> Town:
    random = np.random.default_rng(options.seed)
    town = lay_out(options.centre, options.size_m / 2, random)
    town.streets = join_streets(town.streets, town.river)
    town.places += open_places(town, random)
    return town


def generate_town(file: str | Path, options: TownOptions | None = None) -> GeneratedTown:
    options = options or TownOptions()
    path = Path(file)
    check_file_name(path)
    feed = path.with_name(f"{path.name.rpartition('.osm')[0]}-gtfs.zip")
    for each in (path, feed):
        if each.exists() and not options.replace:
            raise RidedbError(f"{each} exists.", "Choose another name, or add --replace.")
    town = design_town(options)
    with written_whole(feed) as draft:
        write_feed(town, draft)
        write_osm(town, path)
    lon, lat = town.lon_lat(np.array([town.terminal]))[0].tolist()
    return GeneratedTown(
        file=str(path),
        gtfs=str(feed),
        streets=len(town.streets),
        street_km=sum(street.line.length for street in town.streets) / 1000,
        places=len(town.places),
        centre=options.centre,
        airport=(lon, lat),
    )
