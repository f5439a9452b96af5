"""Choosing where made-up people live and go."""

import numpy as np
from scipy.spatial import KDTree

from ridedb.db.queries import Connection, columns, stacked
from ridedb.formats.arrays import Columns, Floats, Ints
from ridedb.messages.errors import RidedbError

LEAST_WORKPLACES = 10

# With less residential street than this, the streets are taken to lack road classes.
_LEAST_RESIDENTIAL_SHARE = 0.05
_STOPS_PER_STAND_IN = 100
_TRIES = 6


def take(table: Columns, rows: Ints) -> Columns:
    return {name: values[rows] for name, values in table.items()}


def planar(sites: Columns) -> Floats:
    return np.column_stack([sites["x"], sites["y"]])


def end_of(end: str, sites: Columns) -> Columns:
    """The sites as the 'origin' or 'destination' columns of trips or offers."""
    return {f"{end}_{name}": sites[name] for name in ("lon", "lat", "node", "snap_m")}


class Sites:
    """Draws sites: columns of node, x, y, lon, lat, snap_m and place."""

    def __init__(self, connection: Connection, random: np.random.Generator) -> None:
        self._connection = connection
        self._random = random
        self._stops = columns(connection, "SELECT * FROM ridedb_internal.stop_sites()")
        self._residential_m = self._stops.pop("residential_m")
        self._count = len(self._residential_m)
        if self._count < 2:
            raise RidedbError(
                "These streets have fewer than two stop nodes, so nobody can drive anywhere.",
                "Check their one-ways, and load them again with --replace.",
            )
        self._stops |= {"snap_m": np.zeros(self._count), "place": np.full(self._count, None)}

    def homes(self, count: int) -> Columns:
        """Evenly along residential streets; at any stop node where there are none."""
        odds = self._residential_m
        if (odds > 0).mean() < _LEAST_RESIDENTIAL_SHARE:
            odds = np.ones(self._count)
        return take(self._stops, self._random.choice(self._count, count, p=odds / odds.sum()))

    def serving(self, activity: str, least: int = 1) -> Columns:
        """The activity's places. If they are too few, some stop nodes stand in for more."""
        query = "SELECT * FROM ridedb_internal.activity_sites(%s)"
        places = columns(self._connection, query, [activity])
        if len(places["node"]) >= least:
            return places
        wanted = min(self._count, max(least, 3, self._count // _STOPS_PER_STAND_IN))
        stand_ins = self._random.choice(self._count, wanted, replace=False)
        return stacked([places, take(self._stops, stand_ins)])

    def pick(self, among: Columns, origins: Floats, mean_m: float) -> Columns:
        """One site for each origin, at about that mean distance where the region has room."""
        reach_m = self._random.gamma(2, mean_m / 2, (len(origins), _TRIES))
        aims = origins[:, None] + self._offsets(reach_m)
        missed_m, nearest = map(np.asarray, KDTree(planar(among)).query(aims))
        # An aim that falls outside the region would heap people on the sites at its edge. So of
        # several aims the best hit counts, and staying put comes last.
        stays_put = (planar(among)[nearest] == origins[:, None]).all(axis=2)
        best = np.where(stays_put, np.inf, missed_m / reach_m).argmin(axis=1)
        return take(among, nearest[np.arange(len(origins)), best])

    def scatter(self, points: Floats, radius_m: float) -> Columns:
        """For each point, the stop node nearest to a random spot within the radius."""
        reach_m = radius_m * np.sqrt(self._random.random(len(points)))
        _, nearest = KDTree(planar(self._stops)).query(points + self._offsets(reach_m))
        return take(self._stops, np.asarray(nearest, np.int64))

    def _offsets(self, lengths_m: Floats) -> Floats:
        angles = self._random.uniform(0, 2 * np.pi, lengths_m.shape)
        return np.stack([lengths_m * np.cos(angles), lengths_m * np.sin(angles)], axis=-1)
