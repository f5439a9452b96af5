"""Holding any matcher's `near_miss` to its word, by running the matcher again."""

from collections import Counter

from ridedb.matchers import MATCHERS
from ridedb.results.explain import explain
from ridedb.results.job import run_matcher
from ridedb.results.near_miss import STEPS, Limit
from ridedb.results.plan import Reason
from ridedb.results.runs import query, read_run


def check_near_misses(database, most=4, had_a_partner=(Reason.PARTNER_TAKEN,)):
    """Explain every trip that is alone, and loosen the named limits for `most` of them.

    `had_a_partner` are the reasons that the matcher's plan gives to a trip that could have shared.
    Returns a Counter of the outcomes and of the options that were tried: assert on it, so that the
    test cannot pass for lack of cases. A limit in a trip's own row is left to the caller.
    """
    stored = read_run(database, "last")
    seen = Counter()
    alone = f"SELECT trip FROM ridedb.matches WHERE run_id = {stored.id} AND NOT shared ORDER BY id"
    for row in query(database, alone):
        told = explain(database, MATCHERS, row["trip"], stored.id)
        miss = told["near_miss"]
        assert (miss["outcome"] == "possible") == (told["reason"] in had_a_partner), told["text"]
        seen[miss["outcome"]] += 1
        limits = [
            Limit(**{key: value for key, value in limit.items() if key != "value"})
            for limit in miss["limits"]
        ]
        if not limits or any(limit.own_row for limit in limits):
            continue
        # An option that was not tried yet is always worth the two runs.
        if seen["tried"] < most or not all(seen[limit.option] for limit in limits):
            seen.update(["tried", *(limit.option for limit in limits)])
            _check_limits(database, stored, told, limits, had_a_partner)
    return seen


def _check_limits(database, stored, told, limits, had_a_partner):
    matcher, partner = MATCHERS[stored.matcher], told["near_miss"]["partner"]

    def ask_again(changes):
        parameters = matcher.parameters(**{**stored.parameters, **changes})
        run = run_matcher(database, matcher, stored.set_name, parameters)["run"]
        again = explain(database, MATCHERS, told["trip"], run, partner)
        return again, again["near_miss"] is None or again["near_miss"]["outcome"] == "possible"

    loosened = {limit["option"]: limit["value"] for limit in told["near_miss"]["limits"]}
    again, is_possible = ask_again(loosened)
    story = f"{told['text']}\n\nWith {loosened}:\n{again['text']}"
    assert again["shared"] or again["reason"] in had_a_partner, story
    assert is_possible, story

    for limit in limits:
        step = STEPS[limit.unit] * (1 if limit.needed > limit.allowed else -1)
        if (limit.loosened - step - limit.allowed) * step > 1e-9:
            less = {**loosened, limit.option: limit.typed(limit.loosened - step)}
            again, is_possible = ask_again(less)
            assert not is_possible, f"{told['text']}\n\nBut {less} is enough:\n{again['text']}"
