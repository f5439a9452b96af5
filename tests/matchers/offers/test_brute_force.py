"""Options, scores and ranks on random streets, against a reading of the rules in plain Python."""

import random
from datetime import datetime, timedelta
from itertools import accumulate, pairwise, product
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from tests.support.town import offset

SIDE = 6
ZONE = ZoneInfo("Europe/Berlin")
FIRST_DAY = datetime(2026, 3, 28, tzinfo=ZONE)  # the clocks change in the night after
DAYS = {"": None, "Sat,Sun": (6, 7), "Sun-Mon": (7, 1), "daily": range(1, 8)}


class World:
    def __init__(self, town, seed, has_deadlines):
        draw = random.Random(seed)
        count = SIDE * SIDE
        self.metres, self.seconds, foot = np.zeros((3, count, count))
        edges = []
        for a, step in product(range(count), (1, SIDE)):
            if (b := a + step) < count and (step == SIDE or b % SIDE):
                metres, seconds = draw.randint(15_000, 30_000) / 100, draw.randint(1500, 4000) / 100
                oneway = a % SIDE == 2 and step == SIDE
                self.metres[a, b] = self.metres[b, a] = foot[a, b] = foot[b, a] = metres
                self.seconds[a, b], self.seconds[b, a] = seconds, 0 if oneway else seconds
                edges.append(
                    {
                        "source": a,
                        "target": b,
                        "length_m": metres,
                        "drive_s": seconds,
                        "oneway": oneway,
                    }
                )
        town.load_network({n: offset(n % SIDE * 200, n // SIDE * 200) for n in range(count)}, edges)
        self.walks = shortest_path(foot)
        _, self.before = shortest_path(self.seconds, return_predecessors=True)

        def moment():
            minutes = draw.choice((8 * 60, 24 * 60)) + draw.randint(-60, 50)
            return FIRST_DAY + timedelta(draw.randrange(3), minutes=minutes)

        self.places = [(f"p{n}", draw.choice("ab"), draw.randrange(count)) for n in range(14)]
        self.offers = [
            (f"o{n}", f"u{n % 9}", *draw.sample(range(count), 2), moment(), draw.choice([*DAYS]))
            for n in range(30)
        ]
        self.requests = [
            (f"r{n}", f"u{n % 20}", draw.randrange(count), draw.choice(self.places), moment())
            for n in range(30)
        ]
        # Half of the requests then have only a deadline, and the others a departure too.
        self.times = {
            name: (None if n % 2 else at, at + timedelta(minutes=draw.randint(5, 40)))
            if has_deadlines
            else (at, None)
            for n, (name, *_, at) in enumerate(self.requests)
        }
        town.load(
            "places", "places", [{"id": p, "category": c, **town.at(n)} for p, c, n in self.places]
        )
        offers = [
            {"id": name, "person": person, "depart": f"{at:%F %T}", "days": days}
            | town.at(a, "origin_")
            | town.at(b, "destination_")
            for name, person, a, b, at, days in self.offers
        ]
        town.load("offers", "offers", offers)
        requests = [
            {"id": name, "person": person, "place": place[0]}
            | {
                column: f"{at:%F %T}" if at else ""
                for column, at in zip(("depart", "arrive_by"), self.times[name], strict=True)
            }
            | town.at(node, "origin_")
            for name, person, node, place, _ in self.requests
        ]
        town.load("trips", "requests", requests)

    def options(self, request, max_walk_m, max_delay_s, min_ride_m):
        name, rider, door, (_, wanted, _), _ = request
        wished_s, deadline_s = (at and at.timestamp() for at in self.times[name])
        for offer, driver, start, end, leaves, days in self.offers:
            route = [end]
            while route[0] != start:
                route.insert(0, self.before[start, route[0]])
            along_m, along_s = (
                list(accumulate((each[step] for step in pairwise(route)), initial=0))
                for each in (self.metres, self.seconds)
            )
            dates = [leaves + timedelta(n) for n in range(-9, 9)] if days else [leaves]
            dates = [each for each in dates if not days or each.isoweekday() in DAYS[days]]
            on = np.argmin(self.walks[door, route])
            passes_s = [each.timestamp() + along_s[on] for each in dates]
            if wished_s:
                passes_s = [min(passes_s, key=lambda at_s: abs(at_s - wished_s))]
            for place, category, node in self.places:
                off = np.argmin(self.walks[node, route])
                walks = self.walks[door, route[on]], self.walks[node, route[off]]
                ride_m = along_m[off] - along_m[on]
                onward_s = along_s[off] - along_s[on] + walks[1] * 0.72
                delays_s = [
                    abs(at_s - wished_s) if wished_s else deadline_s - at_s - onward_s
                    for at_s in passes_s
                    if not deadline_s or at_s + onward_s <= deadline_s
                ]
                delay_s = min(delays_s, default=np.inf)
                if (
                    (category == wanted and rider != driver and off > on)
                    and (max(walks) <= max_walk_m and delay_s <= max_delay_s)
                    and ride_m >= min_ride_m
                ):
                    duration_s = sum(walks) * 0.72 + along_s[off] - along_s[on]
                    yield (offer, place), (delay_s, sum(walks), duration_s, ride_m)


def scores(options, weights):
    features = np.array(list(options.values())).reshape(-1, 4)
    if not options:
        return {}
    spans = np.ptp(features, axis=0)
    scaled = np.where(spans > 0.001, (features - features.min(axis=0)) / np.maximum(spans, 1e-9), 0)
    return dict(zip(options, 1 - scaled @ weights / sum(weights), strict=True))


def top_scores(scored, top):
    """By rounds: every offer's best, then every offer's second."""
    turns = [
        (turn, -score)
        for offer in {offer for offer, _ in scored}
        for turn, score in enumerate(
            sorted((s for k, s in scored.items() if k[0] == offer), reverse=True)
        )
    ]
    return [-score for _, score in sorted(turns)[:top]]


@pytest.mark.parametrize("has_deadlines", [False, True])
@pytest.mark.parametrize(
    ("seed", "limits", "top", "weights", "more"),
    [
        (1, (500, 3600, 500), 10, (1, 1, 1, 1), ""),
        (2, (300, 1200, 0), 2, (3, 0, 1, 2), "--no-filter"),
        (3, (750, 30 * 3600, 200), 25, (0, 2, 1, 0), ""),
    ],
)
def test_the_batch_and_the_live_question_agree_with_brute_force(
    town, seed, limits, top, weights, more, has_deadlines
):
    world = World(town, seed, has_deadlines)
    live = (
        "SELECT trip, rank, score, offer, found.place FROM ridedb_internal.trips,"
        " ridedb.find_offers('offers', origin, depart_at, place, person => person,"
        " max_walk_m => %s, arrive_by => arrive_by_at,"
        " max_delay_s => %s, min_ride_m => %s, top => %s, weights => %s) AS found ORDER BY 1, 2"
    )
    asked = town.sql(live, *limits, top, list(weights))

    summary = town.run(
        "match offers requests --offers offers"
        + " --max-walk {}m --max-delay {}s --min-ride {}m".format(*limits)
        + " --weights delay={},walk={},duration={},length={}".format(*weights)
        + f" --top {top} {more}"
    )

    stored = town.sql(
        "SELECT trip, rank, score, offer, place FROM ridedb.suggestions ORDER BY 1, 2"
    )
    expected = {r[0]: scores(dict(world.options(r, *limits)), weights) for r in world.requests}
    assert summary["options"] == sum(map(len, expected.values())) > (15 if has_deadlines else 30)
    assert summary["matched_offers"] == len({o for each in expected.values() for o, _ in each})
    for trip, scored in expected.items():
        own = [row for row in stored if row["trip"] == trip]
        found = [row["score"] for row in own]
        assert found == pytest.approx(top_scores(scored, top), abs=1e-3)
        assert found == pytest.approx([scored[row["offer"], row["place"]] for row in own], abs=1e-3)
    assert asked == [row | {"score": pytest.approx(row["score"])} for row in stored]
    assert town.run("verify")["details"] == []
