"""A seeded grid of streets with one-ways, and its best routes by Floyd and Warshall's method."""

import itertools
from math import inf

from tests.support.town import offset


class Grid:
    """`seconds[a][b]` and `metres[a][b]` are of the fastest route, ties going to the shorter."""

    def __init__(self, town, random, side=5, step_m=400):
        cells = list(itertools.product(range(side), repeat=2))
        self.nodes = [f"n{x}_{y}" for x, y in cells]
        self.edges = []
        for (x, y), (dx, dy) in itertools.product(cells, [(1, 0), (0, 1)]):
            if max(x + dx, y + dy) == side:
                continue
            ends = [f"n{x}_{y}", f"n{x + dx}_{y + dy}"]
            random.shuffle(ends)
            # With every east-west street and the western edge two-way, all nodes stay connected.
            oneway = dy and x and random.random() < 0.5
            # Some edges are shorter than the straight line, as in real files.
            length_m = round(step_m * random.choice([0.5, 1, 1, 1, 1.2]) + random.randrange(40))
            self.edges.append(
                {
                    "source": ends[0],
                    "target": ends[1],
                    "length_m": length_m,
                    "drive_s": round(length_m / random.choice([6, 9, 14])),
                    "oneway": "yes" if oneway else "no",
                }
            )
        points = [offset(x * step_m, y * step_m) for x, y in cells]
        town.load_network(dict(zip(self.nodes, points, strict=True)), self.edges)
        best = self._best_routes()
        self.seconds = {a: {b: best[a, b][0] for b in self.nodes} for a in self.nodes}
        self.metres = {a: {b: best[a, b][1] for b in self.nodes} for a in self.nodes}

    def _best_routes(self):
        best = {(a, b): (0, 0) if a == b else (inf, inf) for a in self.nodes for b in self.nodes}
        for edge in self.edges:
            best[edge["source"], edge["target"]] = (edge["drive_s"], edge["length_m"])
            if edge["oneway"] == "no":
                best[edge["target"], edge["source"]] = (edge["drive_s"], edge["length_m"])
        for via, a, b in itertools.product(self.nodes, repeat=3):
            there, onward = best[a, via], best[via, b]
            best[a, b] = min(best[a, b], (there[0] + onward[0], there[1] + onward[1]))
        return best
