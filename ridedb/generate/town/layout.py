"""Drawing a town: main roads and a river first, then the quarters between them.

Lines only cross here; `junctions` gives them their shared nodes. North, south and the rest are
those of the drawing board, which is then turned by a seeded angle.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import LineString, Point, Polygon

from ridedb.formats.arrays import Floats
from ridedb.generate.town.model import Feature, Quarter, Street, Town, Use
from ridedb.generate.town.names import names
from ridedb.options.quantities import Point as LonLat

# Distances from the centre, as shares of the town's radius.
_OLD_TOWN, _RING, _AIRPORT, _ROAD_ENDS = 0.17, 0.62, 1.22, 1.45
_RIVER_SOUTH = 0.33

# Bearings are degrees from east, anticlockwise. None runs along the river.
_ROADS_OUT = (
    (20, "secondary", "Market Road"),
    (90, "primary", "Great Hill Road"),
    (155, "secondary", "Moor Road"),
    (228, "secondary", "Ferry Road"),
    (270, "primary", "Coast Road"),
    (314, "secondary", "Valley Road"),
)
_AIRPORT_BEARING, _INDUSTRY_BEARING = 42, 240

_BLOCK_M: dict[Use, tuple[int, int]] = {
    "retail": (105, 120),
    "residential": (125, 250),
    "industrial": (230, 330),
}
_BANK_M, _TOWPATH_M, _FLOOD_PLAIN_M = 22, 50, 85
_VERTEX_EVERY_M = 45
_OVERSHOOT_M = 0.2  # so that a street which ends on another really crosses it


def lay_out(centre: LonLat, radius_m: float, random: np.random.Generator) -> Town:
    board = _Board(radius_m, random)
    river = board.river()
    roads_out = [
        Street(board.spoke(bearing, _OLD_TOWN, _ROAD_ENDS), highway, name, 60)
        for bearing, highway, name in _ROADS_OUT
    ]
    walls = Street(board.loop(_OLD_TOWN), "secondary", "Town Walls", 40)
    ring = Street(board.loop(_RING), "primary", "Ring Road", 60)
    high_street = LineString(board.at(np.array([90, 0, 270]), np.array([1, 0, 1]) * _OLD_TOWN))
    airport_road = Street(
        board.arc(_ROADS_OUT[0][0], _AIRPORT_BEARING, _AIRPORT), "tertiary", "Airport Road", 60
    )
    terminal = airport_road.line.coords[-1]
    town = Town(
        centre,
        radius_m,
        river.buffer(_BANK_M, cap_style="flat"),
        (terminal[0], terminal[1]),
        ring,
        roads_out,
        airport_road,
    )
    street_names = names(("{} Street", "{} Lane", "{} Road", "{} Way", "{} Avenue"), random)
    bearings = [bearing for bearing, _, _ in _ROADS_OUT]
    town.streets = [
        Street(high_street, "primary", "High Street", 30),
        *(walls, ring, airport_road, *roads_out),
        *(
            Street(board.spoke((one + two) / 2, _RING, 1), "tertiary", next(street_names), 50)
            for one, two in pairwise(bearings[:3])
        ),
    ]
    _add_quarters(town, board, river, street_names)
    _add_river(town, board, river)
    _add_airport(town)
    return town


class _Board:
    """Polar coordinates, bent a little so that nothing is quite round or straight."""

    def __init__(self, radius_m: float, random: np.random.Generator) -> None:
        self.radius_m = radius_m
        self.random = random
        self._turn, *self._phases = random.uniform(0, math.tau, 6).tolist()

    def at(self, bearing: Floats | float, share: Floats | float) -> Floats:
        angle = np.radians(bearing)
        bulge = 0.08 * np.sin(2 * angle + self._phases[0])
        bulge += 0.045 * np.sin(3 * angle + self._phases[1])
        bend = 0.05 * np.sin(5 * share + 2 * angle + self._phases[2])
        return self._turned(share * (1 + bulge) * np.exp(1j * (angle + bend)))

    def spoke(self, bearing: float, inner: float, outer: float) -> LineString:
        return LineString(self.at(bearing, self._steps(inner, outer, outer - inner)))

    def arc(self, start: float, end: float, share: float) -> LineString:
        return LineString(
            self.at(self._steps(start, end, math.radians(end - start) * share), share)
        )

    def loop(self, share: float) -> LineString:
        points = shapely.get_coordinates(self.arc(0, 360, share))[:-1]
        return LineString([*points, points[0]])

    def river(self) -> LineString:
        east = self._steps(-_ROAD_ENDS, _ROAD_ENDS, 2 * _ROAD_ENDS)
        meander = 0.04 * np.sin(6 * east + self._phases[3])
        meander += 0.012 * np.sin(15 * east + self._phases[4])
        return LineString(self._turned(east + 1j * (meander - _RIVER_SOUTH)))

    def _steps(self, start: float, end: float, length_share: float) -> Floats:
        count = max(12, round(length_share * self.radius_m / _VERTEX_EVERY_M))
        return np.linspace(start, end, count, dtype=np.float64)

    def _turned(self, points: ArrayLike) -> Floats:
        turned = np.atleast_1d(points) * self.radius_m * np.exp(1j * self._turn)
        return np.column_stack([turned.real, turned.imag])


def _add_quarters(
    town: Town, board: _Board, river: LineString, street_names: Iterator[str]
) -> None:
    built_up = Polygon(board.loop(1))
    old_town = Polygon(board.loop(_OLD_TOWN))
    works = Point(board.at(_INDUSTRY_BEARING, 0.85)[0])
    # A hair's breadth of road parts the quarters even where two lines barely touch.
    roads = shapely.union_all([street.line.buffer(_OVERSHOOT_M / 2) for street in town.streets])
    plots = shapely.get_parts(built_up - roads - river.buffer(_FLOOD_PLAIN_M))
    park_names = names(("{} Park", "{} Green", "{} Gardens"), board.random)
    for plot in sorted(plots, key=lambda each: each.bounds):
        inside = plot.representative_point()
        use: Use = "retail" if old_town.contains(inside) else "residential"
        if plot.contains(works):
            use = "industrial"
        town.quarters.append(Quarter(plot, use))
        free = plot.buffer(_OVERSHOOT_M)
        if use == "residential" and (park := _park_in(plot, board.random)):
            town.places.append(Feature(park, {"leisure": "park", "name": next(park_names)}))
            town.streets += _park_paths(park)
            free -= park.buffer(-_OVERSHOOT_M)
        town.streets += _local_streets(free, use, board.random, street_names)


def _park_in(plot: Polygon, random: np.random.Generator) -> Polygon | None:
    widest = shapely.maximum_inscribed_circle(plot, 5)
    if widest.length < 170 or random.random() < 0.35:
        return None
    angles = np.linspace(0, math.tau, 9, endpoint=False) + random.uniform(0, math.tau)
    reach_m = min(0.45 * widest.length, 220) * random.uniform(0.75, 1.1, len(angles))
    offsets = reach_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return Polygon(widest.coords[0] + offsets)


def _park_paths(park: Polygon) -> list[Street]:
    edge = park.exterior.coords[:]
    lines = [edge, [edge[0], edge[4]], [edge[2], edge[7]]]
    return [Street(LineString(line), "footway") for line in lines]


def _local_streets(
    plot: shapely.Geometry, use: Use, random: np.random.Generator, street_names: Iterator[str]
) -> Iterator[Street]:
    """Two families of wavy lines, at an angle of the quarter's own, cut off at its edge."""
    middle = complex(*shapely.get_coordinates(shapely.centroid(plot))[0])
    reach_m = 1.5 * float(shapely.minimum_bounding_radius(plot))
    along = np.arange(-reach_m, reach_m + _VERTEX_EVERY_M, _VERTEX_EVERY_M)
    heading = np.angle(middle) + random.choice([0, math.pi / 2]) + random.normal(0, 0.12)
    sway_m = random.uniform(8, 40) if use == "residential" else 0
    for family, block_m in enumerate(_BLOCK_M[use]):
        wave = sway_m * np.sin(along / random.uniform(140, 240) + random.uniform(0, math.tau))
        for row, across in enumerate(np.arange(-reach_m, reach_m, block_m)):
            offset = across + random.uniform(-0.15, 0.15) * block_m
            points = middle + (along + 1j * (offset + wave)) * np.exp(1j * heading) * 1j**family
            line = LineString(np.column_stack([points.real, points.imag])[:: -1 if row % 2 else 1])
            for piece in shapely.get_parts(shapely.intersection(line, plot)):
                if piece.length > 0.7 * block_m:
                    yield from _street_on(piece, use, family, random, next(street_names))


def _street_on(
    line: LineString, use: Use, family: int, random: np.random.Generator, name: str
) -> Iterator[Street]:
    if use == "industrial":
        yield Street(line, "unclassified", name, 40)
    elif use == "retail":
        yield Street(line, "residential", name, 20, oneway=family == 0)
    elif len(points := line.coords[:]) < 8 or random.random() < 0.45:
        yield Street(line, "residential", name, 30)
    else:
        # Two closes, with an alley between them.
        gap = int(random.integers(2, len(points) - 4))
        yield Street(LineString(points[: gap + 1]), "residential", name, 30)
        yield Street(LineString(points[gap : gap + 3]), "footway")
        yield Street(LineString(points[gap + 2 :]), "residential", name, 30)


def _add_river(town: Town, board: _Board, river: LineString) -> None:
    town.scenery.append(Feature(river, {"waterway": "river", "name": "River Wend"}))
    town.scenery.append(Feature(town.river, {"natural": "water", "water": "river"}))
    in_town = Polygon(board.loop(1.03))
    towpaths = [
        max(
            shapely.get_parts(river.offset_curve(side * _TOWPATH_M) & in_town),
            key=lambda piece: piece.length,
        )
        for side in (-1, 1)
    ]
    town.streets += [Street(line, "footway", "Riverside Walk") for line in towpaths]
    for share in (0.1, 0.9):
        start = towpaths[0].interpolate(share, normalized=True)
        town.streets.append(Street(shapely.shortest_line(start, towpaths[1]), "footway"))


def _add_airport(town: Town) -> None:
    door = complex(*town.terminal)
    outwards = door / abs(door)

    def outline(*corners_m: complex) -> list[tuple[float, float]]:
        """Corners as metres away from town, and as imaginary metres past the end of the road."""
        return [((at := door + each * outwards).real, at.imag) for each in corners_m]

    forecourt = LineString(outline(0, 40 + 40j, 40 + 170j, -50 + 170j, -50 + 40j, 0))
    town.streets.append(Street(forecourt, "unclassified", "Terminal Loop", 20, oneway=True))
    field = Polygon(outline(60 - 500j, 420 - 500j, 420 + 1000j, 60 + 1000j))
    terminal = Polygon(outline(65 + 20j, 130 + 20j, 130 + 190j, 65 + 190j))
    car_park = Polygon(outline(-150 + 40j, -60 + 40j, -60 + 170j, -150 + 170j))
    town.scenery += [
        Feature(field, {"aeroway": "aerodrome", "name": "Wendford Airport"}),
        Feature(LineString(outline(320 - 450j, 320 + 950j)), {"aeroway": "runway"}),
    ]
    town.places += [
        Feature(terminal, {"aeroway": "terminal", "building": "yes", "name": "Airport Terminal"}),
        Feature(car_park, {"amenity": "parking", "fee": "yes", "name": "Airport Car Park"}),
    ]
