"""The manual's commands and SQL, run in the tutorial's town as a reader would run them."""

import csv
import re
import shlex

import psycopg

from tests.docs.pages import PAGES, ROOT, blocks, command_lines

# The other pages' commands need real data or take long, and are only parsed.
RUN_IN_TURN = (
    *("docs/tutorial.md", "README.md", "docs/matchers.md", "docs/trips.md", "docs/groups.md"),
    *("docs/offers.md", "docs/schedules.md", "docs/meet.md", "docs/maps.md", "docs/chain.md"),
    "docs/compare.md",
)
# The demo has a test of its own, the server is shared, and samples are of real data.
NOT_RUN = re.compile(r"demo|db stop|--install|sweep .*--samples")
# On these pages every statement finds something there.
ASK_OF_THE_TOWN = ("sql.md", "offers-sql.md", "bookings.md", "meet.md")

WEST, CENTRE = (-3.7193, 52.2487), (-3.7007, 52.2497)
READERS_FILES = {
    "colleagues.csv": [
        ["id", "origin_lon", "origin_lat", "activity"],
        *(["ann", *WEST, "groceries"], ["bob", *CENTRE, "groceries"]),
    ],
}


def follow(town, page, done):
    """Run a page's commands. A csv block is a file to save, and a text block what was printed."""
    printed = saved = ""
    for block in blocks(page):
        if block.language == "csv":
            saved = block.text
        if block.language == "text":
            assert set(block.text.splitlines()) - set(printed.splitlines()) == set(), printed
        for line in command_lines(block):
            words = shlex.split(line, comments=True)
            if saved:
                (town.folder / words[2]).write_text(saved)
                saved = ""
            if NOT_RUN.match(line) or (words[0] in ("load", "meet") and words in done):
                continue
            done.append(words)
            result = town.invoke(shlex.join(words), typed="y\n")
            assert result.exit_code == 0, f"{page.name}: {line}\n{result.output}"
            printed = result.stdout


def test_the_examples_work(town, monkeypatch):
    monkeypatch.chdir(town.folder)
    for name, rows in READERS_FILES.items():
        with (town.folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)

    done = []
    for name in RUN_IN_TURN:
        follow(town, ROOT / name, done)

    assert {run["matcher"] for run in town.run("runs") if run["shared_trips"]} == {
        *("trips", "schedules", "hub", "offers", "groups", "meet", "fleet")
    }
    # sql.md makes the role that others use. A role is the whole server's, hence the rollback.
    pages = sorted(PAGES, key=lambda page: page.name != "sql.md")
    with town.database.connect() as connection, connection.transaction():
        for page in pages:
            for block in blocks(page):
                if block.language == "sql":
                    for answer in answers(connection.execute(block.text)):
                        assert answer or page.name not in ASK_OF_THE_TOWN, block.text
        raise psycopg.Rollback


def answers(cursor):
    """For each statement that asks for rows or changes some, whether it found any."""
    while True:
        if cursor.description:
            yield any(each is not None for row in cursor.fetchall() for each in row)
        elif cursor.rowcount >= 0:
            yield cursor.rowcount > 0
        if not cursor.nextset():
            return
