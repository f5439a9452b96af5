"""The share of New York's check-ins that find a seat, for each kind of alternative and walk."""

from tests.benchmarks.offers import load_checkins

KINDS = "none,popular,preferred,random,similar,nearest,all"


def benchmark(bench):
    load_checkins(bench)
    swept = bench.measure(
        "sweep offers nyc-requests --offers nyc-offers --figure matched_requests --no-chart"
        f" --vary alternatives={KINDS} --vary walk=straight,network"
    )
    requests = bench.run("show")["trips"]
    for result in swept.answer["results"]:
        print("   ", *result["setting"].values(), f"{result['mean'] / requests:.2%}")
