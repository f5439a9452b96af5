"""Shops, schools and offices, each beside the kind of street where it would stand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ridedb.formats.arrays import Floats
from ridedb.generate.town.model import Feature, Street, Town, Use
from ridedb.generate.town.names import names

_SET_BACK_M = 16
_SITE_EVERY_M = 25
_PARADE_M = 170  # how far a local row of shops stretches
_KM2_PER_PARADE = 2.2


class _Trade(NamedTuple):
    tag: str
    per_km2: float
    pattern: str
    # How they divide between the old town, local parades, main roads, homes and the estate.
    sites: tuple[int, int, int, int, int]


_TRADES = (
    _Trade("shop=supermarket", 0.45, "{} Market", (1, 4, 3, 0, 0)),
    _Trade("shop=convenience", 0.7, "{} Stores", (1, 4, 1, 2, 0)),
    _Trade("shop=bakery", 0.25, "{} Bakery", (1, 2, 0, 0, 0)),
    _Trade("shop=clothes", 0.5, "{} Outfitters", (4, 2, 0, 0, 0)),
    _Trade("shop=electronics", 0.15, "{} Electrical", (1, 0, 1, 0, 1)),
    _Trade("amenity=cafe", 0.9, "{} Café", (4, 4, 1, 0, 1)),
    _Trade("amenity=restaurant", 0.7, "The {} Table", (4, 3, 1, 0, 0)),
    _Trade("amenity=fast_food", 0.4, "{} Grill", (2, 2, 2, 0, 1)),
    _Trade("amenity=pub", 0.5, "The {} Inn", (2, 2, 1, 1, 0)),
    _Trade("amenity=pharmacy", 0.3, "{} Pharmacy", (1, 3, 0, 0, 0)),
    _Trade("amenity=bank", 0.2, "{} Savings Bank", (2, 1, 0, 0, 0)),
    _Trade("amenity=post_office", 0.15, "{} Post Office", (1, 2, 0, 0, 0)),
    _Trade("amenity=doctors", 0.2, "{} Surgery", (0, 2, 0, 1, 0)),
    _Trade("amenity=school", 0.35, "{} School", (0, 0, 0, 1, 0)),
    _Trade("amenity=fuel", 0.3, "{} Service Station", (0, 0, 1, 0, 0)),
    _Trade("amenity=parking", 0.8, "{} Car Park", (2, 2, 4, 0, 1)),
    _Trade("leisure=fitness_centre", 0.3, "{} Fitness", (1, 2, 1, 0, 1)),
    _Trade("leisure=sports_centre", 0.1, "{} Sports Hall", (0, 0, 1, 1, 0)),
    _Trade("office=company", 2.0, "{} & Partners", (4, 1, 1, 0, 4)),
)


def open_places(town: Town, random: np.random.Generator) -> list[Feature]:
    area_km2 = math.pi * (town.radius_m / 1000) ** 2
    kinds_of_site = _sites(town, area_km2, random)
    places = []
    for trade in _TRADES:
        key, value = trade.tag.split("=")
        titles = names([trade.pattern], random)
        odds = np.array(trade.sites) / sum(trade.sites)
        # Two at least, so that there is always another to go to.
        for kind in random.choice(len(odds), max(2, round(trade.per_km2 * area_km2)), p=odds):
            site = shapely.Point(random.choice(kinds_of_site[kind]))
            places.append(Feature(site, {key: value, "name": next(titles)}))
    return places


def _sites(town: Town, area_km2: float, random: np.random.Generator) -> list[Floats]:
    """Points beside streets, in the order of `_Trade.sites`."""
    everywhere = _beside([street for street in town.streets if street.is_for_cars])

    def within(use: Use, sites: Floats) -> Floats:
        land = shapely.union_all([each.outline for each in town.quarters if each.use == use])
        return sites[shapely.contains_xy(land, sites[:, 0], sites[:, 1])]

    homes = within("residential", everywhere)
    main_roads = within("residential", _beside([town.ring, *town.roads_out]))
    # Each parade opens as far as it can from the shops that there are already.
    to_shops_m = np.hypot(*main_roads.T)
    on_parade = np.zeros(len(homes), bool)
    for _ in range(max(2, round(area_km2 / _KM2_PER_PARADE))):
        inland = np.hypot(*main_roads.T) < 0.85 * town.radius_m
        middle = main_roads[np.argmax(inland * to_shops_m * random.uniform(0.7, 1, len(inland)))]
        to_shops_m = np.minimum(to_shops_m, np.hypot(*(main_roads - middle).T))
        on_parade |= np.hypot(*(homes - middle).T) < _PARADE_M
    old_town, estate = within("retail", everywhere), within("industrial", everywhere)
    return [old_town, homes[on_parade], main_roads, homes, estate]


def _beside(streets: Sequence[Street]) -> Floats:
    kerbs = [
        street.line.offset_curve(side * _SET_BACK_M).segmentize(_SITE_EVERY_M)
        for street in streets
        for side in (-1, 1)
    ]
    return shapely.get_coordinates(kerbs)
