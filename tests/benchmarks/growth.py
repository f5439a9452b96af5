"""Each loader, `export` and `verify` at a usual size and at ten times that.

Ten times the input may take at most 15 times the time and memory. Inputs are made up on a grid.
"""

import csv
import math
import sys
from datetime import datetime, timedelta
from itertools import pairwise
from random import Random

from tests.support.feeds import feed_files, write_feed

MOST_GROWTH = 15
STEP = 0.001  # of a degree, between streets
MORNING = datetime(2026, 3, 10, 6)


def benchmark(bench):
    usual, tenfold = (_measure_all(bench, scale) for scale in (1, 10))
    print("\n| Command | Usual size | Ten times that | Time | Memory |\n" + "| --- " * 5 + "|")
    too_steep = []
    for job, small in usual.items():
        large = tenfold[job]
        growth = large.seconds / small.seconds, large.peak_gb / small.peak_gb
        sizes = [f"{each.seconds:.1f} s, {each.peak_gb:.2f} GB" for each in (small, large)]
        print(f"| `{job}` | {' | '.join([*sizes, *(f'{each:.1f} times' for each in growth)])} |")
        too_steep += [job] * (max(growth) > MOST_GROWTH)
    if too_steep:
        sys.exit(f"These grow too steeply: {', '.join(too_steep)}.")


def _measure_all(bench, scale):
    inputs = _Inputs(bench.folder, scale)
    loads = inputs.write_all()
    bench.run(f"generate town town.osm.pbf --size {4 * math.sqrt(scale):.2f}km --replace")
    bench.use(f"osm{scale}")
    bench.run("sets")  # makes the database, which is no part of a load
    measured = {"load osm": bench.measure("load osm town.osm.pbf", ["loaded"])}
    bench.use(f"grid{scale}")
    bench.run("sets")
    measured["load network (GraphML)"] = bench.measure("load network grid.graphml", ["loaded"])
    for kind, files in loads.items():
        measured[f"load {kind}"] = bench.measure(f"load {kind} {files}", ["loaded"])
    bench.run("match schedules schedules --alternatives none --time-limit 1s")
    measured["export"] = bench.measure(f"export run{scale}.gpkg")
    measured["verify"] = bench.measure("verify", ["violations"])
    return measured


class _Inputs:
    """The grid's area grows with the scale, and trips stay as long, as in a larger city."""

    def __init__(self, folder, scale):
        self.folder, self.scale = folder, scale
        self.side = round(100 * math.sqrt(scale))
        self.random = Random(scale)

    def write_all(self):
        scale, side = self.scale, self.side
        cells = [(x, y) for x in range(side) for y in range(side)]
        places = [self._cell() for _ in range(2000 * scale)]
        days = [self._day() for _ in range(700 * scale)]
        tables = {
            "nodes": ({"id": f"{x}_{y}", **_at((x, y))} for x, y in cells),
            "edges": (
                {"source": f"{x}_{y}", "target": f"{x + dx}_{y + dy}"}
                | {"speed_kmh": _speed_kmh(y if dx else x)}
                for x, y in cells
                for dx, dy in ((1, 0), (0, 1))
                if max(x + dx, y + dy) < side
            ),
            "places": (
                {"id": f"p{n}", "category": f"kind {n % 20}", **_at(cell)}
                for n, cell in enumerate(places)
            ),
            "activities": ({"activity": f"a{n}", "category": f"c{n}"} for n in range(100 * scale)),
            "zones": ({"id": n, "geometry": _square(c)} for n, c in enumerate(places[::10])),
            "trips": (self._trip() for _ in range(10_000 * scale)),
            "schedules": (
                {"person": person, "activity": activity, **_at(cell)}
                | {"arrive": arrive if seq else "", "depart": depart if seq < 3 else ""}
                for person, day in enumerate(days)
                for seq, (activity, cell, arrive, depart) in enumerate(day)
            ),
            "survey": (
                {"person": person, **_at(a[1], "origin_"), **_at(b[1], "destination_")}
                | {"depart": a[3], "destination_activity": b[0]}
                for person, day in enumerate(days)
                for a, b in pairwise(day)
            ),
            "preferences": (
                {"person": n // 10, "place": f"p{n % len(places)}"} for n in range(5000 * scale)
            ),
            "similarities": (
                {"place": f"p{n}", "other": f"p{n // 2}"} for n in range(1, len(places))
            ),
            "offers": (self._trip() for _ in range(300 * scale)),
            "checkins": self._checkins(50 * scale),
        }
        tables = {name: list(rows) for name, rows in tables.items()}
        (self.folder / "grid.graphml").write_text(_graphml(tables["nodes"], tables["edges"]))
        for name, rows in tables.items():
            with (self.folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]))
                writer.writeheader()
                writer.writerows(rows)
        loads = {name: f"{name}.csv" for name in list(tables)[2:]}
        return {"network": "nodes.csv edges.csv --replace", **loads, "gtfs": self._feed(places)}

    def _cell(self, near=None):
        if near is None:
            return self.random.randrange(self.side), self.random.randrange(self.side)
        return tuple(min(self.side - 1, abs(at + self.random.randint(-25, 25))) for at in near)

    def _time(self):
        return MORNING + timedelta(seconds=self.random.randrange(6 * 3600))

    def _trip(self):
        start = self._cell()
        ends = _at(start, "origin_") | _at(self._cell(start), "destination_")
        return ends | {"depart": self._time()}

    def _day(self):
        home, start = self._cell(), self._time()
        stays = [("home", home), ("work", self._cell(home)), ("eat", self._cell(home))]
        return [
            (*stay, start + timedelta(hours=hour), start + timedelta(hours=hour, minutes=40))
            for hour, stay in enumerate([*stays, ("home", home)])
        ]

    def _checkins(self, people):
        for person in range(people):
            home = self._cell()
            venues = [self._cell(home) for _ in range(8)]
            for day, venue in enumerate(self.random.choices(venues, range(8, 0, -1), k=100)):
                place = {"place": "v{}_{}".format(*venue), "category": "bar", **_at(venue)}
                yield {"person": person, **place, "time": self._time() - timedelta(days=day)}

    def _feed(self, places):
        stops = {f"s{n}": tuple(_at(cell).values()) for n, cell in enumerate(places[::4])}
        trips = {
            f"t{n}": ", ".join(
                f"s{(n + call) % len(stops)} {6 + n % 16:02}:{call * 2:02}" for call in range(25)
            )
            for n in range(2000 * self.scale)
        }
        return write_feed(self.folder / "feed.zip", feed_files(stops, trips))


def _speed_kmh(street):
    """Main roads, as a city has. Without any, a large grid gets no index."""
    return 30 if street % 8 else 50 if street % 40 else 90


def _at(cell, prefix=""):
    return {
        f"{prefix}lon": round(8 + cell[0] * STEP, 6),
        f"{prefix}lat": round(49 + cell[1] * STEP, 6),
    }


def _graphml(nodes, edges):
    node = '<node id="{id}"><data key="x">{lon}</data><data key="y">{lat}</data></node>'
    edge = '<edge source="{source}" target="{target}"><data key="v">{speed_kmh}</data></edge>'
    return "\n".join(
        [
            '<graphml><key id="x" attr.name="x"/><key id="y" attr.name="y"/>',
            '<key id="v" attr.name="speed_kmh"/><graph>',
            *map(node.format_map, nodes),
            *map(edge.format_map, edges),
            "</graph></graphml>",
        ]
    )


def _square(cell):
    x, y = cell
    corners = [(x, y), (x + 5, y), (x + 5, y + 5), (x, y + 5), (x, y)]
    return f"POLYGON(({', '.join('{lon} {lat}'.format(**_at(each)) for each in corners)}))"
