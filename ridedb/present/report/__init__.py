"""`ridedb report`: a run, or several side by side, as one web page that needs no network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ridedb.db.database import Database
from ridedb.db.queries import Connection
from ridedb.formats.whole_file import check_new, written_whole
from ridedb.present.files import Written, ending
from ridedb.present.report.comparison import difference_section, figures_section
from ridedb.present.report.contents import closing_section, common_sections, empty_driving
from ridedb.present.report.difference_map import read_difference_map
from ridedb.present.report.gains import gains_section
from ridedb.present.report.map_data import MapData, read_map
from ridedb.present.report.page import comparison_page, page
from ridedb.results.compare import compare_runs, find_runs
from ridedb.results.matcher import Matcher
from ridedb.results.runs import LAST, Run


@dataclass(frozen=True)
class Reported(Written):
    runs: list[int]  # of which `run` is the last


def write_report(
    database: Database,
    matchers: Mapping[str, Matcher],
    path: Path,
    run: str | int | Iterable[str | int] = LAST,
    replace: bool = False,
) -> Reported:
    ending(path, (".html", ".htm"))
    check_new([path], replace)
    named = list(run) if isinstance(run, Iterable) and not isinstance(run, str) else [run]
    with database.reading() as connection:
        runs = find_runs(connection, matchers, named)
        with written_whole(path) as draft:
            if len(runs) == 1:
                html, drawn = _of_one(connection, runs[0], matchers[runs[0].matcher])
            else:
                html, drawn = _of_several(connection, runs, matchers)
            draft.write_bytes(html.encode())
    return Reported(runs[-1].id, [str(path)], drawn.shown, [each.id for each in runs])


def _of_one(connection: Connection, run: Run, matcher: Matcher) -> tuple[str, MapData]:
    sections = common_sections(connection, run)
    sections.append(gains_section(connection, [run]))
    sections += matcher.report(connection, run)
    sections.append(closing_section(run, matcher))
    drawn = read_map(connection, run)
    return page(run, matcher.about, drawn, sections, _left_out(connection, run, matcher)), drawn


def _of_several(
    connection: Connection, runs: list[Run], matchers: Mapping[str, Matcher]
) -> tuple[str, MapData]:
    comparison = compare_runs(connection, matchers, runs)
    sections = [
        difference_section(comparison),
        gains_section(connection, runs),
        figures_section(comparison),
    ]
    drawn = read_difference_map(connection, comparison)
    left_out = [_left_out(connection, run, matchers[run.matcher]) for run in runs]
    return comparison_page(comparison, drawn, sections, left_out), drawn


def _left_out(connection: Connection, run: Run, matcher: Matcher) -> str:
    return empty_driving(connection, run) if matcher.can_be_chained else ""
