"""The parts of a section as HTML and SVG, which show and print without any script."""

import json
import math
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from html import escape
from itertools import cycle, pairwise

import numpy as np

from ridedb.present.report.timeline import timeline_html
from ridedb.present.styles import BLUE, GREEN, ORANGE, PINK, PURPLE, RED, SKY
from ridedb.results.sections import Bars, Histogram, Note, Part, Table, Timeline

_SERIES_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, PINK, SKY)
# What does not share has one colour in every chart, wherever it stands among the series.
_OWN_COLOURS = {"alone": "#b4bcc6", "unmatched": "#b4bcc6", "refused": RED}
_WIDTH, _HEIGHT = 520, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 26, 10, 24
_LETTER_WIDTH = 7
_MOST_BINS = 20
_WRITTEN_FIGURES = re.compile(r"[-+\d.,%() →\N{EN DASH}]*")


def text(content: object) -> str:
    """Any value as HTML. Text is set apart, so that right-to-left words leave their line alone."""
    if content is None:
        return "&ndash;"
    if isinstance(content, bool):
        return "yes" if content else "no"
    if isinstance(content, int | float | Decimal):
        return number(float(content))
    if isinstance(content, datetime):
        content = f"{content:%Y-%m-%d %H:%M}"
    elif isinstance(content, dict | list):
        content = json.dumps(content, ensure_ascii=False, default=str)
    return f"<bdi>{escape(str(content))}</bdi>"


def prose(sentences: str) -> str:
    """As `text`, with the commands that stand in backticks set as code."""
    return re.sub("`(.+?)`", r"<code>\1</code>", text(sentences))


def number(amount: float) -> str:
    """Two or three significant digits, or all of a large number's whole ones."""
    amount = round(amount, 6) + 0.0
    if abs(amount) >= 100 or not math.isfinite(amount):
        return f"{amount:,.0f}"
    return np.format_float_positional(amount, 2 + (abs(amount) >= 1), fractional=False, trim="-")


def part_html(part: Part) -> str:
    if isinstance(part, Note):
        return f'<p class="note">{prose(part.text)}</p>'
    if isinstance(part, Table):
        body = _table(part)
    elif isinstance(part, Histogram):
        body = _histogram(part)
    elif isinstance(part, Timeline):
        states = [*part.states.items()]
        body = _key(states[at] for at in np.unique(part.state)) + timeline_html(part)
    elif part.labels:
        is_upright = part.upright and len(part.labels) > 1
        key = _key(zip(part.series, _colours(part), strict=True))
        body = key + (_upright(part) if is_upright else _lying(part))
    else:
        body = ""
    empty = '<p class="aside">None.</p>'
    wide = ' class="wide"' * (
        part.is_wide if isinstance(part, Table) else isinstance(part, Timeline)
    )
    return f"<figure{wide}><h3>{text(part.title)}</h3>{body or empty}</figure>"


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    names = list(table.rows[0])
    styles = [' class="number"' * _are_numbers([r.get(name) for r in table.rows]) for name in names]

    def line(tag: str, cells: list[object]) -> str:
        pairs = zip(cells, styles, strict=True)
        return f"<tr>{''.join(f'<{tag}{style}>{text(cell)}</{tag}>' for cell, style in pairs)}</tr>"

    cells = [_evened([row.get(name) for row in table.rows]) for name in names]
    lines = [line("td", list(row)) for row in zip(*cells, strict=True)]
    return f"<table>{line('th', [*names])}{''.join(lines)}</table>"


def _are_numbers(column: list[object]) -> bool:
    """Some are, or all are figures that were written out already."""
    is_written = all(isinstance(each, str) and _WRITTEN_FIGURES.fullmatch(each) for each in column)
    return is_written or any(type(each) in (int, float, Decimal) for each in column)


def _evened(column: list[object]) -> list[object]:
    """A column of measures gets one decimal throughout, unless some are too small or large."""
    measures = [each for each in column if isinstance(each, float)]
    fits = all(not each or 0.1 <= abs(each) < 1000 for each in measures)
    if not fits or len(measures) + column.count(None) < len(column):
        return column
    return [each if each is None else f"{each:.1f}" for each in column]


def _colours(bars: Bars) -> list[str]:
    bright = cycle(_SERIES_COLOURS)
    return [*bars.colours] or [_OWN_COLOURS.get(name) or next(bright) for name in bars.series]


def _key(coloured: Iterable[tuple[str, str]]) -> str:
    swatches = "".join(
        f'<span><i style="background:{colour}"></i>{text(name)}</span>' for name, colour in coloured
    )
    return f'<p class="aside key">{swatches}</p>'


def _longest(bars: Bars) -> float:
    by_label = zip(*bars.series.values(), strict=True)
    return max((sum(each) if bars.stacked else max(each) for each in by_label), default=0) or 1


def _lying(bars: Bars) -> str:
    longest, lines = _longest(bars), []
    room = 65 if bars.stacked else 80  # percent; the rest is for the figures
    for label, *amounts in zip(bars.labels, *bars.series.values(), strict=True):
        pieces = [
            f'<i style="width:{room * amount / longest:.2f}%;background:{colour}"></i>'
            for amount, colour in zip(amounts, _colours(bars), strict=True)
        ]
        figures = list(map(number, amounts))
        if bars.stacked:
            drawn = f"<div>{''.join(pieces)}<b>{' + '.join(figures)}</b></div>"
        else:
            drawn = "".join(map("<div>{}<b>{}</b></div>".format, pieces, figures))
        lines.append(f"<dt>{text(label)}</dt><dd>{drawn}</dd>")
    return f'<dl class="bars">{"".join(lines)}</dl>'


def _histogram(histogram: Histogram) -> str:
    values = np.array(histogram.values, float)
    if not len(values := values[np.isfinite(values)]):
        return ""
    low = min(0.0, values.min())
    step = _round_step((values.max() - low or 1) / _MOST_BINS)
    first = math.floor(low / step)
    edges = step * np.arange(first, max(math.ceil(values.max() / step), first + 1) + 1)
    counts, _ = np.histogram(np.clip(values, edges[0], edges[-1]), edges)
    unit = histogram.unit
    bars = Bars(
        histogram.title,
        [f"{number(low)} to {number(high)} {unit}" for low, high in pairwise(edges)],
        {histogram.counted: counts.tolist()},
    )
    summary = (
        f"{len(values):,} {histogram.counted}. Median {number(np.median(values))} {unit},"
        f" nine in ten within {number(np.quantile(values, 0.9, method='inverted_cdf'))} {unit},"
        f" largest {number(values.max())} {unit}."
    )
    marks = [f"{number(edge)} {unit}" for edge in edges]
    return f'<p class="aside">{text(summary)}</p>{_upright(bars, marks, -first)}'


def _upright(bars: Bars, edge_marks: list[str] | None = None, zero_at: int = 0) -> str:
    """Columns with their labels under them, or with marks at the edges between them."""
    longest = _longest(bars)
    step = _round_step(longest / 5)
    if all(float(each).is_integer() for amounts in bars.series.values() for each in amounts):
        step = max(step, 1)
    steps = math.ceil(longest / step)
    floor = _HEIGHT - _BOTTOM
    scale = (floor - _TOP) / (steps * step)
    slot = (_WIDTH - _LEFT - _RIGHT) / len(bars.labels)
    shapes = []
    for line in range(steps + 1):
        y = floor - line * step * scale
        shapes.append(
            f'<path d="M{_LEFT} {y:.1f}H{_WIDTH - _RIGHT}"/>'
            f'<text x="{_LEFT - 8}" y="{y + 4:.1f}" text-anchor="end">{number(line * step)}</text>'
        )
    used = min(slot * (0.94 if edge_marks else 0.8), 80)
    width = used / (1 if bars.stacked else len(bars.series) or 1)
    for at, label in enumerate(bars.labels):
        x, y = _LEFT + at * slot + (slot - used) / 2, float(floor)
        for (name, amounts), colour in zip(bars.series.items(), _colours(bars), strict=True):
            height = amounts[at] * scale
            shapes.append(
                f'<rect x="{x:.1f}" y="{y - height:.1f}" width="{width:.1f}" height="{height:.1f}"'
                f' fill="{colour}"><title>{escape(f"{label}: {number(amounts[at])} {name}")}'
                "</title></rect>"
            )
            x, y = (x, y - height) if bars.stacked else (x + width, y)
    marks = edge_marks or bars.labels
    every = math.ceil((max(map(len, marks)) + 1) * _LETTER_WIDTH / slot)
    if edge_marks:
        every = int(_round_step(every))
    for at in range(zero_at % every, len(marks), every):
        x = _LEFT + (at if edge_marks else at + 0.5) * slot
        shapes.append(
            f'<text x="{x:.1f}" y="{floor + 17}" text-anchor="middle">{escape(marks[at])}</text>'
        )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(bars.title)}">'
        f"{''.join(shapes)}</svg>"
    )


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on, or their tenths, that is no less."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(times * power for times in (1, 2, 5, 10) if times * power >= least * (1 - 1e-9))
