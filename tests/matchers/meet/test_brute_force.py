"""The live answer beside a search that tries every journey, on random streets and night buses."""

import math
from collections import Counter
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import permutations, product
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from ridedb.matchers.meet.find import Party, ask
from ridedb.matchers.meet.parameters import Rules
from tests.support.feeds import EVERY_DAY, feed_files, write_feed
from tests.support.town import offset

BERLIN = ZoneInfo("Europe/Berlin")
SIDE, MAX_WALK_M, CHANGE_S, SPEED_MPS = 5, 700, 120, 1.25
INLETS = {"a": 0, "b": SIDE**2 - 1, "c": SIDE - 1}


class City:
    def __init__(self, town, random, days):
        nodes = {n: offset(400 * (n % SIDE), 400 * (n // SIDE)) for n in range(SIDE**2)}
        pairs = [(n, n + 1) for n in nodes if (n + 1) % SIDE]
        pairs += [(n, n + SIDE) for n in nodes if n + SIDE in nodes]
        metres, seconds = np.zeros((2, len(nodes), len(nodes)))
        edges = []
        for a, b in pairs:
            metres[a, b], seconds[a, b] = random.integers(250, 600), random.integers(200, 1500) / 10
            edges.append(
                {"source": a, "target": b, "length_m": metres[a, b], "drive_s": seconds[a, b]}
            )
        self.metres, self.drive_s = (
            shortest_path(each, directed=False) for each in (metres, seconds)
        )
        town.load_network(nodes, edges)

        stops = random.choice(len(nodes), 12, replace=False).tolist()
        trips = {}
        for trip in range(70):
            start = random.choice([0, 1, 2, 3, 22, 23, 24, 25, 26]) * 60 + random.integers(60)
            called = random.choice(stops, 5).tolist()
            if trip % 2:  # The same bus goes on.
                called[0], start = trips[str(trip - 1)][-1]
            minutes = (start + random.integers(0, 6, 5).cumsum()).tolist()
            trips[str(trip)] = list(zip(called, minutes, strict=True))
        files = feed_files(
            {stop: nodes[stop] for stop in stops},
            {
                trip: ", ".join(f"{stop} {at // 60:02}:{at % 60:02}" for stop, at in calls)
                for trip, calls in trips.items()
            },
        )
        for call in files["stop_times"]:
            call["pickup_type"], call["drop_off_type"] = (random.random(2) < 0.1).astype(int)
        for trip in files["trips"][::3]:
            trip["service_id"] = "sundays"
        weekdays = dict.fromkeys(list(EVERY_DAY)[:6], 0)
        files["calendar"].append(EVERY_DAY | weekdays | {"service_id": "sundays"})
        self.rules = {
            pair: [None, 0, 400][random.integers(3)]
            for pair in product(stops, stops)
            if random.random() < 0.25
        }
        files["transfers"] = [
            {
                "from_stop_id": a,
                "to_stop_id": b,
                "transfer_type": 3 if s is None else 2,
                "min_transfer_time": s,
            }
            for (a, b), s in self.rules.items()
        ]
        # Of each pair of trips: 0 is nothing, 1 a block, 2 a link, and 3 a block with a ban.
        joints = random.integers(0, 4, len(trips) // 2)
        for at, trip in enumerate(files["trips"]):
            trip["block_id"] = at // 2 if joints[at // 2] % 2 else ""
        files["transfers"] += [
            {"from_trip_id": 2 * pair, "to_trip_id": 2 * pair + 1, "transfer_type": joint + 2}
            for pair, joint in enumerate(joints.tolist())
            if joint > 1
        ]
        town.run(f"load gtfs {write_feed(town.folder / 'feed.zip', files)} --strict")

        self.vehicles = []
        for day in (days[0] + timedelta(step) for step in range(-1, 3)):
            zero_s = datetime.combine(day, time(12), BERLIN).timestamp() - 12 * 3600
            for at, calls in enumerate(trips.values()):
                flags = files["stop_times"][5 * at : 5 * at + 5]
                if at % 3 or day.weekday() == 6:
                    self.vehicles.append(
                        [
                            (
                                stop,
                                zero_s + 60 * minute,
                                not f["pickup_type"],
                                not f["drop_off_type"],
                            )
                            for (stop, minute), f in zip(calls, flags, strict=True)
                        ]
                    )
                    runs_first_too = (at - 1) % 3 or day.weekday() == 6
                    if at % 2 and runs_first_too and joints[at // 2] in (1, 2):
                        (*first, end), (start, *second) = self.vehicles[-2:]
                        joint = [(*end[:2], False, end[3]), (*start[:3], False)]
                        self.vehicles[-2:] = [first + joint + second]
        self.points = {f"m{n}": n for n in random.choice(len(nodes), 4, replace=False).tolist()}
        points, inlets = (
            town.write(f"{kind}.csv", [{"name": name, **town.at(n)} for name, n in sites.items()])
            for kind, sites in (("points", self.points), ("inlets", INLETS))
        )
        town.run(
            f"meet prepare --date {days[0]} --date {days[1]} --points {points} --inlets {inlets}"
            f" --max-walk {MAX_WALK_M}m --walk-speed {SPEED_MPS}m/s"
        )
        self.rides = self._rides()
        self.journeys = cache(self._journeys)

    def walk_s(self, a, b):
        return math.ceil(self.metres[a, b] / SPEED_MPS) if self.metres[a, b] <= MAX_WALK_M else None

    def change_s(self, a, b):
        walk_s = self.walk_s(a, b)
        return self.rules.get((a, b), None if walk_s is None else max(CHANGE_S, walk_s))

    def _rides(self):
        """Every (first stop, departure, last stop, arrival) by any chain of vehicles."""
        boardings = [
            (stop, at_s, {(later[0], later[1]) for later in calls[seq + 1 :] if later[3]})
            for calls in self.vehicles
            for seq, (stop, at_s, may_board, _) in enumerate(calls)
            if may_board
        ]

        @cache
        def onward(left, left_s):
            return set().union(
                *(
                    ends
                    for stop, at_s, ends in boardings
                    if 0 <= at_s - left_s <= 7200
                    and (change_s := self.change_s(left, stop)) is not None
                    and at_s - left_s >= change_s
                )
            )

        rides = []
        for stop, at_s, ends in boardings:
            reached, new = set(), ends
            while new := {end for end in new - reached if end[1] - at_s <= 7200}:
                reached |= new
                new = set().union(*(onward(*end) for end in new))
            rides += [(stop, at_s, *end) for end in reached]
        return rides

    def _journeys(self, a, b):
        walks = {n: (self.walk_s(a, n), self.walk_s(n, b)) for n in range(SIDE**2)}
        return {
            (leave_s - walks[first][0], arrive_s + walks[last][1])
            for first, leave_s, last, arrive_s in self.rides
            if walks[first][0] is not None and walks[last][1] is not None
        }

    def journey(self, door, point, due_s, car_s, rules):
        """A passenger's travel and wait, and whether the car leaves as their vehicle comes."""
        margin_s, foot_s = -min(rules.wait_tolerance_s, 0), self.walk_s(door, point)
        if rules.drop_off:
            ways = [
                (a - car_s, a - b, 1)
                for b, a in self.journeys(point, door)
                if b >= car_s + margin_s - 1e-6
            ]
        else:
            ways = [
                (car_s - b, a - b, 1)
                for b, a in self.journeys(door, point)
                if a <= car_s - margin_s + 1e-6
            ]
        ways = [(round(whole, 5), by_transit, travel) for whole, travel, by_transit in ways]
        ways += [] if foot_s is None else [(margin_s + foot_s, 0, foot_s)]
        whole_s, by_transit, travel_s = min(ways, default=(math.inf, 0, 0))
        if whole_s - (car_s - due_s) > rules.max_journey_s:
            return None
        return travel_s, whole_s - travel_s, by_transit and whole_s == travel_s

    def visits(self, doors, point, due_s, rules):
        """Each time at which the car may leave, with these passengers' own times."""
        late_s = 0 if rules.drop_off else rules.wait_tolerance_s
        arrivals = {a for door in doors for _, a in self.journeys(door, point)}
        for car_s in [due_s, *(a for a in arrivals if due_s < a <= due_s + late_s)]:
            ways = [self.journey(door, point, due_s, car_s, rules) for door in doors]
            if all(ways) and (car_s == due_s or any(way[2] for way in ways)):
                yield car_s, [travel + rules.wait_weight * wait for travel, wait, _ in ways]

    def scores(self, origin, destination, at_s, doors, rules):
        """The best score of each point, or pair of points, that works; best first."""
        delays, best = dict(rules.delay), {}
        drive_s = self.drive_s / rules.congestion_share
        start, end, start_s = INLETS[origin], INLETS[destination], at_s + delays.get(origin, 0)
        for size in range(1, rules.stops + 1):
            for names, turns in product(
                permutations(self.points, size), product(range(size), repeat=len(doors))
            ):
                if len(set(turns)) < size:
                    continue
                states = [(start, start_s, [])]
                for turn, name in enumerate(names):
                    point = self.points[name]
                    own = [door for door, at in zip(doors, turns, strict=True) if at == turn]
                    states = [
                        (point, car_s, met + [(car_s, own_s) for own_s in times])
                        for node, now_s, met in states
                        for car_s, times in self.visits(
                            own, point, now_s + drive_s[node, point] + delays.get(name, 0), rules
                        )
                    ]
                for node, now_s, met in states:
                    end_s = now_s + drive_s[node, end] + delays.get(destination, 0)
                    detour_s = now_s + drive_s[node, end] - start_s - drive_s[start, end]
                    aboard_s = sum(car - at_s if rules.drop_off else end_s - car for car, _ in met)
                    own = [own_s for _, own_s in met]
                    total_s = end_s - at_s + aboard_s + sum(own)
                    score = total_s if rules.vote == "range" else max(detour_s, *own)
                    if detour_s <= rules.max_detour_s + 1e-5:
                        best[names] = min(score, best.get(names, math.inf))
        return sorted(best.values())


@pytest.mark.parametrize("eve", [date(2026, 3, 10), date(2026, 3, 28), date(2026, 10, 24)], ids=str)
def test_answers_agree_past_midnight_and_when_the_clocks_change(town, eve):
    random = np.random.default_rng(eve.toordinal())
    days = [eve, eve + timedelta(1)]
    city = City(town, random, days)
    evening_s = datetime.combine(eve, time(23), BERLIN).timestamp()
    seen = Counter()
    with town.database.using() as connection:
        for _ in range(40):
            rules = Rules(
                vote=random.choice(["range", "minimax"]),
                wait_tolerance=random.choice(["0s", "0s", "-3min", "10min"]),
                wait_weight=random.choice([0, 1, 1, 2.5]),
                max_detour=random.choice(["5min", "30min"]),
                max_journey=random.choice(["30min", "90min"]),
                drop_off=random.random() < 0.3,
                stops=random.choice([1, 1, 2]),
                congestion=random.choice(["100%", "70%"]),
                delay=[
                    f"{name}=100s" for name in [*INLETS, *city.points] if random.random() < 0.15
                ],
            )
            ends = random.permutation(list(INLETS))[:2].tolist()
            at_s = evening_s + int(random.integers(5 * 3600))
            doors = random.choice(SIDE**2, random.integers(1, 4)).tolist()

            party = Party(*ends, at_s, [town.points[door] for door in doors])
            points = ask(connection, party, rules, top=100)["points"]

            expected = city.scores(*ends, at_s, doors, rules)
            assert [each["score_s"] for each in points] == pytest.approx(expected, abs=1e-3), (
                rules.typed
            )
            for point in points:
                seen.update(two="then" in point, waits=point["driver_waits_s"] > 0)
                seen.update(changes=any(len(each["legs"]) > 3 for each in point["passengers"]))
                legs = [leg for each in point["passengers"] for leg in each["legs"]]
                seen.update(key for leg in legs for key in leg)
    assert min(map(seen.get, ("two", "waits", "changes", "stays_seated", "straight"))) > 0, seen

    for options in ("--stops 2 --wait-tolerance 10min", "--drop-off --wait-tolerance -1min"):
        # Only the parties of the late evening find a night bus.
        assert (
            town.run(f"meet simulate --parties 60 --max-journey 6h {options}")["success_rate"] > 0
        )
        assert town.run("verify")["details"] == []
