"""`match fleet` on the instances of Cordeau (2006) and of Cordeau and Laporte (2003).

The data's folder darp/ has them in their authors' format, and best.csv with `instance, distance,
proven`. Each is loaded as a complete network, with a unit as a minute and a kilometre.
RIDEDB_INSTANCES may name some of them.
"""

import csv
import os
from datetime import datetime, timedelta
from itertools import combinations
from math import dist
from statistics import mean

_DAY_MIN = 1440


def benchmark(bench):
    with (bench.data / "darp/best.csv").open() as file:
        known = {row["instance"]: row for row in csv.DictReader(file)}
    excess = {"yes": [], "no": []}
    for name in os.environ.get("RIDEDB_INSTANCES", "").split() or known:
        bench.use(name.replace("-", "_"))
        _write(bench.folder, (bench.data / f"darp/{name}.txt").read_text(), name.startswith("pr"))
        for line in ("network nodes.csv edges.csv", "trips trips.csv", "vehicles cars.csv"):
            bench.run(f"load {line}")
        run = bench.run("match fleet trips --vehicles cars --time-limit 1min")
        over = run["vehicle_km"] / float(known[name]["distance"]) - 1
        excess[known[name]["proven"]].append(over)
        print(
            f"{name}: {run['served_trips']} of {run['trips']} served, {run['vehicle_km']:.2f} km,"
            f" {over:+.2%}, {run['seconds']:.0f} s, violations {bench.run('verify')['violations']}",
            flush=True,
        )
    for proven, what in (("yes", "proven optima"), ("no", "best known")):
        if excess[proven]:
            print(f"On average {mean(excess[proven]):+.3%} of the {what}")


def _write(folder, text, limits_shift):
    head, *rows = (list(map(float, line.split())) for line in text.splitlines() if line.strip())
    cars, stops, longest_min, seats, ride_min = map(int, head)
    points = sorted({(x, y) for _, x, y, *_ in rows})

    def place(row):
        return 8.5 + row[1] / 72, 49.5 + row[2] / 111

    def moment(minutes):
        return datetime(2026, 3, 10) + timedelta(minutes=minutes)

    def table(name, header, values):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *values])

    table("nodes.csv", "id lon lat", [(n, *place([n, *point])) for n, point in enumerate(points)])
    edges = [
        (a, b, f"{1000 * dist(points[a], points[b]):.4f}", 60, "no")
        for a, b in combinations(range(len(points)), 2)
    ]
    table("edges.csv", "source target length_m speed_kmh oneway", edges)
    ends = zip(rows[1 : stops // 2 + 1], rows[stops // 2 + 1 : stops + 1], strict=True)
    trips = [
        (
            *(int(a[0]), *place(a), *place(b), *map(moment, (*a[5:], *b[5:]))),
            *(f"{ride_min}min", f"{a[3]}min", int(a[4])),
        )
        for a, b in ends
    ]
    columns = "depart depart_by arrive_after arrive_by max_ride stop_time party"
    table("trips.csv", f"id origin_lon origin_lat destination_lon destination_lat {columns}", trips)
    hours = (_DAY_MIN, f"{longest_min}min") if limits_shift else (longest_min, "")
    depot = *place(rows[0]), *place(rows[0]), seats, moment(0), moment(hours[0]), hours[1]
    columns = "id lon lat end_lon end_lat seats from until max_shift"
    table("cars.csv", columns, [(car, *depot) for car in range(1, cars + 1)])
