"""`ridedb sweep`: a command for each matcher, with all of that matcher's options."""

import inspect
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ridedb.cli.command import BusyDb, Yes, command, group
from ridedb.cli.match import SetName
from ridedb.cli.present import agreed_to_replace
from ridedb.cli.reply import Reply, cell, paragraphs, table
from ridedb.matchers import MATCHERS
from ridedb.messages.spoken import listed
from ridedb.options.declarations import Option, Options
from ridedb.results.matcher import Matcher
from ridedb.results.sweep_options import SweepOptions, flag_of

app = group("Compare runs of a matcher across the values of its options.")

Chart = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Where to write the chart. Default: a new sweep.svg."),
]
NoChart = Annotated[bool, typer.Option("--no-chart", help="Write no chart.")]

_STATISTICS = ("mean", "deviation", "difference", "t", "p", "ratio_to_optimum")


def add_command(commands: typer.Typer, matcher: Matcher) -> None:
    def sweep(
        *,
        db: BusyDb,
        set_name: SetName = "",
        options: SweepOptions,
        given: Any,
        chart: Chart = None,
        no_chart: NoChart = False,
        yes: Yes = False,
    ) -> Reply:
        from ridedb.present.sweep_chart import free_chart_path, sweep_with_chart

        chart = None if no_chart else chart or free_chart_path()
        replace = chart is not None and agreed_to_replace([chart], yes)
        named = set_name if matcher.set_kind else None
        return _reply(sweep_with_chart(db, matcher, named, given.given, options, chart, replace))

    sweep.__doc__ = f"{matcher.about}\n\nCompares {matcher.sweep_figure}, unless --figure."
    sweep.__annotations__["given"] = _incomplete(matcher.parameters)
    flags = dict(inspect.signature(sweep).parameters)
    argument = flags.pop("set_name").replace(default=inspect.Parameter.empty)
    shown = [argument, *flags.values()] if matcher.set_kind else [*flags.values()]
    sweep.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    command(commands, matcher.name, _example(matcher))(sweep)


def _example(matcher: Matcher) -> str:
    """The matcher's own example, with only what it cannot do without."""
    words = shlex.split(matcher.example)[2:]
    kept = words[:1] if matcher.set_kind else []
    for each in matcher.parameters.declared().values():
        if each.form == "required":
            kept += words[words.index(each.flag) :][:2]
    return f"sweep {shlex.join([matcher.name, *kept])} --vary congestion=100%,70%"


def _incomplete(parameters: type[Options]) -> type[Options]:
    """The same options with none required and no check across them, as --vary may complete them."""
    options: dict[str, Option[Any]] = {
        name: Option(
            "value" if each.form == "required" else each.form, each.default, each.parse, each.about
        )
        for name, each in parameters.declared().items()
    }
    return type("Given", (Options,), options)


def _reply(done: dict[str, Any]) -> Reply:
    from ridedb.results.summary import small_print

    stored = f"Stored as sweep {done['sweep']} in ridedb.sweeps and ridedb.sweep_results."
    chart = f" Chart: {done['chart']}" if done["chart"] else ""
    sampled = [f"Runs are of random samples: {listed(done['sampled'])}."] * bool(done["sampled"])
    top = "\n".join([_heading(done), *sampled, *map(cell, small_print(done))])
    text = paragraphs(top, table(_rows(done)), stored + chart)
    return Reply(done, text, f"show {done['results'][-1]['runs'][0]}")


def _heading(done: dict[str, Any]) -> str:
    name, first = next(iter(done["results"][0]["setting"].items()))
    over = f" over {done['samples']} samples" if done["samples"] > 1 else ""
    tests = " and paired t-tests" if over else ""
    return cell(f"{done['figure']}{over}. Differences{tests} are against {flag_of(name)} {first}.")


def _rows(done: dict[str, Any]) -> list[dict[str, object]]:
    results, samples = done["results"], done["samples"]
    shown = [name for name in _STATISTICS if any(row[name] is not None for row in results)]
    names = {"mean": done["figure"]} if samples == 1 else {}
    return [
        {
            **{flag_of(name): text for name, text in row["setting"].items()},
            **{names.get(name, name): _rounded(name, row[name]) for name in shown},
            "proven": f"{row['proven']}/{samples}" if samples > 1 else bool(row["proven"]),
            **({"run": row["runs"][0]} if samples == 1 else {}),
        }
        for row in results
    ]


def _rounded(name: str, figure: float | None) -> float | None:
    digits = {"deviation": 3, "t": 3, "p": 2}.get(name)
    return float(f"{figure:.{digits}g}") if figure and digits else figure


for _matcher in MATCHERS.values():
    add_command(app, _matcher)
