"""Who gains: served share, wait and delay by zone and by hour, of one run or several."""

from collections.abc import Callable, Sequence
from typing import Any

from ridedb.db.queries import Connection, rows
from ridedb.results.runs import Run
from ridedb.results.sections import Note, Part, Section, Table

MOST_ZONES = 25
_SIDE_BY_SIDE = " → "


def gains_section(connection: Connection, runs: Sequence[Run]) -> Section:
    by_zone, by_hour = (
        [rows(connection, query, [run.id]) for run in runs]
        for query in (
            "SELECT source, zone, name, trip_end, trips, served_share, shared_share, mean_wait_s,"
            " mean_delay_s FROM ridedb.gains_by_zone WHERE run_id = %s"
            " ORDER BY name IS NULL, trips DESC, name",
            "SELECT * FROM ridedb.gains_by_hour WHERE run_id = %s",
        )
    )
    about = "Served trips have a ride, shared or not. Wait and delay are their means, in minutes."
    if len(runs) > 1:
        about += f" Cells read {_SIDE_BY_SIDE.join(f'run {run.id}' for run in runs)}"
        about += " where they differ."
    hours = sorted(_lines(by_hour, "Hour", _hour, _hour), key=lambda line: str(line["Hour"]))
    tables = [Table("By hour of departure", hours, is_wide=len(runs) > 1)]
    zones = [row for found in by_zone for row in found]
    if zones:
        has_several = len({row.source for row in zones} - {None}) > 1

        def label(row: Any) -> str:
            if row.name is None:
                return "In no zone"
            return f"{row.name} ({row.source})" if has_several else str(row.name)

        lines = _lines(by_zone, "Zone", lambda row: (row.source, row.zone, row.name), label)
        ends = " or ".join(dict.fromkeys(row.trip_end for row in zones))
        tables.insert(0, Table(f"By zone of {ends}", lines[:MOST_ZONES], is_wide=len(runs) > 1))
        if len(lines) > MOST_ZONES:
            about += (
                f" These are the {MOST_ZONES} busiest of {len(lines):,} zones;"
                " ridedb.gains_by_zone has them all."
            )
    else:
        about += " After `ridedb load zones`, the report gives them by zone too."
    parts: list[Part] = [Note(about), *tables]
    return Section("Who gains", parts)


def _hour(row: Any) -> str:
    return "No time" if row.hour is None else f"{row.hour:02}:00"


def _lines(
    by_run: list[list[Any]], title: str, key: Callable[[Any], object], label: Callable[[Any], str]
) -> list[dict[str, object]]:
    """A line for each key that some run has, with every run's figure in each cell."""
    keyed = [{key(row): row for row in found} for found in by_run]
    labels = {each: label(row) for found in keyed for each, row in found.items()}
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "Trips": ("trips", "{:,}".format),
        "Served": ("served_share", _percent),
        "Shared": ("shared_share", _percent),
        "Wait": ("mean_wait_s", lambda seconds: f"{seconds / 60:z.1f}"),
        "Delay": ("mean_delay_s", lambda seconds: f"{seconds / 60:z.1f}"),
    }

    def cell(each: object, field: str, written: Callable[[float], str]) -> str:
        figures = (getattr(found.get(each), field, None) for found in keyed)
        texts = ["\N{EN DASH}" if figure is None else written(figure) for figure in figures]
        return _SIDE_BY_SIDE.join(texts if len(set(texts)) > 1 else texts[:1])

    return [
        {title: name, **{heading: cell(each, *how) for heading, how in columns.items()}}
        for each, name in labels.items()
    ]


def _percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"
