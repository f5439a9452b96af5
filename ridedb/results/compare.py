"""Runs side by side: the options that differ, each figure's change, and who gains or loses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows
from ridedb.messages.errors import UsageError
from ridedb.messages.spoken import listed
from ridedb.options.declarations import Typed
from ridedb.results.matcher import Matcher
from ridedb.results.runs import Run
from ridedb.results.summary import figures_of, headline, small_print
from ridedb.results.top_line import find_qualified_run

# What can become of a trip from one run to another. Only the first that fits it counts.
CHANGES = {
    "gained_ride": "Gain a ride",
    "lost_ride": "Lose their ride",
    "began_sharing": "Begin to share",
    "stopped_sharing": "Stop sharing",
}
_ROUNDING = 1e-9


class Figure(NamedTuple):
    """An entry for each run. Changes are from the first, and None but between two numbers."""

    values: list[Any]
    changes: list[float | None]
    change_shares: list[float | None]  # of the first's size


class Shift(NamedTuple):
    """From the first run to a later one."""

    run: int
    common_trips: int
    trips: dict[str, list[str]]  # for each of CHANGES


@dataclass(frozen=True)
class Comparison:
    runs: list[Run]
    options: dict[str, list[Typed]]
    figures: dict[str, Figure]
    shifts: list[Shift]
    cautions: list[str]

    def as_json(self) -> dict[str, Any]:
        return {
            "runs": [run.id for run in self.runs],
            "matchers": [run.matcher for run in self.runs],
            "sets": [run.set_name for run in self.runs],
            "top_lines": [
                " ".join([headline(run.summary), *small_print(run.summary)]) for run in self.runs
            ],
            "options": self.options,
            "figures": {name: figure._asdict() for name, figure in self.figures.items()},
            "trip_changes": [
                {"run": each.run, "common_trips": each.common_trips, **each.trips}
                for each in self.shifts
            ],
            "cautions": self.cautions,
        }

    def option_rows(self) -> list[dict[str, object]]:
        """As a table shows them."""
        return [
            {"option": f"--{name.replace('_', '-')}"}
            | {f"run {run.id}": _typed(each) for run, each in zip(self.runs, typed, strict=True)}
            for name, typed in self.options.items()
        ]

    def figure_rows(self, written: Callable[[float], str]) -> list[dict[str, object]]:
        """Each later run's value is followed by its change, whose size is `written`."""
        table = []
        for name, figure in self.figures.items():
            row: dict[str, object] = {"figure": name}
            for run, amount, change, share in zip(self.runs, *figure, strict=True):
                row[f"run {run.id}"] = amount
                if run is not self.runs[0]:
                    heading = "change" if len(self.runs) == 2 else f"change in {run.id}"
                    row[heading] = _signed(change, share, written)
            table.append(row)
        return table


def compare(
    database: Database, matchers: Mapping[str, Matcher], runs: Sequence[str | int]
) -> Comparison:
    with database.reading() as connection:
        return compare_runs(connection, matchers, find_runs(connection, matchers, runs))


def find_runs(
    connection: Connection, matchers: Mapping[str, Matcher], runs: Sequence[str | int]
) -> list[Run]:
    """In that order, each once."""
    found = [find_qualified_run(connection, matchers, run) for run in runs]
    return list({run.id: run for run in found}.values())


def compare_runs(
    connection: Connection, matchers: Mapping[str, Matcher], runs: list[Run]
) -> Comparison:
    if len(runs) < 2:
        raise UsageError(
            "A comparison takes two or more different runs.",
            "Name them like `ridedb compare 1 last`. `ridedb runs` lists them.",
        )
    first, *later = runs
    shifts = [_shift(connection, first, run) for run in later]
    cautions = [
        caution
        for run, shift in zip(later, shifts, strict=True)
        for caution in _cautions(first, run, shift)
    ]
    if unproven := [f"run {run.id}" for run in runs if not run.summary["optimal"]]:
        cautions.append(
            f"Not proven optimal: {listed(unproven)}. A small change may come from where the"
            " search stopped."
        )
    return Comparison(runs, _options(matchers, runs), _figures(runs), shifts, cautions)


def _options(matchers: Mapping[str, Matcher], runs: list[Run]) -> dict[str, list[Typed]]:
    """Those that differ in meaning: 5min is 300s. A matcher without the option has None."""
    parameters = [matchers[run.matcher].parameters(**run.parameters) for run in runs]
    # Hourly speeds and free flow are both a share of 100%.
    meanings = [
        each.values | {"congestion": run.summary["traffic"]}
        for each, run in zip(parameters, runs, strict=True)
    ]
    return {
        name: [each.typed.get(name) for each in parameters]
        for name in sorted({name for each in meanings for name in each})
        if any(each.get(name) != meanings[0].get(name) for each in meanings)
        and any(each.typed.get(name) for each in parameters)
        and (name == "congestion" or len({str(each.typed.get(name)) for each in parameters}) > 1)
    }


def _figures(runs: list[Run]) -> dict[str, Figure]:
    figures = {}
    for name in dict.fromkeys(name for run in runs for name in figures_of(run.summary)):
        if name not in ("run", "matcher"):
            values = [run.summary.get(name) for run in runs]
            changes = [None, *(_change(values[0], each) for each in values[1:])]
            shares = [None if c is None or not values[0] else c / abs(values[0]) for c in changes]
            figures[name] = Figure(values, changes, shares)
    return figures


def _change(before: Any, after: Any) -> float | None:
    if {type(before), type(after)} - {int, float}:
        return None
    change: float = after - before
    return change if abs(change) > _ROUNDING else 0


def _shift(connection: Connection, first: Run, run: Run) -> Shift:
    found = rows(
        connection,
        "SELECT change, count(*) AS size,"
        " array_agg(trip ORDER BY id) FILTER (WHERE change IS NOT NULL) AS trips"
        " FROM ridedb_internal.trip_changes(%s, %s) GROUP BY change",
        [first.id, run.id],
    )
    trips = {row.change: row.trips for row in found}
    return Shift(run.id, sum(row.size for row in found), {c: trips.get(c, []) for c in CHANGES})


def _cautions(first: Run, run: Run, shift: Shift) -> Iterator[str]:
    both = f"Runs {first.id} and {run.id}"
    if {first.summary["trips"], run.summary["trips"]} != {shift.common_trips}:
        yield (
            f"{both} took up different trips, so their totals do not compare."
            f" They have {shift.common_trips:,} in common."
        )
    if first.matcher != run.matcher:
        yield f"{both} are of different matchers, whose figures leave out different things."
    changed = [name for name in ("streets", "places") if first.inputs[name] != run.inputs[name]]
    changed += [
        f"versions of the set '{name}'"
        for name, version in first.inputs["sets"].items()
        if run.inputs["sets"].get(name, version) != version
    ]
    speeds = first.inputs.get("speeds"), run.inputs.get("speeds")
    changed += ["speeds"] * (all(speeds) and speeds[0] != speeds[1])
    if changed:
        yield f"{both} were made with different {listed(changed)}."


def _typed(typed: Typed) -> object:
    return (", ".join(typed) or None) if isinstance(typed, list) else typed


def _signed(change: float | None, share: float | None, written: Callable[[float], str]) -> str:
    if not change:
        return ""
    relative = "" if share is None else f" ({share:+.1%})"
    return f"{'+' if change > 0 else '-'}{written(abs(change))}{relative}"
