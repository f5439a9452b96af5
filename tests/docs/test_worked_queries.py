import re
from pathlib import Path

import pytest

from ridedb.results.runs import query
from tests.matchers.schedules.diaries import two_shoppers

PAGE = Path(__file__).parents[2] / "docs" / "queries.md"

# By the start of a heading: the columns to look at, and their rows.
ANSWERS = {
    "What did each run": ("alternatives shared_trips saved_km", [("none", 0, 0), ("all", 4, 2)]),
    "When do people": ("hour trips percent_shared", [(8, 4, 100)]),
    "Which activities": ("activity outcome trips", [("home", "shares", 2), ("shop", "shares", 2)]),
    "What does sharing cost": ("trips median_delay_s longest_walk_m", [(4, 0, 0)]),
    "Who is in each": ("fare fare_alone", [(1, 2)] * 4),
    "Which places": ("visitors_gained mean_moved_m", [(1, pytest.approx(1414, abs=2))]),
    "Which streets": ("street car_km_saved", [("(no name)", 2)]),
    "Where would a pick-up": ("pick_ups", [(2,), (2,)]),
    "How many cars": ("peak_cars", [(1,)]),
    "Who shares in the last": ("reason_before", [("no_partner",)] * 4),
    "What else differed": ("mean mean_saved_km", [(0, 0), (2, 2)]),
}


def test_every_query_in_the_manual_gives_the_right_answer(town):
    two_shoppers(town)
    town.run("sweep schedules days --vary alternatives=none,all --no-chart")
    worked = re.findall(r"^## (.*?)\n.*?```sql\n(.*?)```", PAGE.read_text(), re.S | re.M)

    for (heading, text), (start, (names, expected)) in zip(worked, ANSWERS.items(), strict=True):
        found = [tuple(row[name] for name in names.split()) for row in query(town.database, text)]

        assert heading.startswith(start)
        assert found == expected, heading
