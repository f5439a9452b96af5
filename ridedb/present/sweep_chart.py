"""A sweep as one SVG file: each setting's mean and deviation, with its samples behind."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from ridedb.db.database import Database
from ridedb.formats.whole_file import check_new, written_whole
from ridedb.present.files import ending
from ridedb.results.matcher import Matcher
from ridedb.results.sweep import Sweep, sweep
from ridedb.results.sweep_options import SweepOptions, flag_of
from ridedb.results.sweep_statistics import Result

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_LEFT, _TOP, _PLOT_HEIGHT, _LEAST_PLOT_WIDTH, _MARGIN = 76, 76, 300, 560, 24
_LINE, _LETTER = 17, 7.4  # the height of a line of text, and a generous width of a letter
_QUANTITY = re.compile(r"([+-]?[0-9]*\.?[0-9]+)\s*([a-z/%]*)")
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def free_chart_path() -> Path:
    """sweep.svg, or the first like it that is not taken."""
    paths = (Path(f"sweep-{number}.svg" if number > 1 else "sweep.svg") for number in count(1))
    return next(path for path in paths if not path.exists())


def sweep_with_chart(
    database: Database,
    matcher: Matcher,
    set_name: str | None,
    given: Mapping[str, object],
    options: SweepOptions,
    chart: Path | None,
    replace: bool = False,
) -> dict[str, Any]:
    """Store the sweep and write its chart, both or neither."""
    if chart is None:
        return {**asdict(sweep(database, matcher, set_name, given, options)), "chart": None}
    ending(chart, [".svg"])
    check_new([chart], replace)
    with written_whole(chart) as draft:
        done = sweep(
            database, matcher, set_name, given, options, lambda made: draft.write_bytes(svg(made))
        )
    return {**asdict(done), "chart": str(chart)}


@dataclass(frozen=True)
class _Frame:
    across: str  # the option along the bottom
    x_of: dict[str, float]
    ticks: list[float]
    width: float

    def y_of(self, figure: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        return _TOP + _PLOT_HEIGHT * (high - figure) / (high - low)


def svg(done: Sweep) -> bytes:
    values = {
        name: list(dict.fromkeys(result.setting[name] for result in done.results))
        for name in done.varied
    }
    across = max(values, key=lambda name: len(values[name]))
    series: dict[str, list[Result]] = {}
    for result in done.results:
        rest = [
            f"{flag_of(name)} {text}" for name, text in result.setting.items() if name != across
        ]
        series.setdefault(", ".join(rest), []).append(result)
    width = max(_LEAST_PLOT_WIDTH, 70 * len(values[across]))
    frame = _Frame(across, _positions(values[across], width), _ticks(done.results), width)

    root = Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
    title = f"{done.figure.replace('_', ' ').capitalize()} by {flag_of(across)}"
    about = f"Sweep {done.sweep}: {done.matcher}" + (f" on {done.set}" if done.set else "")
    if done.samples > 1:
        about += f". Mean and standard deviation of {done.samples} samples, each a dot."
    _add(root, "title", title)
    _add(root, "rect", width="100%", height="100%", fill="white")
    _add(root, "text", title, x=_MARGIN, y=30, font_size=18, font_weight="bold")
    _add(root, "text", about, x=_MARGIN, y=52, fill="#555")
    bottom = _axes(root, frame)
    for place, (name, results) in enumerate(series.items()):
        colour = _COLOURS[place % len(_COLOURS)]
        shift = (place - (len(series) - 1) / 2) * min(14, 50 / len(series))
        _series(_add(root, "g", fill=colour), frame, results, colour, shift, done.samples)
        if name:
            bottom += _LINE + 3
            _add(root, "circle", cx=_LEFT + 5, cy=bottom - 4, r=5, fill=colour)
            _add(root, "text", name, x=_LEFT + 16, y=bottom)
    longest = max(len(about) * _LETTER * 0.9, _LEFT + max(map(len, series)) * _LETTER)
    size = round(max(_LEFT + width, longest + _MARGIN) + _MARGIN), round(bottom + _MARGIN)
    root.attrib |= {"width": str(size[0]), "height": str(size[1])}
    root.attrib |= {"viewBox": "0 0 {} {}".format(*size)}
    root.attrib |= {"font-family": "Helvetica, Arial, sans-serif", "font-size": "13"}
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    named = {
        name.replace("_", "-"): f"{each:.1f}" if isinstance(each, float) else str(each)
        for name, each in attributes.items()
    }
    element = SubElement(parent, tag, named)
    element.text = text and _NOT_IN_XML.sub(" ", text)
    return element


def _amounts(values: list[str]) -> list[float] | None:
    """The values as numbers, if they are all in one unit."""
    found = [each for each in map(_QUANTITY.fullmatch, values) if each]
    is_one_scale = len(found) == len(values) and len({each[2] for each in found}) == 1
    return [float(each[1]) for each in found] if is_one_scale else None


def _positions(values: list[str], width: float) -> dict[str, float]:
    """To scale where the values are amounts and their labels have room, or else evenly."""
    spread = [(place + 0.5) / len(values) for place in range(len(values))]
    if (amounts := _amounts(values)) and len(set(amounts)) == len(values) > 1:
        low, high = min(amounts), max(amounts)
        scaled = [0.08 + 0.84 * (amount - low) / (high - low) for amount in amounts]
        closest = min(abs(a - b) for a in scaled for b in scaled if a != b)
        if closest * width >= _LETTER * max(map(len, values)):
            spread = scaled
    return {value: _LEFT + width * share for value, share in zip(values, spread, strict=True)}


def _heights(results: list[Result]) -> Iterator[float]:
    for result in results:
        yield from (figure for figure in result.figures if figure is not None)
        if result.mean is not None and result.deviation:
            yield from (result.mean - result.deviation, result.mean + result.deviation)


def _ticks(results: list[Result]) -> list[float]:
    """Round numbers that span the figures and zero."""
    heights = [0.0, *_heights(results)]
    low, high = min(heights), max(heights) if any(heights) else 1
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(each * power for each in (1, 2, 5, 10) if (high - low) / (each * power) <= 7)
    return [each * step for each in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _axes(root: Element, frame: _Frame) -> float:
    """Returns how far down they reach."""
    for tick in frame.ticks:
        y, stroke = frame.y_of(tick), "#ddd" if tick else "#777"
        _add(root, "line", x1=_LEFT, x2=_LEFT + frame.width, y1=y, y2=y, stroke=stroke)
        _add(root, "text", f"{tick:,.10g}", x=_LEFT - 8, y=y + 4, text_anchor="end", fill="#555")
    letters = int(frame.width / len(frame.x_of) / _LETTER)
    bottom = 0.0
    for value, x in frame.x_of.items():
        label = [value] if len(value) <= letters else value.replace(",", ",\n").split("\n")
        wrapped = [line for piece in label for line in textwrap.wrap(piece, letters)]
        for row, line in enumerate(wrapped, 1):
            y = _TOP + _PLOT_HEIGHT + 4 + row * _LINE
            _add(root, "text", line, x=x, y=y, text_anchor="middle")
            bottom = max(bottom, y)
    middle, bottom = _LEFT + frame.width / 2, bottom + _LINE + 6
    _add(root, "text", flag_of(frame.across), x=middle, y=bottom, text_anchor="middle", fill="#555")
    return bottom


def _series(
    group: Element, frame: _Frame, results: list[Result], colour: str, shift: float, samples: int
) -> None:
    means = []
    for result in results:
        if result.mean is None:
            continue
        x = frame.x_of[result.setting[frame.across]] + (shift if samples > 1 else 0)
        for sample, figure in enumerate(result.figures):
            if figure is not None and samples > 1:
                beside = x + 9 * (sample / (samples - 1) - 0.5)
                _add(group, "circle", cx=beside, cy=frame.y_of(figure), r=2, opacity="0.3")
        if result.deviation:
            low, high = (frame.y_of(result.mean + side * result.deviation) for side in (-1, 1))
            whisker = f"M{x - 5:.1f} {low:.1f}h10m-5 0V{high:.1f}m-5 0h10"
            _add(group, "path", d=whisker, stroke=colour, stroke_width="1.5")
        means.append((x, frame.y_of(result.mean)))
        dot = _add(group, "circle", cx=x, cy=means[-1][1], r=5, stroke="white")
        _add(dot, "title", f"{', '.join(result.setting.values())}: {result.mean:,.5g}")
    # A line between choices that have no order would suggest values in between.
    if all(map(_QUANTITY.fullmatch, frame.x_of)):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in sorted(means))
        _add(group, "polyline", points=points, fill="none", stroke=colour, stroke_width=2)
