"""`verify` notices each way in which a stored plan of seats can be wrong."""

import numpy as np
import psycopg
import pytest

from ridedb.matchers import MATCHERS
from ridedb.matchers.offers.checked_ranks import rank_violations
from ridedb.results.job import open_job
from ridedb.results.runs import find_run
from tests.support.town import DAY

OF_R = "WHERE trip = 'r'"
DECLINED = "WHERE kind = 'declined'"
LATER = "+ interval '9 s'"
TIGHTER = {
    "max_walk": {"max_walk": "150m"},
    "delay": {"max_delay": "30s"},
    "min_ride": {"min_ride": "2km"},
    "rank": {"top": "1"},
    "score": {"weights": "length=1"},
    "place": {"alternatives": "none"},
    "coverage": {"sample": "1"},
}
DAMAGE = [
    ("seats", "UPDATE ridedb_internal.offers SET seats = 1"),
    ("offer", "UPDATE ridedb_internal.offers SET person = 'ann'"),
    ("offer", """UPDATE ridedb_internal.run_details SET facts = '{"r": ["o"]}' """ + DECLINED),
    ("departure", f"INSERT INTO ridedb_internal.skipped_dates VALUES ('offers', 'o', '{DAY}')"),
    ("departure", f"UPDATE ridedb_internal.offers SET depart_time = depart_time {LATER}"),
    ("departure", "UPDATE ridedb_internal.offers SET days = '{1}'"),
    ("detour", "UPDATE ridedb_internal.offers SET destination = origin"),
    ("rank", "UPDATE ridedb.suggestions SET score = rank / 10.0"),
    ("score", f"UPDATE ridedb.suggestions SET score = score - 0.001 {OF_R} AND rank = 1"),
    ("features", "UPDATE ridedb.suggestions SET duration_s = 1"),
    ("choice", "UPDATE ridedb.suggestions SET chosen = rank = 2"),
    ("request", f"UPDATE ridedb.matches SET party = 2 {OF_R}"),
    ("place", f"UPDATE ridedb.matches SET place = 'bar-E' {OF_R}"),
    ("aboard", f"UPDATE ridedb.legs SET depart_at = depart_at {LATER} WHERE mode = 'ride'"),
    ("aboard", "UPDATE ridedb.legs SET distance_m = 900 WHERE mode = 'ride'"),
    ("walk", "UPDATE ridedb.legs SET distance_m = 210 WHERE mode = 'walk'"),
    ("door", "UPDATE ridedb.legs SET geom = ST_Reverse(geom) WHERE mode = 'walk'"),
    (
        "nearest",
        "UPDATE ridedb.legs SET distance_m = 600, geom = CASE mode WHEN 'walk' THEN geom"
        " ELSE (SELECT geom FROM ridedb.rides) END",
    ),
    ("summary", "UPDATE ridedb.legs SET distance_m = 900 WHERE mode = 'ride'"),
]


@pytest.mark.parametrize("walk", ["network", "straight"])
def test_damage_and_tighter_limits_are_noticed(seats, walk):
    requests = [seats.request("r", place="gym-C", person="ann"), seats.request("s", place="gym-g")]
    seats.load([seats.offer("o", days="Tue")], requests)
    seats.match(f"--allocate --walk {walk}")
    matcher = MATCHERS["offers"]

    with open_job(seats.town.database, "requests") as job:
        run = find_run(job.connection)

        def broken(**changes):
            parameters = matcher.parameters(**run.parameters | changes)
            return {found.rule for found in matcher.checks(job, run, parameters)}

        for rule, changes in TIGHTER.items():
            assert rule in broken(**changes)
        for rule, statement in DAMAGE:
            with job.connection.transaction():
                job.connection.execute(statement)
                assert rule in broken(), statement
                raise psycopg.Rollback


def _top_of_many(top):
    """The best of 40 options on as many offers, scored over all of them."""
    features = np.random.default_rng(0).random((40, 4)) * [3600, 1000, 2000, 9000]
    scores = 1 - ((features - features.min(axis=0)) / np.ptp(features, axis=0)).mean(axis=1)
    best = np.argsort(-scores)[:top]
    return {
        **dict(zip(("delay_s", "walk_m", "duration_s", "ride_m"), features[best].T, strict=True)),
        **{name: np.full(top, name, object) for name in ("trip", "place")},
        "offer": best.astype(str).astype(object),
        "rank": np.arange(1, top + 1),
        "score": scores[best],
    }


@pytest.mark.parametrize(
    ("rules", "column", "change"),
    [
        (set(), "score", lambda scores: scores),
        ({"score"}, "score", lambda scores: scores - 1e-4 * (np.arange(10) == 4)),
        ({"score"}, "score", lambda scores: scores + 1),
        ({"score"}, "walk_m", lambda walks: walks[::-1]),
        ({"rank"}, "rank", lambda ranks: ranks[::-1]),
        ({"rank"}, "offer", lambda offers: offers[[0, 0, *range(2, 10)]]),
    ],
)
def test_scores_are_checked_where_other_options_were_not_stored(rules, column, change):
    stored = _top_of_many(10)
    stored[column] = change(stored[column])
    found = rank_violations(MATCHERS["offers"].parameters(offers="o"), stored)

    assert {each.rule for each in found} == rules
