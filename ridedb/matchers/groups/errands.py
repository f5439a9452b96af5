"""The people, and the streets within their detours, from the database."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ridedb.db.queries import Connection, array_text, columns, value
from ridedb.formats.arrays import Columns, Flags, Floats, Ints, Objects, only
from ridedb.matchers.demand import Demand, fetch_demand
from ridedb.matchers.groups.parameters import Parameters
from ridedb.messages.errors import RidedbError, nearest_names
from ridedb.options.quantities import TOLERANCE
from ridedb.results.job import Job
from ridedb.solvers.steiner.model import FAR_CM, Roads


@dataclass(frozen=True)
class Travellers(Demand):
    x_m: Floats
    y_m: Floats
    is_fixed: Flags  # it has a destination, and no activity that could be done anywhere else
    # Where they would go alone, and when they would leave: NaN for any time.
    solo_node: Ints
    solo_place: Objects
    wished_s: Floats


class Errand(NamedTuple):
    """People who may share, as rows of the travellers, and the places that will do for them."""

    rows: Ints
    place_nodes: Ints
    places: list[str | None]


@dataclass(frozen=True)
class Area:
    """An errand's streets. Nodes are numbered by their position in `node_ids`.

    Those where people may meet are stop nodes. The others may be vertices that know the turn.
    """

    errand: Errand  # less those who reach no place
    node_ids: Ints
    roads: Roads
    origins: Ints  # of the errand's people
    nearest: Ints  # each node's place, as a position in the errand's


def fetch_travellers(job: Job, parameters: Parameters) -> Travellers:
    """As far as their rows tell where and when they would go alone."""
    asked = fetch_demand(job, parameters)
    query = (
        "SELECT x, y FROM unnest(%s::int[]) WITH ORDINALITY AS given (id, n)"
        " JOIN ridedb_internal.nodes USING (id) ORDER BY n"
    )
    plane = columns(job.connection, query, [array_text(asked.origin)])
    has_choice = np.zeros(len(asked), np.bool_)
    for activity in set(asked.activity[asked.is_flexible]):
        has_choice[asked.activity == activity] = len(_places(job, parameters, activity)["node"])
    is_fixed = ~has_choice & (asked.destination >= 0)
    return Travellers(
        **vars(asked),
        x_m=plane["x"],
        y_m=plane["y"],
        is_fixed=is_fixed,
        solo_node=np.where(is_fixed, asked.destination, -1),
        solo_place=np.where(is_fixed, asked.place, np.array(None)),
        wished_s=asked.own_depart_s,
    )


def _places(job: Job, parameters: Parameters, activity: str) -> Columns:
    query = "SELECT * FROM ridedb_internal.group_places(%s, %s, %s)"
    return columns(job.connection, query, [activity, parameters.sample_places, parameters.seed])


def limits_cm(solo_cm: Ints, detour_share: Floats) -> Ints:
    furthest_cm = np.floor(solo_cm * (1 + detour_share) + TOLERANCE * 100)
    return np.minimum(furthest_cm, FAR_CM).astype(np.int64)


def list_errands(job: Job, parameters: Parameters, travellers: Travellers) -> list[Errand]:
    """One for each activity, and for each destination of those who have no choice."""
    alike = defaultdict(list)
    fixed_nodes = np.where(travellers.is_fixed, travellers.destination, -1).tolist()
    for row, key in enumerate(zip(travellers.activity, fixed_nodes, strict=True)):
        alike[key].append(row)
    errands = []
    for (activity, fixed_node), rows in alike.items():
        if fixed_node >= 0:
            errands.append(Errand(np.array(rows), np.array([fixed_node]), [None]))
            continue
        places = _places(job, parameters, activity)
        errands.append(Errand(np.array(rows), places["node"], places["place"].tolist()))
    return errands


def by_nearest_place(area: Area) -> list[Errand]:
    rows, nodes, places = area.errand
    nearest = area.nearest[area.origins]
    return [
        Errand(rows[nearest == place], nodes[[place]], [places[place]])
        for place in np.unique(nearest).tolist()
    ]


def meeting_nodes(job: Job, parameters: Parameters) -> Ints | None:
    """The nodes that --meet-at allows, or None for every stop node."""
    if parameters.meet_at is None:
        return None
    query = "SELECT node FROM ridedb_internal.meeting_places(%s)"
    if len(nodes := columns(job.connection, query, [parameters.meet_at])["node"]):
        return nodes
    known = value(job.connection, "SELECT array_agg(DISTINCT category) FROM ridedb.places")
    nearest = f"The nearest are {nearest_names(parameters.meet_at, known)}. " if known else ""
    raise RidedbError(
        f"--meet-at: no place has the category '{parameters.meet_at}'.",
        f"{nearest}`ridedb load places FILE` adds your own.",
    )


def fetch_areas(
    job: Job, parameters: Parameters, origins: Ints, detour_share: Floats, errands: list[Errand]
) -> list[Area]:
    """Every errand must have a place."""
    tasks = [(errand, origins[errand.rows], detour_share[errand.rows]) for errand in errands]
    fetch = partial(_area, screen=not parameters.no_filter)
    # Opening another connection takes longer than a small area.
    if len(tasks) == 1:
        areas = [fetch(job.connection, tasks[0])]
    else:
        areas = job.workers.map(fetch, tasks, "Finding the streets within reach")
    if (allowed := meeting_nodes(job, parameters)) is None:
        return areas
    return [
        replace(a, roads=a.roads._replace(can_meet=a.roads.can_meet & np.isin(a.node_ids, allowed)))
        for a in areas
    ]


def _area(connection: Connection, task: tuple[Errand, Ints, Floats], screen: bool) -> Area:
    errand, origin_ids, detour_share = task
    found = columns(
        connection,
        "SELECT * FROM ridedb_internal.nodes_within_detour(%s, %s, %s, %s)",
        [*map(array_text, (origin_ids, detour_share, errand.place_nodes)), screen],
    )
    ids, first = np.unique(found["node"], return_index=True)
    nodes, arcs = only(found, first), only(found, found["head"] > 0)
    tails, heads = np.searchsorted(ids, arcs["node"]), np.searchsorted(ids, arcs["head"])
    roads = Roads.of(tails, heads, arcs["length_cm"], nodes["to_place_cm"], nodes["is_stop"])
    is_served = np.isin(origin_ids, ids)
    served = errand._replace(rows=errand.rows[is_served])
    return Area(served, ids, roads, np.searchsorted(ids, origin_ids[is_served]), nodes["place"] - 1)
