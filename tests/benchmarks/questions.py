"""`explain` on a whole survey, and the schedules paper's experiment as sweeps."""

from tests.benchmarks.schedules import load_melbourne

ONE_OF_EACH = "SELECT min(trip) AS trip FROM ridedb.matches GROUP BY reason ORDER BY reason"


def benchmark(bench):
    load_melbourne(bench, "east-714.csv")
    bench.run("match schedules east-714 --modes all --time-limit 5s")
    for row in bench.run(f'sql "{ONE_OF_EACH}"'):
        print(f"    {bench.measure('explain ' + row['trip']).answer['reason'] or 'shared'}")
    for size in (20, 50, 100):
        done = bench.measure(
            "sweep schedules east-714 --modes all --vary alternatives=none,nearest"
            f" --samples 20 --sample-size {size}"
        )
        for result in done.answer["results"]:
            print("   ", *(result[key] for key in ("setting", "mean", "deviation", "p")))
