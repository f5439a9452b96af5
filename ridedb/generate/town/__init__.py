"""A made-up town, written as ordinary OSM and GTFS files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ridedb.formats.whole_file import check_new, written_whole
from ridedb.generate.options import TownOptions
from ridedb.generate.town.buses import write_feed
from ridedb.generate.town.junctions import join_streets
from ridedb.generate.town.layout import lay_out
from ridedb.generate.town.model import Town
from ridedb.generate.town.osm_file import check_file_name, write_osm
from ridedb.generate.town.places import open_places


@dataclass(frozen=True)
class GeneratedTown:
    files: list[str]  # the OSM file, then the GTFS feed
    streets: int
    car_km: float
    places: int
    centre: tuple[float, float]
    airport: tuple[float, float]


def design_town(options: TownOptions) -> Town:
    random = np.random.default_rng(options.seed)
    town = lay_out(options.centre, options.size_m / 2, random)
    town.streets = join_streets(town.streets, town.river)
    town.places += open_places(town, random)
    return town


def town_files(path: Path) -> tuple[Path, Path]:
    check_file_name(path)
    return path, path.with_name(f"{path.name.rpartition('.osm')[0]}-gtfs.zip")


def generate_town(file: str | Path, options: TownOptions | None = None) -> GeneratedTown:
    options = options or TownOptions()
    path, feed = town_files(Path(file))
    check_new([path, feed], options.replace)
    town = design_town(options)
    with written_whole(feed) as draft:
        write_feed(town, draft)
        write_osm(town, path)
    lon, lat = town.lon_lat(np.array([town.terminal]))[0].tolist()
    return GeneratedTown(
        files=[str(path), str(feed)],
        streets=len(town.streets),
        car_km=sum(street.line.length for street in town.streets if street.is_for_cars) / 1000,
        places=len(town.places),
        centre=options.centre,
        airport=(lon, lat),
    )
