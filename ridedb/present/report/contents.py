"""What the report says of every run, whichever matcher made it."""

from typing import Literal, NamedTuple

import numpy as np

from ridedb.db.queries import Connection, columns, rows
from ridedb.formats.arrays import Floats
from ridedb.messages.spoken import duration
from ridedb.present.styles import reason_label
from ridedb.results.matcher import Matcher
from ridedb.results.plan import Reason
from ridedb.results.runs import Run, stored_chain
from ridedb.results.sections import Bars, Histogram, Note, Part, Section, Table
from ridedb.results.summary import figures_of, has_fleet

_LONGEST_IN_SECONDS = 300
_SHORT_SPAN_MINUTES = 180
_OUTCOMES = {None: "Served, sharing", Reason.NO_VEHICLE: "Refused"}


class Figure(NamedTuple):
    amount: float
    unit: str
    about: str


def key_figures(run: Run) -> list[Figure]:
    summary = run.summary
    at_most = ", at most" if summary.get("savings_are_upper_bound") else ""

    def saving(amount: float, unit: str, of: str) -> Figure:
        return Figure(abs(amount), unit, f"{of} {'added' if amount < 0 else 'saved' + at_most}")

    if has_fleet(summary):
        return [*_fleet_figures(run), saving(summary["saved_km"], "km", "of driving")]
    hours = summary["solo_hours"] - summary["driven_hours"]
    time, unit = (hours, "h") if abs(hours) >= 2 else (hours * 60, "min")
    shared = Figure(100 * summary["shared_trips"] / max(summary["trips"], 1), "%", "of trips share")
    if (km := summary.get("avoided_km")) is not None:
        return [
            shared,
            Figure(abs(km), "km", f"of driving {'added' if km < 0 else 'avoided'}"),
            Figure(summary["cars_off_road"], "", "times a car stays at home"),
            Figure(summary["parking_spaces_freed"], "", "parking spaces freed"),
            Figure(summary["people_without_ride"], "", "people without a ride"),
        ]
    return [
        shared,
        saving(summary["saved_km"], "km", "of driving"),
        saving(time, unit, "of driving time"),
        saving(summary["saved_fuel_l"], "l", "of fuel"),
        saving(summary["saved_co2_kg"], "kg", "of CO₂"),
    ]


def _fleet_figures(run: Run) -> list[Figure]:
    summary, wait_s, cars = run.summary, run.summary["mean_wait_s"], run.summary["vehicles"]
    # Or one refusal in a thousand would be rounded away.
    served = 1000 * summary["served_trips"] // max(summary["trips"], 1) / 10
    return [
        Figure(served, "%", "of trips served"),
        Figure(summary["used_vehicles"], "", f"of {cars:,} vehicle{'s' * (cars != 1)} set out"),
        *([] if wait_s is None else [_mean_wait(wait_s)]),
        Figure(100 * summary["empty_km"] / (summary["vehicle_km"] or 1), "%", "of km are empty"),
    ]


def _mean_wait(wait_s: float) -> Figure:
    amount, unit = (round(wait_s), "s") if wait_s < 60 else (wait_s / 60, "min")
    return Figure(amount, unit, "of mean wait")


def empty_driving(connection: Connection, run: Run) -> str:
    """Of a run that can be chained. Its top line says what the figures leave out."""
    if not (chain := stored_chain(connection, run)):
        if "avoided_km" in run.summary:
            return ""  # people's own cars stand parked between rides
        return f"“ridedb chain {run.id}” counts the vehicles needed, and how far they drive empty."
    return (
        f"By “ridedb chain”, with gaps of up to {duration(chain['max_gap_s'])}, empty driving adds"
        f" {chain['empty_km']:,.1f} km with the fewest vehicles: {chain['vehicles']:,}."
    )


def caveats(run: Run) -> str:
    """What a reader should know before quoting the figures."""
    summary = run.summary
    said = [
        f"Alone, these trips drive {summary['solo_km']:,.1f} km; under this plan,"
        f" {summary['driven_km']:,.1f} km."
    ]
    if has_fleet(summary) and (rest_km := summary["driven_km"] - summary["vehicle_km"]) >= 0.05:
        said.append(f"Both have the {rest_km:,.1f} km of the trips that the fleet does not serve.")
    if abs(summary.get("avoided_km", summary["saved_km"]) - summary["saved_km"]) >= 0.05:
        said.append(
            "Both count people without a car as if they drove; the driving avoided does not."
        )
    if abs(moving_km := summary["saved_by_moving_km"]) >= 0.05:
        said.append(
            f"Going to other places {_effect(moving_km)}, and would do so without sharing."
            f" The sharing itself {_effect(summary['saved_km'] - moving_km)}."
        )
    if summary["optimal"]:
        said.append("The plan is proven the best that its limits allow.")
    elif summary["gap"] is not None:
        said.append(f"The plan is proven within {summary['gap']:.1%} of the best.")
    return " ".join(said)


def common_sections(connection: Connection, run: Run) -> list[Section]:
    is_fleet = has_fleet(run.summary)
    parts = _by_time(connection, run) + _costs(connection, run, "served" if is_fleet else "shared")
    parts += _outcomes(connection, run) if is_fleet else _why(connection, run)
    parts.sort(key=lambda part: isinstance(part, Note))
    return [
        Section(f"Who {'is served' if is_fleet else 'shares'}, and what it asks of them", parts)
    ]


def closing_section(run: Run, matcher: Matcher) -> Section:
    declared = matcher.parameters.declared()
    parameters = [
        {
            "Option": f"--{name.replace('_', '-')}",
            "Value": ", ".join(typed) if isinstance(typed, list) else typed,
            "Meaning": declared[name].about if name in declared else "",
        }
        for name, typed in sorted(run.parameters.items())
        if typed
    ]
    figures = [{"Figure": name, "Value": each} for name, each in figures_of(run.summary).items()]
    return Section(
        "How this run was made",
        [Table("Parameters", parameters), Table("All figures", figures)],
    )


def _effect(saved_km: float) -> str:
    return f"{'adds' if saved_km < 0 else 'saves'} {abs(saved_km):,.1f} km"


def _costs(connection: Connection, run: Run, whose: Literal["served", "shared"]) -> list[Part]:
    is_shared = whose == "shared"
    costs = columns(
        connection,
        "SELECT delay_s, coalesce(wait_s, %s) AS wait_s, walk_m FROM ridedb.matches"
        f" WHERE run_id = %s AND {'shared' if is_shared else 'ride_id IS NOT NULL'}",
        [0 if is_shared else np.nan, run.id],
    )
    if not len(costs["walk_m"]):
        return [Note("No trip shares, so nobody is delayed or walks for it.")] if is_shared else []
    walks_m, counted = costs["walk_m"][costs["walk_m"] > 0].tolist(), f"{whose} trips"
    return [
        _spread("Delay", costs["delay_s"], counted) or Note("Nobody is delayed."),
        *filter(None, [_spread("Wait", costs["wait_s"], counted)]),
        Histogram("Walk", walks_m, "m", f"{counted} with a walk")
        if walks_m
        else Note(f"Nobody walks to or from a {'shared ' * is_shared}ride."),
    ]


def _spread(title: str, seconds: Floats, counted: str) -> Histogram | None:
    seconds = seconds[~np.isnan(seconds)].round(1)  # or errors would show as early arrivals
    is_long = abs(seconds).max(initial=0) > _LONGEST_IN_SECONDS
    values, unit = (seconds / 60, "min") if is_long else (seconds, "s")
    return Histogram(title, values.tolist(), unit, counted) if values.any() else None


def _by_time(connection: Connection, run: Run) -> list[Part]:
    """Departures by the hour, or by ten minutes where all lie close together."""
    title, moment = "Trips by time of departure", "depart_at"
    if has_fleet(run.summary):  # a refused trip has no other time
        title = "Trips by the time asked for"
        moment = "(depart_at - make_interval(secs => coalesce(wait_s, 0) - 0.001))"
    trips = columns(
        connection,
        f"SELECT floor(extract(epoch FROM {moment}::time) / 60)::int AS minute, shared,"
        " reason IS NOT DISTINCT FROM %s AS refused"
        " FROM ridedb.matches WHERE run_id = %s AND depart_at IS NOT NULL",
        [Reason.NO_VEHICLE.value, run.id],
    )
    if not len(minutes := trips["minute"]):
        return []
    step = 10 if np.ptp(minutes) < _SHORT_SPAN_MINUTES else 60
    first, slots = minutes.min() // step, minutes // step - minutes.min() // step
    kinds = {"shared": trips["shared"], "alone": ~trips["shared"] & ~trips["refused"]}
    if trips["refused"].any():
        kinds["refused"] = trips["refused"]
    series = {
        name: np.bincount(slots[chosen], minlength=slots.max() + 1).tolist()
        for name, chosen in kinds.items()
    }
    starts = (first + np.arange(slots.max() + 1)) * step
    labels = ["{:02}:{:02}".format(*divmod(start, 60)) for start in starts.tolist()]
    return [Bars(title, labels, series, upright=True, stacked=True)]


def _outcomes(connection: Connection, run: Run) -> list[Part]:
    counted = rows(
        connection,
        "SELECT reason, count(*) AS trips FROM ridedb.matches WHERE run_id = %s"
        " GROUP BY reason ORDER BY bool_or(ride_id IS NULL), reason NULLS FIRST",
        [run.id],
    )
    labels = [_OUTCOMES.get(row.reason) or reason_label(row.reason, run) for row in counted]
    return [Bars("What becomes of the trips", labels, {"trips": [row.trips for row in counted]})]


def _why(connection: Connection, run: Run) -> list[Part]:
    counted = rows(
        connection,
        "SELECT reason, count(*) AS trips FROM ridedb.matches WHERE run_id = %s AND NOT shared"
        " GROUP BY reason ORDER BY trips DESC, reason",
        [run.id],
    )
    if not counted:
        return [Note("No trip is left alone.")]
    labels = [reason_label(row.reason, run) for row in counted]
    return [Bars("Why trips stayed alone", labels, {"trips": [row.trips for row in counted]})]
