import numpy as np
import pytest

from ridedb.solvers.connections import (
    ARRIVAL_SHIFT,
    DURATION_BITS,
    EXIT_BITS,
    Changes,
    Scan,
    Timetable,
    latest_departures,
)

STOPS, POINTS, SPAN_S, LONGEST_S = 6, 2, 20, 12


def random_timetable(random):
    """Times are so coarse that ties, and hops and changes of no time, are everywhere."""
    vehicle = np.repeat(np.arange(14), random.integers(2, 6, 14))
    steps = random.choice([0, 0, 0, 1, 2], 2 * len(vehicle)).cumsum().reshape(-1, 2)
    clock = steps - steps[np.searchsorted(vehicle, vehicle), :1]
    clock += random.integers(-2, SPAN_S - 4, 14)[vehicle, None]
    allowed = random.random((2, len(vehicle))) < 0.85
    stop = random.integers(0, STOPS, len(vehicle))
    return Timetable(np.arange(len(vehicle)), vehicle, stop, *clock.T.copy(), *allowed)


def random_links(random, calls):
    start_s = {v: calls.depart_s[calls.vehicle == v][0] for v in range(14)}
    end_s = {v: calls.arrive_s[calls.vehicle == v][-1] for v in range(14)}
    pairs = [(a, b) for a in end_s for b in start_s if a != b and 0 <= start_s[b] - end_s[a] < 2]
    return np.array(pairs, np.int64).reshape(-1, 2)[random.random(len(pairs)) < 0.5]


def plain_search(calls, change_s, links, walk_s):
    """By stop: each departure with its earliest arrival, less those that another overtakes."""
    every = range(len(calls.stop))
    own = {v: np.flatnonzero(calls.vehicle == v).tolist() for v in range(14)}

    def ahead(board):
        found = [c for c in own[calls.vehicle[board]] if c > board]
        for call in found:
            if call == own[calls.vehicle[call]][-1]:
                later = links[links[:, 0] == calls.vehicle[call], 1]
                found += [c for vehicle in later for c in own[vehicle][1:] if c not in found]
        return found

    rides = {
        board: [c for c in ahead(board) if calls.may_alight[c]]
        for board in every
        if calls.may_board[board] and calls.depart_s[board] >= 0
    }
    found = [set() for _ in range(STOPS)]
    for start in rides:
        boarded = [start]
        for board in boarded:
            for left in rides[board]:
                stop, at_s = calls.stop[left], calls.arrive_s[left]
                if 0 <= walk_s[stop] <= SPAN_S - at_s:
                    found[calls.stop[start]].add((calls.depart_s[start], at_s + walk_s[stop]))
                boarded += [
                    other
                    for other in rides
                    if other not in boarded
                    and 0 <= change_s[stop, calls.stop[other]] <= calls.depart_s[other] - at_s
                ]
    return [
        sorted(
            (leave, arrive)
            for leave, arrive in own
            if arrive - leave <= LONGEST_S
            and sum(other[0] >= leave and other[1] <= arrive for other in own) == 1
        )
        for own in found
    ]


@pytest.mark.parametrize("seed", range(60))
def test_the_scan_agrees_with_a_plain_search(seed):
    random = np.random.default_rng(seed)
    calls = random_timetable(random)
    if seed % 2:
        calls = calls.mirrored().later_by(SPAN_S)
    change_s = random.choice([-1, -1, -1, 0, 1, 3], (STOPS, STOPS))
    change_s[change_s == 0] = seed % 5 == 0
    walk_s = random.choice([-1, -1, -1, 0, 2], (STOPS, POINTS))
    first, to_stop = np.arange(STOPS + 1) * STOPS, np.tile(np.arange(STOPS), STOPS)
    changes = Changes(first, to_stop, change_s.ravel(), random.uniform(0, 800, STOPS**2))

    links = random_links(random, calls)[: 100 if seed % 3 else 0]

    found = Scan(calls, changes, links, SPAN_S, LONGEST_S).to_points(walk_s, walk_s * 50.0)

    door_s, due_s = random.choice([-1, 0, 3], (1, STOPS)), random.uniform(0, SPAN_S, (1, POINTS))
    leaves_s = latest_departures(found, door_s, np.zeros(1, np.int64), due_s)
    for point in range(POINTS):
        expected = plain_search(calls, change_s, links, walk_s[:, point])
        for stop in range(STOPS):
            pair = stop * POINTS + point
            journeys = found.journeys[found.first[pair] : found.first[pair + 1]]
            arrive_s = journeys >> ARRIVAL_SHIFT
            leave_s = arrive_s - (journeys >> EXIT_BITS) % 2**DURATION_BITS
            assert list(zip(leave_s, arrive_s, strict=True)) == expected[stop]
        in_time = [
            leave - door_s[0, stop]
            for stop in np.flatnonzero(door_s[0] >= 0)
            for leave, arrive in expected[stop]
            if arrive <= due_s[0, point]
        ]
        assert leaves_s[0, point] == max(in_time, default=-np.inf)
