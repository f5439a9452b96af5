"""The styles of a run's layers, fitted to the rows that they have."""

from dataclasses import dataclass, replace
from itertools import cycle

from ridedb.db.queries import Connection
from ridedb.present.layers import Layer
from ridedb.present.styles import (
    ALONE,
    INK,
    LEFT_ALONE,
    MORE,
    ONE_TRIP,
    PALETTE,
    REFUSED,
    RIDES,
    STYLES,
    Style,
    Symbol,
    reason_label,
)
from ridedb.results.plan import Reason
from ridedb.results.runs import Run
from ridedb.results.summary import has_fleet

_DEFAULT_SIZES_MM = {"Point": 2.4, "LineString": 0.5, "Polygon": 0.2}


@dataclass(frozen=True)
class Look:
    """A style, fitted to a run: it keeps only the symbols that some row has."""

    layer: Layer
    style: Style
    counts: tuple[int, ...]  # of the rows of each symbol
    largest: float  # of the value that symbols grow with

    @property
    def is_hidden(self) -> bool:
        return all(symbol.hidden for symbol in self.style.symbols)

    @property
    def size_share(self) -> str:
        """An expression for a row's size, as a share of its symbol's."""
        return self.style.growth.share(self.largest) if self.style.growth else "1"


def opening_group(run: Run) -> str:
    """What the map shows at first."""
    if has_fleet(run.summary):
        return RIDES if run.summary["served_trips"] else REFUSED
    return RIDES if run.summary["shared_trips"] else ALONE


def looks(connection: Connection, run: Run, layers: list[Layer]) -> list[Look]:
    """A look for each style of each layer that has shapes, from the top of the map down."""
    drawn = {layer.name: layer for layer in layers if layer.geometry and layer.count}
    styles = [
        _for_run(style, run)
        for style in STYLES
        if style.layer in drawn and all(map(drawn[style.layer].has, style.needs))
    ]
    plain = [layer for layer in drawn.values() if layer.name not in {s.layer for s in styles}]
    styles += map(_default_style, plain, cycle(PALETTE))
    order = list(_DEFAULT_SIZES_MM)
    styles.sort(key=lambda style: order.index(str(drawn[style.layer].form)))
    found = [fitted(connection, drawn[style.layer], style) for style in styles]
    return [look for look in found if look.counts]


def _for_run(style: Style, run: Run) -> Style:
    symbols = style.symbols
    if style is LEFT_ALONE:
        symbols = tuple(
            Symbol(reason_label(reason, run), f"reason = '{reason}'", colour, 0.45)
            for reason, colour in zip(Reason, cycle(PALETTE))
            if reason != Reason.NO_VEHICLE
        )
    elif has_fleet(run.summary):
        # Serving one trip is a fleet's work too, and must not fade into the streets.
        plain = ONE_TRIP._replace(colour=INK, size_mm=0.45)
        symbols = tuple(plain if symbol is ONE_TRIP else symbol for symbol in symbols)
    return replace(style, symbols=symbols)


def fitted(connection: Connection, layer: Layer, style: Style) -> Look:
    growth = style.growth
    tallies = ", ".join(f"count(*) FILTER (WHERE {each.where})" for each in style.symbols)
    ((largest, *counts),) = connection.execute(
        f"SELECT max(abs({growth.largest_of or growth.by if growth else 0}))::float8, {tallies}"
        f" FROM {layer.source}"
    )
    used = tuple(symbol for symbol, count in zip(style.symbols, counts, strict=True) if count)
    return Look(layer, replace(style, symbols=used), tuple(filter(None, counts)), largest or 0)


def _default_style(layer: Layer, colour: str) -> Style:
    title = layer.name.replace("_", " ").capitalize()
    symbol = Symbol(title, "true", colour, _DEFAULT_SIZES_MM[str(layer.form)])
    return Style(layer.name, title, MORE, (symbol,), label="name" if layer.has("name") else "")
