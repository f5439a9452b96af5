"""The report's HTML, with its style, scripts and data inside it."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template

from ridedb.present.files import origin_note, run_title
from ridedb.present.report.charts import number, part_html, text
from ridedb.present.report.contents import caveats, key_figures
from ridedb.present.report.map_data import MapData
from ridedb.results.runs import Run
from ridedb.results.sections import Section
from ridedb.results.summary import headline, small_print
from ridedb.version import VERSION

_SCRIPTS = ("shapes.js", "drawing.js", "viewport.js", "panel.js")


def page(run: Run, about: str, drawn: MapData, sections: list[Section], left_out: str) -> str:
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(drawn.for_script, ensure_ascii=False, separators=(",", ":"))
    figures = "".join(
        f"<li><strong>{number(amount)} <small>{unit}</small></strong>{about}</li>"
        for amount, unit, about in key_figures(run)
    )
    return Template(_asset("page.html")).substitute(
        # The browser runs no other script than this one, whatever a user's text holds.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        script=script,
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        title=escape(run_title(run)),
        run=text(run_title(run)),
        about=text(about),
        origin=text(origin_note(run)),
        headline=text(headline(run.summary)),
        small_print=text(" ".join(small_print(run.summary))),
        figures=figures,
        caveats=text(f"{caveats(run)} {left_out}".strip()),
        map_notes=text(" ".join(drawn.notes)),
        credit=escape(drawn.credit),
        sections="\n".join(map(_section, sections)),
        made=f"Matched on {run.created_at:%Y-%m-%d} at {run.created_at:%H:%M}.",
        timezone=text(run.timezone),
        version=VERSION,
    )


def _section(section: Section) -> str:
    parts = "\n".join(map(part_html, section.parts))
    return f'<section><h2>{text(section.title)}</h2><div class="parts">{parts}</div></section>'


def _asset(name: str) -> str:
    return (files("ridedb.present.report") / "assets" / name).read_text(encoding="utf-8")
