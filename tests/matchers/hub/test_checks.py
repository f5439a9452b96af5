from tests.matchers.hub.taxis import load_trips, match
from tests.support.damage import unnoticed, with_option

STREETS = """
    H---------A---------B
              |
              D
"""


def test_every_limit_is_checked(town):
    town.draw(STREETS)
    recorded = {"arrive": "10:09"}
    load_trips(town, ("D", recorded), ("B", {"party": 2}), ("A", {"depart": "10:03", "party": 4}))
    match(town, "--walk-speed 24km/h")
    matches, legs = "UPDATE ridedb.matches SET ", "UPDATE ridedb.legs SET "

    assert not unnoticed(
        town,
        [
            ("coverage", "DELETE FROM ridedb.matches WHERE trip = '3'"),
            ("ends", matches + "solo_to_node = from_node"),
            ("party", matches + "party = 1"),
            ("taxi", "DELETE FROM ridedb.legs WHERE trip = '3'"),
            ("taxi", legs + "from_node = to_node"),
            ("pool", with_option("pool", "10min")),
            ("pool", with_option("max_pool_size", "1")),
            ("congestion", with_option("congestion", "observed")),
            ("max_walk", with_option("max_walk", "199m")),
            ("door", matches + "shared = false"),
            ("max_delay", with_option("max_delay", "9s")),
            ("delay", matches + "delay_s = 0"),
            ("willing", with_option("willing", "0%")),
            ("max_trips", with_option("max_trips", "1")),
            ("seats", with_option("seats", "2")),
            ("pools", "DELETE FROM ridedb_internal.run_details"),
            ("summary", """UPDATE ridedb.runs SET summary = summary || '{"pools": 2}'"""),
            ("summary", """UPDATE ridedb.runs SET summary = summary || '{"trip_reduction": 1}'"""),
        ],
    )


def test_explain_names_a_row_s_own_limit_and_an_empty_pool(town):
    town.draw(STREETS)
    load_trips(town, "D", ("B", {"max_delay": "30s"}), ("A", {"depart": "11:00"}))
    match(town)

    (limit,) = town.run("explain 1")["near_miss"]["limits"]

    assert (limit["option"], limit["own_row"], limit["value"]) == ("max_delay", "2", "40s")
    assert "Nobody else is in its pool" in town.run("explain 3")["text"]
    assert "later and in another pool" in town.run("explain 1 --with 3")["text"]
    assert "earlier and in another pool" in town.run("explain 3")["near_miss"]["why"]
