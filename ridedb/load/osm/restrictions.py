"""From turn restrictions to the paths that they ban."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ridedb.load.osm.street_tags import Tags
from ridedb.load.streets.graph import Streets
from ridedb.load.streets.turns import Arcs, Path

_CARS = ("motorcar", "motor_vehicle", "vehicle")
_TURNS = ("left_turn", "right_turn", "straight_on", "u_turn")
_KINDS = {"no_entry", "no_exit", *map("_".join, product(("no", "only"), _TURNS))}
RELATION_TYPES = ("restriction", *(f"restriction:{vehicle}" for vehicle in _CARS))


class Restriction(NamedTuple):
    """Members are ids, as text."""

    kind: str
    from_ways: list[str]
    via_nodes: list[str]
    via_ways: list[str]
    to_ways: list[str]

    @property
    def ways(self) -> list[str]:
        return [*self.from_ways, *self.via_ways, *self.to_ways]

    @property
    def is_well_formed(self) -> bool:
        return (
            self.kind in _KINDS
            and len(self.via_nodes) + bool(self.via_ways) == 1
            and 1 <= len(self.from_ways) <= (len(self.ways) if self.kind == "no_entry" else 1)
            and 1 <= len(self.to_ways) <= (len(self.ways) if self.kind == "no_exit" else 1)
        )


class Bans(NamedTuple):
    paths: set[Path]
    used: int
    broken: int


def car_restriction(tags: Tags, members: Sequence[tuple[str, str, int]]) -> Restriction | None:
    """From a relation and its members' role, type and id; None if it does not always bind cars."""
    keys = [key for key in (*RELATION_TYPES[1:], "restriction") if key in tags]
    if not keys and any(key.startswith("restriction:") for key in tags):
        return None
    kind = tags[keys[0]].strip() if keys else ""
    exempt = {each.strip() for each in tags.get("except", "").split(";")}
    if kind == "none" or kind.endswith("_on_red") or not exempt.isdisjoint(_CARS):
        return None
    roles = (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
    listed = ({str(ref): None for *own, ref in members if tuple(own) == role} for role in roles)
    return Restriction(kind, *map(list, listed))


def banned_paths(
    streets: Streets,
    arcs: Arcs,
    restrictions: Sequence[Restriction],
    way_ends: Mapping[str, set[str]],
) -> Bans:
    """`way_ends` has the first and last nodes of each way that was read."""
    reader = _Reader(streets, arcs, {way for each in restrictions for way in each.ways}, way_ends)
    paths: set[Path] = set()
    used = broken = 0
    for restriction in restrictions:
        if restriction.ways and way_ends.keys().isdisjoint(restriction.ways):
            continue  # it lies outside the box
        meant = reader.paths_of(restriction) if restriction.is_well_formed else []
        if not meant:
            broken += not (restriction.is_well_formed and reader.is_moot(restriction))
            continue
        used += 1
        paths.update(meant if restriction.kind.startswith("no_") else reader.other_exits(meant))
    return Bans(paths, used, broken)


class _Reader:
    def __init__(
        self, streets: Streets, arcs: Arcs, ways: set[str], way_ends: Mapping[str, set[str]]
    ) -> None:
        self._arcs, self._way_ends, self._node_ids = arcs, way_ends, streets.nodes.source_id
        self._way_of = streets.edges.source_id
        self._arcs_of: dict[str, list[int]] = defaultdict(list)
        self._ends: dict[int, tuple[int, int]] = {}
        for edge, tail, head in zip(*(column.tolist() for column in arcs), strict=True):
            if (way := self._way_of[abs(edge) - 1]) in ways:
                self._arcs_of[way].append(edge)
                self._ends[edge] = tail, head

    def paths_of(self, restriction: Restriction) -> list[Path]:
        """The drives that it speaks of; none if its members do not tell."""
        meant = []
        for start, goal in product(restriction.from_ways, restriction.to_ways):
            found = [
                (*path, edge)
                for path in self._approaches(restriction, start)
                for edge in self._leaving(path[-1], [goal])
                if (edge == -path[-1]) == (start == goal and not restriction.via_ways)
            ]
            # A way should end at the via. One that runs through it may be meant from either side.
            at_ends = [
                path
                for path in found
                if self._node_after(path[0]) in self._way_ends[start]
                and self._node_after(path[-2]) in self._way_ends[goal]
            ]
            meant += at_ends or (found if len(found) == 1 or start == goal else [])
        return meant

    def is_moot(self, restriction: Restriction) -> bool:
        """Whether its members join up, but no car could drive it anyway."""
        ends = [self._way_ends.get(way) for way in restriction.ways]
        if None in ends:
            return False
        ways = restriction.ways if restriction.kind.startswith("no_") else restriction.from_ways
        if not all(self._arcs_of[way] for way in ways):
            return True
        return (
            restriction.kind.startswith("no_")
            and bool(restriction.via_nodes)
            and all(restriction.via_nodes[0] in self._way_ends[way] for way in ways)
        )

    def other_exits(self, paths: list[Path]) -> Iterator[Path]:
        """Every way of leaving these paths before their end."""
        allowed = {path[:size] for path in paths for size in range(1, len(path) + 1)}
        for begun in allowed.difference(paths):
            node = self._ends[begun[-1]][1]
            exits = self._arcs.edge[slice(*np.searchsorted(self._arcs.tail, [node, node + 1]))]
            yield from {(*begun, edge) for edge in exits.tolist()} - allowed

    def _approaches(self, restriction: Restriction, start: str) -> Iterator[Path]:
        """From the last edge of the way `start` to the via node, or along all the via ways."""
        ahead: list[Path] = [(edge,) for edge in self._arcs_of[start]]
        while ahead:
            path = ahead.pop()
            if restriction.via_nodes:
                if self._node_after(path[0]) == restriction.via_nodes[0]:
                    yield path
                continue
            if {self._way_of[abs(edge) - 1] for edge in path[1:]} == set(restriction.via_ways):
                yield path
            passed = {self._ends[edge][1] for edge in path}
            onward = self._leaving(path[-1], restriction.via_ways)
            ahead += [(*path, edge) for edge in onward if self._ends[edge][1] not in passed]

    def _leaving(self, after: int, ways: Sequence[str]) -> list[int]:
        node = self._ends[after][1]
        return [edge for way in ways for edge in self._arcs_of[way] if self._ends[edge][0] == node]

    def _node_after(self, edge: int) -> str | None:
        found: str | None = self._node_ids[self._ends[edge][1]]
        return found
