"""The report's HTML, with its style, scripts and data inside it."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template

from ridedb.messages.spoken import listed
from ridedb.present.files import origin_note, run_title
from ridedb.present.report.charts import number, part_html, prose, text
from ridedb.present.report.comparison import comparison_title, own_options
from ridedb.present.report.contents import caveats, key_figures
from ridedb.present.report.map_data import MapData
from ridedb.results.compare import Comparison
from ridedb.results.runs import Run
from ridedb.results.sections import Section
from ridedb.results.summary import headline, small_print
from ridedb.version import VERSION

_SCRIPTS = ("shapes.js", "drawing.js", "viewport.js", "panel.js")


def page(run: Run, about: str, drawn: MapData, sections: list[Section], left_out: str) -> str:
    return _page([run], run_title(run), _top(run, about, left_out, "h1"), drawn, sections)


def comparison_page(
    comparison: Comparison, drawn: MapData, sections: list[Section], left_out: list[str]
) -> str:
    title = comparison_title(comparison)
    caution = f'<p class="caution">{text(" ".join(comparison.cautions))}</p>'
    sides = "".join(
        f"<article>{_top(run, own_options(comparison, run), note, 'h2')}</article>"
        for run, note in zip(comparison.runs, left_out, strict=True)
    )
    header = (
        f'<h1>{title}</h1>{caution * bool(comparison.cautions)}<div class="sides">{sides}</div>'
    )
    return _page(comparison.runs, title, header, drawn, sections)


def _top(run: Run, about: str, left_out: str, tag: str) -> str:
    figures = "".join(
        f"<li><strong>{number(amount)} <small>{unit}</small></strong>{counted}</li>"
        for amount, unit, counted in key_figures(run)
    )
    details = f"{caveats(run)} {left_out}".strip()
    return (
        f'<p class="run"><b>{text(run_title(run))}</b> {text(about)}</p>\n'
        f"<{tag}>{text(headline(run.summary))}</{tag}>\n"
        f'<p class="small-print">{prose(" ".join(small_print(run.summary)))}</p>\n'
        f'<ul class="figures">{figures}</ul>\n'
        f'<p class="note"><b>{text(origin_note(run))}</b> {text(details)}</p>'
    )


def _page(runs: list[Run], title: str, header: str, drawn: MapData, sections: list[Section]) -> str:
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(drawn.for_script, ensure_ascii=False, separators=(",", ":"))
    moments = [f"{run.created_at:%Y-%m-%d} at {run.created_at:%H:%M}" for run in runs]
    return Template(_asset("page.html")).substitute(
        # The browser runs no other script than this one, whatever a user's text holds.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        script=script,
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        title=escape(title),
        header=header,
        map_notes=text(" ".join(drawn.notes)),
        credit=escape(drawn.credit),
        sections="\n".join(map(_section, sections)),
        made=f"Matched on {listed([*dict.fromkeys(moments)])}.",
        timezone=text(listed([*dict.fromkeys(run.timezone for run in runs)])),
        version=VERSION,
    )


def _section(section: Section) -> str:
    parts = "\n".join(map(part_html, section.parts))
    return f'<section><h2>{text(section.title)}</h2><div class="parts">{parts}</div></section>'


def _asset(name: str) -> str:
    return (files("ridedb.present.report") / "assets" / name).read_text(encoding="utf-8")
