"""The legs of the chosen options: a walk from the door, the ride, and a walk to the place."""

from typing import Any

import numpy as np
import shapely

from ridedb.db.queries import Connection, array_text, columns, stacked
from ridedb.db.routing import Pairs, split_by_source
from ridedb.db.tasks import Workers, batches
from ridedb.formats.arrays import Columns, Floats, Ints, only
from ridedb.matchers.offers.parameters import Parameters
from ridedb.results.plan import DrawnLeg

_RIDES_PER_TASK = 4000
# A door that lies closer than this to the car is at it.
_NO_WALK_M = 0.005


def draw_journeys(
    workers: Workers,
    parameters: Parameters,
    taken: Columns,
    rides: Ints,
    origins: Columns,
    ends: Columns,
) -> list[list[DrawnLeg]]:
    """The legs of each taken option. Its origin and its end have lon, lat and walk_node."""
    if not len(rides):
        return []
    stretches, stretch = np.unique(
        np.column_stack([taken["route_id"], taken["pickup_m"], taken["dropoff_m"]]),
        axis=0,
        return_inverse=True,
    )
    parts = [stretches[part] for part in batches(len(stretches), _RIDES_PER_TASK)]
    drawn = stacked(workers.map(_stretches, parts, "Drawing rides"))
    drawn = only(drawn, stretch.ravel())
    on_streets = parameters.walk == "network"
    there, onward = (
        _walk_lines(workers, door, drawn, stop, taken[metres] if on_streets else None)
        for door, stop, metres in (
            (origins, "pickup", "walk_to_m"),
            (ends, "dropoff", "walk_from_m"),
        )
    )
    pace = 1 / parameters.walk_speed_mps
    journeys = []
    for ride, on_s, off_s, to_m, ride_m, from_m, to_line, ride_line, from_line in zip(
        *(each.tolist() for each in (rides, taken["pickup_s"], taken["dropoff_s"])),
        taken["walk_to_m"].tolist(),
        (taken["dropoff_m"] - taken["pickup_m"]).tolist(),
        taken["walk_from_m"].tolist(),
        shapely.to_wkb(there),
        drawn["line"],
        shapely.to_wkb(shapely.reverse(onward)),
        strict=True,
    ):
        legs = [
            DrawnLeg("walk", on_s - to_m * pace, on_s, to_m, to_line),
            DrawnLeg("ride", on_s, off_s, ride_m, ride_line, ride),
            DrawnLeg("walk", off_s, off_s + from_m * pace, from_m, from_line),
        ]
        journeys.append([leg for leg in legs if leg.mode == "ride" or leg.distance_m > _NO_WALK_M])
    return journeys


def _stretches(connection: Connection, stretches: Floats) -> Columns:
    routes, from_m, to_m = stretches.T
    return columns(
        connection,
        "SELECT * FROM ridedb_internal.route_stretches(%s, %s, %s)",
        [array_text(routes.astype(np.int64)), array_text(from_m), array_text(to_m)],
    )


def _walk_lines(
    workers: Workers, doors: Columns, drawn: Columns, stop: str, street_m: Floats | None
) -> Any:
    """From each door to its 'pickup' or 'dropoff': by the streets within street_m, or straight."""
    starts = np.column_stack([doors["lon"], doors["lat"]])
    stops = np.column_stack([drawn[f"{stop}_lon"], drawn[f"{stop}_lat"]])
    if street_m is None:
        return shapely.linestrings(np.stack([starts, stops], axis=1))
    sources, targets = doors["walk_node"], drawn[f"{stop}_node"]
    tasks = split_by_source(sources, targets, street_m + 1)
    paths = dict(row for part in workers.map(_paths, tasks, "Drawing walks") for row in part)
    ways = (paths[pair] for pair in zip(sources.tolist(), targets.tolist(), strict=True))
    points = [np.vstack(each) for each in zip(starts, ways, stops, strict=True)]
    line = np.repeat(np.arange(len(points)), [len(each) for each in points])
    return shapely.linestrings(np.concatenate(points), indices=line)


def _paths(connection: Connection, pairs: Pairs) -> list[tuple[tuple[int, int], Floats]]:
    found = connection.execute(
        "SELECT source, target, ST_AsBinary(ridedb_internal.path_line(source, path))"
        " FROM ridedb_internal.route_paths('walk', %s, %s, %s)",
        pairs.as_arguments(),
    )
    return [((a, b), shapely.get_coordinates(shapely.from_wkb(line))) for a, b, line in found]
