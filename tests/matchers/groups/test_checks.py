from tests.matchers.groups.shoppers import fork
from tests.support.damage import unnoticed, with_option

MATCHES, LEGS = "UPDATE ridedb.matches SET ", "UPDATE ridedb.legs SET "


def test_every_limit_is_checked(town):
    fork(town, A={"depart": "8:00"}, B={"depart": "8:10"})
    town.load("places", "parking", [{"id": "lot", "category": "parking", **town.at("A")}])
    town.run("match groups people")

    assert not unnoticed(
        town,
        [
            ("coverage", with_option("sample", "1")),
            ("original", MATCHES + "party = 2"),
            ("nearest", MATCHES + "solo_to_node = to_node, solo_m = direct_m"),
            ("place", MATCHES + "place = 'B'"),
            ("served", MATCHES + "reason = 'no_place'"),
            ("detour", with_option("max_detour", "28%")),
            ("delay", MATCHES + "delay_s = 0"),
            ("method", with_option("method", "nearest-place")),
            ("seats", with_option("seats", "1")),
            ("party", MATCHES + "person = 'ann'"),
            ("shift", with_option("max_shift", "9min")),
            ("departure", MATCHES + "depart_at = depart_at + interval '1 min'"),
            ("driver", LEGS + "mode = 'drive'"),
            ("together", LEGS + "to_stop = 2"),
            ("wait", LEGS + "arrive_at = depart_at WHERE seq = 1"),
            ("meeting", with_option("meet_at", "parking")),
            ("meetings", "DELETE FROM ridedb_internal.run_details WHERE kind = 'meeting'"),
            ("congestion", with_option("congestion", "observed")),
            ("summary", """UPDATE ridedb.runs SET summary = summary || '{"efficiency": 2}'"""),
        ],
    )
