"""`match schedules` on 714 days of Melbourne's travel survey, as many as the paper had."""

SHOWN = ["pairs", "moved", "candidate_trips", "candidate_pairs", "optimal", "gap"]


def load_melbourne(bench, diaries):
    bench.run("load network $D/melbourne/nodes.csv.gz $D/melbourne/edges.csv.gz --directed")
    bench.run("load activities $D/melbourne/activities.csv")
    bench.measure(
        f"load survey $D/melbourne/{diaries} --date 2009-03-10 --max-snap 1km --add-places"
    )


def benchmark(bench):
    load_melbourne(bench, "east-714.csv")
    bench.measure("match schedules east-714 --modes all --alternatives none", SHOWN)
    bench.measure("match schedules east-714 --modes all", SHOWN)
    bench.measure("verify", ["violations"])
