"""A test's own small region, drawn in ASCII and driven through the command line.

    town.draw('''
        H---A-->B
        |
        C
    ''')

Letters and digits are nodes. Each column and row is 100 m, which a car drives in 10 s.
`-` and `|` are streets, one-way if they hold `>`, `<`, `v` or `^`; `.` and `:` are footpaths.
"""

import csv
import json
import shlex
import textwrap
from functools import cache

import typer.testing
from pyproj import Geod
from typer.testing import CliRunner

from ridedb.cli.main import app
from ridedb.db.queries import records

STEP_M = 100
SPEED_KMH = 36
DAY = "2026-03-10"
CORNER = (8.4, 49.5)  # in Europe/Berlin

_EARTH = Geod(ellps="WGS84")

# Building the tree of commands takes longer than most of them run, and CliRunner does it each time.
typer.testing._get_command = cache(typer.testing._get_command)


def offset(east_m, south_m):
    """The point that far from the map's top left corner."""
    lon = _EARTH.fwd(*CORNER, 90, east_m)[0]
    lat = _EARTH.fwd(*CORNER, 180, south_m)[1]
    return round(lon, 8), round(lat, 8)


class Town:
    def __init__(self, database, folder):
        self.database = database
        self.folder = folder
        self.points = {}

    def draw(self, picture, options=""):
        grid = textwrap.dedent(picture).strip("\n").splitlines()
        cells = {(x, y): mark for y, row in enumerate(grid) for x, mark in enumerate(row)}
        nodes = {at: mark for at, mark in cells.items() if mark.isalnum() and mark != "v"}
        edges = []
        for (x, y), name in nodes.items():
            for dx, dy, marks in ((1, 0, "-<>."), (0, 1, "|^v:")):
                steps, passed = 1, ""
                while cells.get((x + dx * steps, y + dy * steps), " ") in marks:
                    passed += cells[x + dx * steps, y + dy * steps]
                    steps += 1
                if passed and (other := nodes.get((x + dx * steps, y + dy * steps))):
                    source, target = (other, name) if set(passed) & set("<^") else (name, other)
                    edges.append(
                        {
                            "source": source,
                            "target": target,
                            "length_m": steps * STEP_M,
                            "speed_kmh": SPEED_KMH,
                            "oneway": "yes" if set(passed) & set("<>^v") else "no",
                            "car": "no" if set(passed) & set(".:") else "yes",
                        }
                    )
        points = {name: offset(x * STEP_M, y * STEP_M) for (x, y), name in nodes.items()}
        return self.load_network(points, edges, options)

    def load_network(self, points, edges, options=""):
        self.points = points
        nodes = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in points.items()]
        files = f"{self.write('nodes.csv', nodes)} {self.write('edges.csv', edges)}"
        return self.run(f"load network {files} {options}")

    def at(self, node, prefix=""):
        """A node's coordinates as columns of a row."""
        lon, lat = self.points[node]
        return {f"{prefix}lon": lon, f"{prefix}lat": lat}

    def point(self, node):
        """A node's coordinates as an option's value."""
        return "{},{}".format(*self.points[node])

    def write(self, name, rows):
        """Save dicts as a CSV file, and return its path, quoted for a command."""
        path = self.folder / name
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)
        return shlex.quote(str(path))

    def load(self, kind, name, rows, options=""):
        return self.run(f"load {kind} {self.write(f'{name}.csv', rows)} {options}")

    def invoke(self, line, typed=None):
        """Run a command; the result has exit_code, stdout and stderr."""
        environment = {"RIDEDB_DB": self.database.target}
        return CliRunner().invoke(app, shlex.split(line), input=typed, env=environment)

    def run(self, line):
        """The JSON of a command that must succeed."""
        done = self.invoke(f"{line} --json")
        assert done.exit_code == 0, done.stderr or done.stdout or done.exception
        return json.loads(done.stdout)

    def error(self, line, exit_code=1):
        """The message of a command that must be refused."""
        done = self.invoke(line)
        assert done.exit_code == exit_code, done.output
        assert "ridedb failed unexpectedly" not in done.stderr, done.stderr
        return done.stderr

    def sql(self, query, *arguments):
        with self.database.connect() as connection:
            return records(connection, query, arguments or None)

    def execute(self, statement, *arguments):
        with self.database.connect() as connection:
            connection.execute(statement, arguments or None)
