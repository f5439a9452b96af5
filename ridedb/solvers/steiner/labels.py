"""The inner loops of the search for parties.

A label is one way for a party to be at a node in one car: what all its cars have driven, and its
slack, the distance that its most pressed member will still travel. Its reduced cost is its cost
less its members' duals. `most_reduced[node]` is the most that a label there may have and be of any
use.
"""

from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridedb.formats.arrays import Flags, Ints
from ridedb.solvers.compiled import compiled
from ridedb.solvers.steiner.model import FAR_CM, Arcs

Records = NDArray[Any]


def _whole(names: str) -> list[tuple[str, str]]:
    return [(name, "i4") for name in names.split()]


# `came_from` is the node before, if the party could have met others there, or else -1.
LABEL = np.dtype(_whole("node party cost slack reduced came_from seed"))
# A party at the node where it forms, from the seeds of its two halves.
SEED = np.dtype(_whole("node party cost slack left_count left right"))
# `together` is its cost to a place by way of `seed`, and `apart` the least known if it splits up.
PARTY = np.dtype(
    [
        *[("key", "i8"), ("dual", "i8"), ("earliest", "f8"), ("latest", "f8")],
        *_whole("seats together apart seed"),
    ],
    align=True,
)

FULL = -1
_STEPS_PER_CALL = 5_000_000


class Level(NamedTuple):
    """The parties of one number of people. Labels go by node and then reduced cost."""

    parties: Records
    members: NDArray[np.int32]
    seeds: Records
    labels: Records
    starts: Ints  # of each node's labels


@compiled
def _admit(beam: Ints, most_reduced: Ints, node: int, reduced: int) -> None:
    """Once a node's row of the beam is full, only what beats its worst is of use there."""
    worst = 0
    for slot in range(beam.shape[1]):
        if beam[node, slot] > beam[node, worst]:
            worst = slot
    beam[node, worst] = reduced
    for slot in range(beam.shape[1]):
        reduced = max(reduced, beam[node, slot])
    most_reduced[node] = min(most_reduced[node], reduced - 1)


@compiled
def spread(
    arcs: Arcs,
    to_place_cm: Ints,
    can_meet: Flags,
    level: Level,
    seed_order: Ints,
    most_reduced: Ints,
    beam: Ints,
) -> int:
    """Drive each party on from its seeds, fill level.labels, and return their number or FULL.

    Labels settle in the order of cost, so one is dominated unless it brings more slack. A party
    that has paid as much as it would to finish by itself gains nothing from meeting anyone.
    """
    settled_party = np.full(len(can_meet), -1)
    settled_slack = np.full(len(can_meet), -1)
    heap = [(0, 0, 0, 0, 0)]
    heap.pop()
    count = 0
    for position in range(len(seed_order)):
        seed = level.seeds[seed_order[position]]
        number = seed["party"]
        heappush(
            heap, (seed["cost"] + 0, -seed["slack"], seed["node"] + 0, -1, seed_order[position])
        )
        is_last = position + 1 == len(seed_order)
        if not is_last and level.seeds[seed_order[position + 1]]["party"] == number:
            continue
        party = level.parties[number]
        finish = min(party["together"], party["apart"])
        while heap:
            cost, shortage, node, came_from, origin = heappop(heap)
            reduced = cost - party["dual"]
            if cost >= finish or reduced > most_reduced[node]:
                continue
            if settled_party[node] == number and settled_slack[node] >= -shortage:
                continue
            settled_party[node], settled_slack[node] = number, -shortage
            if beam.shape[1]:
                _admit(beam, most_reduced, node, reduced)
            if can_meet[node]:
                if count == len(level.labels):
                    return FULL
                label = level.labels[count]
                label["node"], label["party"], label["seed"] = node, number, origin
                label["cost"], label["slack"], label["reduced"] = cost, -shortage, reduced
                label["came_from"] = came_from
                count += 1
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                head, length = arcs.heads[arc], arcs.length_cm[arc]
                slack = -shortage - length
                if slack < to_place_cm[head] or reduced + length > most_reduced[head]:
                    continue
                if settled_party[head] != number or settled_slack[head] < slack:
                    before = node if can_meet[node] else -1
                    heappush(heap, (cost + length, -slack, head, before, origin))
    return count


@compiled
def merge(
    left: Level,
    right: Level,
    merged: Level,
    used: Ints,
    table: NDArray[np.int32],
    first_node: int,
    to_place_cm: Ints,
    owner: Ints,
    seats: int,
    max_shift_s: float,
    is_last: bool,
    most_reduced: Ints,
    beam: Ints,
) -> int:
    """Let the two levels' labels meet, node by node, and return the node to go on from, or FULL.

    `used` counts the merged parties and seeds, and `table` finds a party's number, plus one, by its
    key. Parties of the last level meet nobody else, so they keep only their best seed.
    """
    left_count, right_count = left.members.shape[1], right.members.shape[1]
    steps = 0
    for node in range(first_node, len(to_place_cm)):
        if steps > _STEPS_PER_CALL:
            return node
        for i in range(left.starts[node], left.starts[node + 1]):
            a = left.labels[i]
            one = left.parties[a["party"]]
            first = i + 1 if left_count == right_count else right.starts[node]
            for j in range(first, right.starts[node + 1]):
                b = right.labels[j]
                steps += 1
                if a["reduced"] + b["reduced"] > most_reduced[node]:
                    break
                # Two cars that arrive by the same street would have done better to meet before it.
                if a["came_from"] == b["came_from"] and a["came_from"] >= 0:
                    continue
                other = right.parties[b["party"]]
                earliest = min(one["earliest"], other["earliest"])
                latest = max(one["latest"], other["latest"])
                if one["seats"] + other["seats"] > seats or latest - earliest > max_shift_s:
                    continue
                clash = False
                for x in range(left_count):
                    for y in range(right_count):
                        mine, theirs = left.members[a["party"], x], right.members[b["party"], y]
                        clash |= owner[mine] == owner[theirs]
                if clash:
                    continue

                key = one["key"] ^ other["key"]
                slot = key % len(table)
                while table[slot] and merged.parties[table[slot] - 1]["key"] != key:
                    slot = (slot + 1) % len(table)
                if used[0] == len(merged.parties) or used[1] == len(merged.seeds):
                    return FULL
                if not table[slot]:
                    new = merged.parties[used[0]]
                    new["key"], new["dual"] = key, one["dual"] + other["dual"]
                    new["earliest"], new["latest"] = earliest, latest
                    new["seats"] = one["seats"] + other["seats"]
                    new["together"], new["apart"], new["seed"] = FAR_CM, FAR_CM, -1
                    for x in range(left_count):
                        merged.members[used[0], x] = left.members[a["party"], x]
                    for y in range(right_count):
                        merged.members[used[0], left_count + y] = right.members[b["party"], y]
                    used[0] += 1
                    table[slot] = used[0]
                party = merged.parties[table[slot] - 1]
                apart = min(one["together"], one["apart"]) + min(other["together"], other["apart"])
                party["apart"] = min(party["apart"], apart)

                cost = a["cost"] + b["cost"]
                is_best = cost + to_place_cm[node] < party["together"]
                if cost >= min(party["together"], party["apart"]) or (is_last and not is_best):
                    continue
                at = party["seed"] if is_last and party["seed"] >= 0 else used[1]
                used[1] = max(used[1], at + 1)
                seed = merged.seeds[at]
                seed["node"], seed["party"], seed["cost"] = node, table[slot] - 1, cost
                seed["slack"], seed["left_count"] = min(a["slack"], b["slack"]), left_count
                seed["left"], seed["right"] = a["seed"], b["seed"]
                if is_best:
                    party["together"], party["seed"] = cost + to_place_cm[node], at
                if beam.shape[1]:
                    _admit(beam, most_reduced, node, a["reduced"] + b["reduced"])
    return len(to_place_cm)


@compiled
def pull_back(backward: Arcs, least: Ints, offered: Ints) -> None:
    """Lower `least[node]` to the drive to any other node plus what is offered there."""
    heap = [(0, 0)]
    heap.pop()
    for node in range(len(least)):
        if offered[node] < least[node]:
            least[node] = offered[node]
            heappush(heap, (offered[node], node))
    while heap:
        value, node = heappop(heap)
        if value > least[node]:
            continue
        for arc in range(backward.starts[node], backward.starts[node + 1]):
            tail, further = backward.heads[arc], value + backward.length_cm[arc]
            if further < least[tail]:
                least[tail] = further
                heappush(heap, (further, tail))
