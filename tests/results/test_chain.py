"""`chain`, from the command line and from Python."""

import pytest

import ridedb
from tests.support.damage import unnoticed
from tests.support.town import DAY

LINKS = "SELECT vehicle_number, seq, empty_s, empty_m FROM ridedb.chained_rides ORDER BY depart_at"


def load_rides(town, *rides):
    """Each is its two ends and its departure."""
    rows = [
        town.at(start, "origin_") | town.at(end, "destination_") | {"depart": f"{DAY} {at}"}
        for start, end, at in map(str.split, rides)
    ]
    town.load("trips", "rides", rows, "--replace")


def links(town):
    return [tuple(round(each, 3) for each in row.values()) for row in town.sql(LINKS)]


@pytest.fixture
def street(town):
    town.draw("A-----B-----C")
    load_rides(town, "A C 7:57:00", "A B 8:01:00", "C A 8:22:00")
    return town


def test_a_chain_is_stored_replaced_shown_and_deleted_with_its_run(street):
    report = street.folder / "run.html"
    assert "no run that can be chained" in street.error("chain")
    street.run("match trips rides --seats 1")
    street.run(f"report {report}")
    assert "Left out: empty driving between rides" in report.read_text()
    assert "“ridedb chain 1” counts the vehicles needed" in report.read_text()

    found = street.run("chain")
    assert (found["vehicles"], found["empty_km"]) == (1, 1.8)
    assert found["empty_hours"] == pytest.approx(180 / 3600)
    assert links(street) == [(1, 1, 0, 0), (1, 2, 120, 1200), (1, 3, 60, 600)]
    street.run(f"report {report} --yes")
    assert "1.8 km with the fewest vehicles: 1." in report.read_text()
    assert "Empty drives" in report.read_text()

    database = ridedb.connect(street.database.target)
    assert database.chain(1, max_gap="20min").vehicles == 1
    assert database.chain(max_gap="1199s").vehicles == 2
    assert links(street) == [(1, 1, 0, 0), (1, 2, 120, 1200), (2, 1, 0, 0)]
    assert street.sql("SELECT max_gap_s FROM ridedb.chains") == [{"max_gap_s": 1199}]
    assert street.run("verify")["details"] == []

    street.execute(
        "INSERT INTO ridedb.runs (matcher, parameters, summary, timings, inputs, timezone, metric)"
        " SELECT 'offers', parameters, summary, timings, inputs, timezone, metric FROM ridedb.runs"
    )
    assert street.run("chain")["run"] == 1
    assert "Run 2 is of offers, and cannot be chained" in street.error("chain last")
    street.draw("A-----B----C", "--replace")
    assert "other streets" in street.error("chain")
    street.run("delete run 1 --yes")
    assert (
        street.sql("SELECT id FROM ridedb.chains UNION SELECT id FROM ridedb.chained_rides") == []
    )


def test_empty_drives_take_as_long_as_the_runs_traffic_says(street):
    street.run("match trips rides --seats 1 --congestion 50%")
    street.run("chain")
    assert links(street) == [(1, 1, 0, 0), (2, 1, 0, 0), (1, 2, 0, 0)]

    street.run("delete run 1 --yes")
    load_rides(street, "A C 7:57:00", "A B 8:05:00")
    street.load("speeds", "speeds", [{"hour": 8, "share": "25%"}])
    street.run("match trips rides --seats 1")
    street.run("delete speeds --yes")
    street.run("chain")
    assert links(street) == [(1, 1, 0, 0), (1, 2, 60 + 240, 1200)]
    assert street.run("verify")["details"] == []


def test_verify_finds_a_damaged_chain(street):
    street.run("match trips rides --seats 1")
    street.run("chain")

    def changed(facts, where):
        return f"UPDATE ridedb_internal.run_details SET facts = facts || {facts} WHERE {where}"

    second = "facts ->> 'seq' = '2'"
    damages = [
        ("chain_coverage", f"DELETE FROM ridedb_internal.run_details WHERE {second}"),
        ("chain_order", changed("""'{"seq": 5}'""", "facts ->> 'seq' = '3'")),
        ("chain_speed", changed("""'{"seq": 4}'""", second)),
        ("chain_drive", changed("""'{"empty_m": 1100}'""", second)),
        ("chain_gap", changed("""'{"max_gap_s": 600}'""", "kind = 'chain'")),
        ("chain_summary", changed("""'{"vehicles": 2}'""", "kind = 'chain'")),
        (
            "chain_line",
            f"UPDATE ridedb_internal.run_details SET geom = ST_Reverse(geom) WHERE {second}",
        ),
    ]
    assert unnoticed(street, damages) == []


def test_rides_from_a_hub_rides_of_no_length_and_no_rides_are_chained(street):
    street.run(f"match hub rides --hub {street.point('A')} --pool 1min")
    assert (street.run("chain")["vehicles"], links(street)[1]) == (1, (1, 2, 120, 1200))
    assert street.run("verify")["details"] == []

    load_rides(street, "B B 8:00", "B C 8:00", "B B 8:00")
    street.run("match trips rides")
    assert street.run("chain --max-gap 0s")["vehicles"] == 1
    assert street.run("verify")["details"] == []

    street.execute("UPDATE ridedb.trips SET role = 'rider'")
    street.run("match trips rides")
    assert [street.run("chain")[key] for key in ("rides", "vehicles", "empty_km")] == [0, 0, 0]
    assert street.run("verify")["details"] == []
