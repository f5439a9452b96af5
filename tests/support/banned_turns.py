"""Which lines take a banned turn, by the extract alone and with none of ridedb's code."""

from collections import defaultdict
from itertools import groupby, pairwise

import osmium
import shapely


def _spot(lon, lat):
    return round(lon * 1e7), round(lat * 1e7)


class Restrictions:
    def __init__(self, extract):
        self._ways, self._ends, self._neighbours = {}, {}, defaultdict(set)
        self._starting = defaultdict(list)  # by its first two points: a drive, and if it is `only_`
        for each in osmium.FileProcessor(extract).with_locations():
            if each.is_way() and "highway" in each.tags:
                spots = [_spot(node.lon, node.lat) for node in each.nodes if node.location.valid()]
                self._ways[each.id] = spots
                self._ends |= {
                    node.ref: _spot(node.lon, node.lat)
                    for node in (each.nodes[0], each.nodes[len(each.nodes) - 1])
                    if node.location.valid()
                }
                for a, b in pairwise(spots):
                    self._neighbours[a].add(b)
                    self._neighbours[b].add(a)
            elif each.is_relation() and each.tags.get("type", "").startswith("restriction"):
                self._add(each)

    def _add(self, relation):
        kind = relation.tags.get("restriction:motorcar") or relation.tags.get("restriction", "")
        if "motorcar" in relation.tags.get("except", "") or "_on_red" in kind:
            return
        ways = defaultdict(list)
        for member in relation.members:
            if member.type == "w":
                ways[member.role].append(self._ways.get(member.ref, []))
        if not kind.startswith(("no_", "only_")) or not all(map(all, ways.values())):
            return
        via = [
            self._ends.get(each.ref)
            for each in relation.members
            if each.type == "n" and each.role == "via"
        ]
        for start in ways["from"]:
            for goal in ways["to"]:
                drives = [each for each in (start[-2:], start[1::-1]) if via in ([], each[1:])]
                for way, size in [*((way, None) for way in ways["via"]), (goal, 2)]:
                    drives = [
                        drive + turned[1:size]
                        for drive in drives
                        for turned in (way, way[::-1])
                        if turned[0] == drive[-1]
                    ]
                for drive in drives:
                    self._starting[tuple(drive[:2])].append((drive, kind.startswith("only_")))

    def __len__(self):
        return sum(map(len, self._starting.values()))

    def are_broken_by(self, line):
        spots = self._nodes_along(line)
        for at in range(len(spots) - 2):
            for drive, is_only in self._starting.get(tuple(spots[at : at + 2]), ()):
                taken = spots[at : at + len(drive)]
                if taken != drive[: len(taken)] if is_only else taken == drive:
                    return True
        return False

    def _nodes_along(self, line):
        """A point between two nodes counts as the one ahead."""
        spots = []
        for lon, lat in line:
            if _spot(lon, lat) in self._neighbours:
                spots.append(_spot(lon, lat))
                last = spots[-1]
            elif spots:
                here = shapely.Point(lon * 1e7, lat * 1e7)
                spots.append(
                    min(
                        self._neighbours[last],
                        key=lambda ahead: shapely.LineString([last, ahead]).distance(here),
                    )
                )
        return [spot for spot, _ in groupby(spots)]


def turns_round(line):
    """Whether it goes back to the point that it has just left."""
    points = [tuple(point) for point, _ in groupby(line)]
    return any(a == b for a, b in zip(points, points[2:], strict=False))
