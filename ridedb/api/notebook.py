"""Answers as HTML, which is how a notebook shows them."""

from collections.abc import Mapping, Sequence
from html import escape

_MOST_ITEMS = 20
_MOST_CHARACTERS = 2_000


def as_html(value: object) -> str:
    """A mapping or a list of them as a table, and anything else as text, cut where it is long."""
    if isinstance(value, Mapping):
        return _table([_headings([key]) + _cells([each]) for key, each in value.items()])
    if isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value):
        shown = value[:_MOST_ITEMS]
        keys = list({key: None for row in shown for key in row})
        table = _table([_headings(keys), *(_cells([row.get(k) for k in keys]) for row in shown)])
        is_cut = len(value) > len(shown)
        return table + f"<p>The first {len(shown)} of {len(value):,}.</p>" * is_cut
    text = _as_text(value)
    text = text[:_MOST_CHARACTERS] + "…" * (len(text) > _MOST_CHARACTERS)
    return escape(text).replace("\n", "<br>")


def _as_text(value: object) -> str:
    if isinstance(value, list):
        more = ["…"] * (len(value) > _MOST_ITEMS)
        items = (f"[{_as_text(v)}]" if isinstance(v, list) else _as_text(v) for v in value)
        return ", ".join([*items][:_MOST_ITEMS] + more)
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else str(value)


def _headings(keys: Sequence[object]) -> str:
    return "".join(f"<th>{escape(str(key))}</th>" for key in keys)


def _cells(values: Sequence[object]) -> str:
    return "".join(f"<td>{as_html(value)}</td>" for value in values)


def _table(rows: Sequence[str]) -> str:
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if rows else ""
