"""The load of `service`, while the worker or the server is killed 50 times."""

import os
import sys
import time
from collections import defaultdict
from itertools import cycle, islice
from random import Random
from statistics import median

from tests.benchmarks.service import PER_SECOND, manhattan_rush, store_and_verify

_TURNS = ("kill worker", "kill server", "kill worker", "kill server", "freeze worker")


def benchmark(bench, kills=50):
    random, outages_s = Random(1), defaultdict(list)
    with manhattan_rush(bench) as rush:
        rush.keep_history()
        rush.staff(3)
        with rush.asking(PER_SECOND):
            for fault in islice(cycle(_TURNS), kills):
                time.sleep(random.uniform(0, 1))
                outages_s[fault].append(rush.strike(fault))
                rush.staff(3)
        for fault, own_s in outages_s.items():
            print(
                f"{fault}, {len(own_s)} times: answers again after {median(own_s):.1f} s,"
                f" at worst {max(own_s):.1f} s (load average {os.getloadavg()[0]:.1f})"
            )
        faults = rush.faults()
        counts = ", ".join(f"{len(requests)} {fault}" for fault, requests in faults.items())
        print(f"{len(rush.committed)} requests: {counts}", flush=True)
        store_and_verify(bench)
        if any(faults.values()):
            sys.exit(f"Requests at fault: {faults}")
