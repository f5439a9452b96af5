"""A hundred commands broken off at random moments. Any that leaves half its work fails this."""

from collections import Counter
from itertools import cycle, islice
from random import Random

from tests.faults.rounds import KINDS, Rounds
from tests.support.homes import own_home


def benchmark(bench):
    random, left = Random(1), Counter()
    with own_home(bench.folder / "faults"):
        rounds = Rounds(bench.folder)
        for command, fault in islice(cycle(KINDS), 100):
            left[command, fault, rounds.play(command, fault, random)] += 1
    for command, fault in KINDS:
        counts = (f"{left[command, fault, state]} {state}" for state in ("before", "complete"))
        print(f"{command}, {fault}: {', '.join(counts)}")
