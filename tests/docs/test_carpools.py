"""The manual's way from a spreadsheet to a printed roster."""

import base64
import re
from zoneinfo import ZoneInfo

from icalendar import Calendar

from tests.docs.pages import ROOT
from tests.docs.test_examples import follow
from tests.support.viewers import chromium, requests_made

DAYS = 7  # Dee comes home on Sunday
STAFF = ["Ann", "Bob", "Cy", "Dee"]


def test_from_a_staff_list_to_a_printed_roster(town, monkeypatch):
    monkeypatch.chdir(town.folder)

    follow(town, ROOT / "docs" / "carpools.md", [])

    assert town.run("verify")["violations"] == 0
    events = Calendar.from_ical((town.folder / "rides-Bob.ics").read_bytes()).walk("VEVENT")
    ends = [each["dtend"].dt.astimezone(ZoneInfo("Europe/London")) for each in events]
    assert [f"{end:%a}" for end in ends] == ["Mon", "Mon", "Wed", "Wed", "Fri", "Fri"]
    assert all("08:15" < f"{end:%H:%M}" <= "08:30" for end in ends[::2])
    assert all(re.match("(To work|Home): (Ann|Cy) drives you", each["summary"]) for each in events)

    with chromium() as browser:
        browser.get(page := (town.folder / "roster.html").as_uri())
        titles = [each.text for each in browser.find_elements("tag name", "h2")]
        printed = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {})["data"])
        assert requests_made(browser) == [page]
    assert titles[0] == "Monday 9 March 2026"
    assert titles[DAYS:] == [f"Rides of {name}" for name in STAFF]
    assert len(re.findall(rb"/Type\s*/Page\b", printed)) == DAYS + len(STAFF)
