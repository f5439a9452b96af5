"""`verify` notices each way in which a plan can break the limits of `match trips`."""

from tests.matchers.trips.asked import load, match
from tests.support.damage import unnoticed, with_option


def test_damage_is_noticed(town):
    town.draw("""
        A---B-------C---D---------E
            |
            F
    """)
    town.load("places", "kiosks", [{"id": n, "category": "kiosk", **town.at(n)} for n in "FD"])
    load(
        town,
        driver=("A>E 8:00", {"role": "driver"}),
        shopper=("A> 8:00", {"activity": "kiosk"}),
        early=("C>E 8:05", {"role": "rider"}),
        left=("E>A 12:00", {"role": "rider"}),
    )
    run = match(town, "--max-delay 100s --max-early 5min --stop-time 5s")
    assert (run["rides"], run["moved"]) == (1, 1)

    def matches(change, trip):
        return f"UPDATE ridedb.matches SET {change} WHERE trip = '{trip}'"

    def legs(change, trip):
        return f"UPDATE ridedb.legs SET {change} WHERE trip = '{trip}'"

    damages = [
        ("late", with_option("max_delay", "60s")),
        ("early", with_option("max_early", "0s")),
        ("seats", with_option("seats", "2")),
        ("max_trips", with_option("max_trips", "2")),
        ("stop_time", with_option("stop_time", "6s")),
        ("place", with_option("alternatives", "none")),
        ("coverage", with_option("sample", "2")),
        ("congestion", with_option("congestion", "observed")),
        ("delay", matches("delay_s = 1", "driver")),
        ("party", matches("party = 2", "left")),
        ("moved", matches("moved = true", "driver")),
        ("ends", matches("solo_to_node = from_node", "left")),
        ("ends", matches("from_node = to_node", "left")),
        ("reason", matches("reason = 'no_partner'", "left")),
        ("legs", "DELETE FROM ridedb.legs WHERE trip = 'shopper'"),
        ("driver", legs("mode = 'ride'", "driver")),
        ("driver", legs("to_stop = 2", "driver")),
        ("role", legs("mode = 'drive'", "early")),
        ("empty", "UPDATE ridedb.legs SET from_stop = 2"),
        ("summary", """UPDATE ridedb.runs SET summary = summary || '{"unserved_riders": 0}'"""),
        ("person", "UPDATE ridedb_internal.trips SET person = 'Ann'"),
    ]
    assert unnoticed(town, damages) == []
