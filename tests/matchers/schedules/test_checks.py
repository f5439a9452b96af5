from tests.matchers.schedules.diaries import two_shoppers
from tests.support.damage import unnoticed, with_option

SHIFT = """
    UPDATE ridedb.matches SET depart_at = depart_at - interval '5 min' WHERE trip = 'ann-1'
"""


def test_every_limit_is_checked(town):
    two_shoppers(town)
    town.run("match schedules days")
    matches = "UPDATE ridedb.matches SET "

    assert not unnoticed(
        town,
        [
            ("coverage", "DELETE FROM ridedb.matches WHERE trip = 'ann-2'"),
            ("coverage", matches + "trip = 'eve-1' WHERE trip = 'ann-1'"),
            ("original", matches + "solo_from_node = solo_to_node"),
            ("day", matches + "from_node = to_node WHERE trip = 'bob-2'"),
            ("fixed_place", matches + "moved = true WHERE trip = 'bob-2'"),
            ("window", SHIFT),
            ("window", matches + "ride_id = NULL"),
            ("window", with_option("max_detour", "0%")),
            ("place", with_option("alternatives", "none")),
            ("place", matches + "place = 'elsewhere' WHERE moved"),
            ("needless_move", matches + "shared = false"),
            ("pair", matches + "person = 'ann'"),
            ("together", "UPDATE ridedb.legs SET from_stop = 3 WHERE from_stop = 2"),
            ("min_saving", with_option("min_saving", "1001m")),
            ("congestion", with_option("congestion", "observed")),
            ("summary", """UPDATE ridedb.runs SET summary = summary || '{"pairs": 3}'"""),
            ("summary", """UPDATE ridedb.runs SET summary = summary || '{"moved": 0}'"""),
        ],
    )
