"""What the report says of several runs, side by side."""

from ridedb.messages.spoken import listed
from ridedb.present.report.charts import number
from ridedb.results.compare import CHANGES, Comparison
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Note, Part, Section, Table

_MOST_NAMED_OPTIONS = 3


def comparison_title(comparison: Comparison) -> str:
    first, *later = (str(run.id) for run in comparison.runs)
    return f"{'Runs' if len(later) > 1 else 'Run'} {listed(later)} against run {first}"


def own_options(comparison: Comparison, run: Run) -> str:
    """What sets a run apart, if that is said in a few words."""
    typed = [(row["option"], row[f"run {run.id}"]) for row in comparison.option_rows()]
    if len(typed) > _MOST_NAMED_OPTIONS:
        return ""
    return ", ".join(
        f"{option}" if given is True else f"{option} {given}" if given else f"no {option}"
        for option, given in typed
    )


def difference_section(comparison: Comparison) -> Section:
    runs = comparison.runs
    labels = [f"Run {run.id}" for run in runs]
    trips, served, shared = (
        comparison.figures[name].values for name in ("trips", "served_trips", "shared_trips")
    )
    outcomes = {
        "shared": shared,
        "alone": [with_ride - each for with_ride, each in zip(served, shared, strict=True)],
        "without a ride": [asked - each for asked, each in zip(trips, served, strict=True)],
    }
    shifts = [
        {"Trips that": label}
        | {f"in run {shift.run}": len(shift.trips[change]) for shift in comparison.shifts}
        for change, label in CHANGES.items()
    ]
    parts: list[Part] = [
        Table("Options that differ", options)
        if (options := comparison.option_rows())
        else Note("The options are the same."),
        Table(f"Who gains or loses, against run {runs[0].id}", shifts),
        Bars("Trips", labels, {name: n for name, n in outcomes.items() if any(n)}, stacked=True),
        Bars(
            "Kilometres driven",
            labels,
            {
                "under the plan": comparison.figures["driven_km"].values,
                "alone": comparison.figures["solo_km"].values,
            },
        ),
    ]
    return Section("What differs", parts)


def figures_section(comparison: Comparison) -> Section:
    title = f"With their changes from run {comparison.runs[0].id}"
    return Section("All figures", [Table(title, comparison.figure_rows(number), is_wide=True)])
