"""A Timeline as HTML. A small one is SVG, and a large one a picture with a pixel for each row."""

import base64
import struct
import zlib
from html import escape

import numpy as np

from ridedb.results.sections import Timeline

_COLUMNS = 1200
_MOST_DRAWN_SPANS = 3000
_MOST_TALL_ROWS = 16
_PNG_START = b"\x89PNG\r\n\x1a\n"


def timeline_html(timeline: Timeline) -> str:
    rows = len(timeline.labels)
    marks = "".join(
        f'<span style="left:{100 * share:.2f}%">{escape(label)}</span>'
        for share, label in timeline.marks
    )
    lines = "".join(f'<i style="left:{100 * share:.2f}%"></i>' for share, _ in timeline.marks)
    labels, asides = (
        "".join(f"<bdi>{escape(each)}</bdi>" for each in texts)
        for texts in (timeline.labels, timeline.asides)
    )
    plot = _drawn(timeline) if len(timeline.row) <= _MOST_DRAWN_SPANS else _pictured(timeline)
    row_px = 26 if rows <= _MOST_TALL_ROWS else 15
    return (
        f'<div class="timeline" tabindex="0" style="--row:{row_px}px">'
        f'<div class="axis"><div>{marks}</div></div><div class="names">{labels}</div>'
        f'<div class="plot">{plot}{lines}</div><div class="names">{asides}</div></div>'
    )


def _drawn(timeline: Timeline) -> str:
    spans = zip(timeline.row, timeline.start, timeline.end, timeline.state, strict=True)
    by_state: list[list[str]] = [[] for _ in timeline.states]
    for row, start, end, state in spans:
        by_state[state].append(
            f'<rect x="{start * _COLUMNS:.1f}" y="{row}" width="{(end - start) * _COLUMNS:.1f}"'
            ' height="1"/>'
        )
    groups = "".join(
        f'<g fill="{colour}"><title>{escape(name)}</title>{"".join(rectangles)}</g>'
        for (name, colour), rectangles in zip(timeline.states.items(), by_state, strict=True)
    )
    return (
        f'<svg viewBox="0 0 {_COLUMNS} {len(timeline.labels)}" preserveAspectRatio="none"'
        f' role="img" aria-label="{escape(timeline.title)}">{groups}</svg>'
    )


def _pictured(timeline: Timeline) -> str:
    """A pixel has the state at its middle. Index 0 is the paper."""
    steps = np.zeros((len(timeline.labels), _COLUMNS + 1), np.int16)
    for shares, sign in ((timeline.start, 1), (timeline.end, -1)):
        columns = np.rint(shares * _COLUMNS).astype(np.int64)
        np.add.at(steps, (timeline.row, columns), sign * (timeline.state + 1))
    pixels = steps.cumsum(axis=1)[:, :-1].astype(np.uint8)
    palette = bytes.fromhex("".join(["#ffffff", *timeline.states.values()]).replace("#", ""))
    rows = np.pad(pixels, ((0, 0), (1, 0)))  # each starts with its filter, and 0 is none
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", _COLUMNS, len(pixels), 8, 3, 0, 0, 0),  # 8-bit indices
        b"PLTE": palette,
        b"IDAT": zlib.compress(rows.tobytes()),
        b"IEND": b"",
    }
    png = _PNG_START + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img alt="{escape(timeline.title)}" src="{source}">'
