"""The manual's way from bookings and vehicles to drivers' sheets."""

from tests.docs.pages import ROOT
from tests.docs.test_examples import follow


def test_from_bookings_to_drivers_sheets(town, monkeypatch):
    monkeypatch.chdir(town.folder)

    follow(town, ROOT / "docs" / "plan-a-fleet.md", [])

    planned, live = town.run("show 1"), town.run("show last")
    assert planned["served_trips"] == live["served_trips"]
    assert planned["mean_wait_s"] < live["mean_wait_s"]
    assert planned["vehicle_km"] < live["vehicle_km"]
    assert town.run("explain dee --run 1")["reason"] == "no_vehicle"
    assert "ann" in (town.folder / "sheets.html").read_text(encoding="utf-8")
