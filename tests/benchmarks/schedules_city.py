"""`match schedules` past what can be proven: every place for 714 days, and 7,140 days."""

from tests.benchmarks.schedules import SHOWN, load_melbourne


def benchmark(bench):
    load_melbourne(bench, "east-714.csv")
    bench.measure("match schedules east-714 --modes all --alternatives all", SHOWN)
    bench.use("city")
    load_melbourne(bench, "east-7140.csv.gz")
    bench.measure("match schedules east-7140 --modes all --time-limit 3min", SHOWN)
    bench.measure("verify", ["violations"])
