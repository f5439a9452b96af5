"""OSM files drawn in ASCII: letters are nodes, 100 m a column or row, and a way lists its nodes."""

import textwrap
from xml.sax.saxutils import quoteattr

from tests.support.town import STEP_M, offset


def _tags(text):
    pairs = (each.split("=", 1) for each in text.split(", ") if each)
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)


def _restriction(ban, ways):
    """Several members of one role are joined by `+`; a way that is not drawn is not in the file."""
    *members, tags = ban.split(" ", 3)
    return "".join(
        f'<member type="node" ref="{ord(name)}" role="{role}"/>'
        if len(name) == 1
        else f'<member type="way" ref="{[*ways, name].index(name) + 1}" role="{role}"/>'
        for role, names in zip(("from", "via", "to"), members, strict=True)
        for name in filter(None, names.split("+"))
    ) + _tags(tags if "type=" in tags else f"type=restriction, {tags}")


class OsmMap:
    def __init__(self, town):
        self.town = town

    def write(self, picture, ways, nodes=None, areas=None, bans=(), sign=1, ways_first=False):
        """A letter's id is its code and a way's its position from 1; `?` is a node left out.

        A ban is like "AB B BC restriction=no_left_turn": from, via and to, and then tags.
        """
        self.town.points = {
            mark: offset(x * STEP_M, y * STEP_M)
            for y, row in enumerate(textwrap.dedent(picture).strip("\n").splitlines())
            for x, mark in enumerate(row)
            if mark.isalpha()
        }
        listed_nodes = [
            f'<node id="{sign * ord(mark)}" lon="{lon}" lat="{lat}">'
            f"{_tags((nodes or {}).get(mark, ''))}</node>"
            for mark, (lon, lat) in self.town.points.items()
        ]
        listed_ways = [
            f'<way id="{sign * number}">'
            + "".join(f'<nd ref="{sign * ord(mark)}"/>' for mark in marks)
            + f"{_tags(tags)}</way>"
            for number, (marks, tags) in enumerate(ways.items(), 1)
        ]
        listed_areas = [
            f'<relation id="{sign * number}">'
            + "".join(f'<member type="way" ref="{sign * way}" role=""/>' for way in members)
            + f"{_tags('type=multipolygon, ' + tags)}</relation>"
            for number, (members, tags) in enumerate((areas or {}).items(), 1)
        ]
        for number, ban in enumerate(bans, 1000):
            listed_areas.append(f'<relation id="{number}">{_restriction(ban, [*ways])}</relation>')
        parts = listed_ways + listed_nodes if ways_first else listed_nodes + listed_ways
        path = self.town.folder / "map.osm"
        path.write_text(f'<osm version="0.6">{"".join(parts + listed_areas)}</osm>', "utf-8")
        return path

    def load(self, *drawing, options="", **more):
        return self.town.run(f"load osm {self.write(*drawing, **more)} --timezone UTC {options}")

    def route(self, start, end, mode="drive"):
        points = f"--from {self.town.point(start)} --to {self.town.point(end)}"
        return self.town.run(f"route {points} --mode {mode}")

    def metres(self, start, end, mode="drive"):
        return round(self.route(start, end, mode)["metres"], -1)

    def letters(self, flag="true"):
        """The drawn nodes that are in the graph and have that flag."""
        query = f"SELECT source_id FROM ridedb_internal.nodes WHERE {flag} AND source_id > ''"
        return "".join(sorted(chr(abs(int(row["source_id"]))) for row in self.town.sql(query)))
