"""`ridedb report`: a run as one web page that needs no network."""

from collections.abc import Mapping
from pathlib import Path

from ridedb.db.database import Database
from ridedb.formats.whole_file import check_new, written_whole
from ridedb.present.files import Written, ending
from ridedb.present.report.contents import closing_section, common_sections, empty_driving
from ridedb.present.report.gains import gains_section
from ridedb.present.report.map_data import read_map
from ridedb.present.report.page import page
from ridedb.results.matcher import Matcher
from ridedb.results.runs import LAST
from ridedb.results.top_line import find_qualified_run


def write_report(
    database: Database,
    matchers: Mapping[str, Matcher],
    path: Path,
    run: str | int = LAST,
    replace: bool = False,
) -> Written:
    ending(path, (".html", ".htm"))
    check_new([path], replace)
    with database.reading() as connection:
        found = find_qualified_run(connection, matchers, run)
        with written_whole(path) as draft:
            matcher = matchers[found.matcher]
            sections = common_sections(connection, found)
            sections.append(gains_section(connection, [found]))
            sections += matcher.report(connection, found)
            sections.append(closing_section(found, matcher))
            drawn = read_map(connection, found)
            left_out = empty_driving(connection, found) if matcher.can_be_chained else ""
            draft.write_bytes(page(found, matcher.about, drawn, sections, left_out).encode())
    return Written(found.id, [str(path)], drawn.shown)
