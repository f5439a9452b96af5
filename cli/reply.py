"""What a command answers, and how that is printed as text or JSON."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ridedb.formats.json_values import json_value

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Reply:
    data: object  # what --json prints
    text: str
    next_command: str = ""  # without the program's name
    exit_code: int = 0


def print_json(reply: Reply) -> None:
    print(json.dumps(json_value(reply.data), allow_nan=False))


def print_text(reply: Reply, db_flag: str) -> None:
    if reply.text:
        print(reply.text)
    if reply.next_command:
        program = os.environ.get("RIDEDB_PROGRAM", "ridedb")
        print(f"\nNext: {program} {reply.next_command}{db_flag}")


def table(rows: Sequence[Mapping[str, object]], empty: str = "(no rows)") -> str:
    """Rows under their keys, with numbers to the right."""
    if not rows:
        return empty
    names = list(rows[0])
    to_right = [any(_is_number(row.get(name)) for row in rows) for name in names]
    body = [[cell(row.get(name)) for name in names] for row in rows]
    return _aligned([[cell(name) for name in names], *body], to_right)


def facts(values: Mapping[str, object]) -> str:
    """One name and its value a line."""
    return _aligned([[cell(name), cell(value)] for name, value in values.items()], [False, False])


def paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 1000 else f"{value:.5g}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, dict | list):
        return json.dumps(json_value(value), ensure_ascii=False)
    # Users' text must not steer the terminal.
    return _CONTROL_CHARACTERS.sub(" ", str(value))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


def _aligned(lines: list[list[str]], to_right: Iterable[bool]) -> str:
    columns = []
    for texts, right in zip(zip(*lines, strict=True), to_right, strict=False):
        widest = max(map(_width, texts))
        gaps = [" " * (widest - _width(text)) for text in texts]
        columns.append([g + t if right else t + g for t, g in zip(texts, gaps, strict=True)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
