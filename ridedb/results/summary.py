"""A run's figures, always added up from what was stored."""

from collections.abc import Mapping
from typing import Any

from ridedb.db.queries import Connection, records
from ridedb.results.parameters import RunParameters

COMMON_KEYS = (
    *("run", "matcher", "trips", "shared_trips", "rides", "solo_km", "driven_km", "saved_km"),
    *("saved_by_moving_km", "solo_hours", "driven_hours", "saved_fuel_l", "saved_co2_kg"),
    *("optimal", "gap", "seconds", "traffic", "served_trips", "mean_wait_s", "mean_delay_s"),
)
# These are told in the top line, and not listed among the figures.
WORDED_KEYS = ("sample", "leaves_out", "notes")


def totals(connection: Connection, run_id: int, parameters: RunParameters) -> dict[str, float]:
    (figures,) = records(connection, "SELECT * FROM ridedb_internal.run_totals(%s)", [run_id])
    fuel_l = figures["saved_km"] / parameters.fuel_km_per_l
    return {**figures, "saved_fuel_l": fuel_l, "saved_co2_kg": fuel_l * parameters.co2_kg_per_l}


def in_order(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A stored summary with the common keys first; jsonb keeps no order."""
    return {key: summary[key] for key in (*COMMON_KEYS, *sorted(summary)) if key in summary}


def has_fleet(summary: Mapping[str, Any]) -> bool:
    """Its vehicles are counted and have stops of their own, and it may refuse trips."""
    return "used_vehicles" in summary


def headline(summary: Mapping[str, Any]) -> str:
    """What was saved, in a sentence or two."""
    if has_fleet(summary):
        said = [_service(summary)]
    else:
        said = [_carpool(summary) if "avoided_km" in summary else _saving(summary)]
    if (more := summary.get("fixed_groups_cost_share")) is not None:
        said.append(f"Fixed groups cost {more:.1%} more than the best plan found without them.")
    elif "fixed_groups_cost_share" in summary:
        said.append("To tell what fixed groups cost takes a longer --time-limit.")
    if sample := summary.get("sample"):
        said.append(f"This is a random sample: {sample_words(sample)}.")
    return " ".join(said)


def sample_words(sample: Mapping[str, Any]) -> str:
    whole = "" if sample["of"] is None else f" of {sample['of']:,}"
    return f"{sample['size']:,}{whole} {sample['unit']}"


def small_print(summary: Mapping[str, Any]) -> list[str]:
    """The sentences that go wherever the headline goes."""
    left_out = "; ".join(summary.get("leaves_out", ()))
    return [*summary.get("notes", ()), *[f"Left out: {left_out}."] * bool(left_out)]


def figures_of(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {key: figure for key, figure in summary.items() if key not in WORDED_KEYS}


def _service(summary: Mapping[str, Any]) -> str:
    """A fleet is asked first whom it serves. It can add driving though nobody shares."""
    trips, served, refused = (summary[key] for key in ("trips", "served_trips", "refused_trips"))
    used, vehicles = summary["used_vehicles"], summary["vehicles"]
    if not served:
        return f"The fleet serves none of the {trips:,} trips."
    fleet = f"{used:,} vehicle{'s' * (used != 1)}"
    if used < vehicles:
        fleet = f"{used:,} of {vehicles:,} vehicles"
    s = "s" * (used == 1)
    saved_km, solo_km = summary["saved_km"], summary["solo_km"]
    share = f" ({abs(saved_km) / solo_km:.1%})" if solo_km else ""
    shared = f"{summary['shared_trips']:,} share" if summary["shared_trips"] else "none shares"
    moving = " and changes of place" * bool(summary["saved_by_moving_km"])
    return (
        f"{fleet} serve{s} {served:,} of {trips:,} trips, of which {shared} a ride"
        + f", and refuse{s} {refused:,}" * bool(refused)
        + f". With empty drives{moving} counted, that {'saves' if saved_km >= 0 else 'adds'}"
        f" {abs(saved_km):,.1f} km of driving{share}."
    )


def _carpool(summary: Mapping[str, Any]) -> str:
    """Only driving that would have happened can be avoided."""
    trips, shared, avoided_km = summary["trips"], summary["shared_trips"], summary["avoided_km"]
    without = f"People left without a ride: {summary['people_without_ride']:,}."
    if not shared:
        return f"{_saving(summary)} {without}"
    cause = "which with their changes of place" if summary["saved_by_moving_km"] else "which"
    return (
        f"{shared:,} of {trips:,} trips share a ride, {cause}"
        f" {'avoids' if avoided_km >= 0 else 'adds'} {abs(avoided_km):,.1f} km of driving."
        f" Times a car stays at home: {summary['cars_off_road']:,}."
        f" Parking spaces freed: {summary['parking_spaces_freed']:,}. {without}"
    )


def _saving(summary: Mapping[str, Any]) -> str:
    trips, shared = summary["trips"], summary["shared_trips"]
    if not shared:
        return f"None of the {trips:,} trips shares a ride."
    saved_km, solo_km = summary["saved_km"], summary["solo_km"]
    verb = "saves" if saved_km >= 0 else "adds"
    if summary.get("savings_are_upper_bound"):
        verb += " at most"
    share = f" ({abs(saved_km) / solo_km:.1%})" if solo_km else ""
    # A nearer shop is not sharing, so sharing alone is not credited with it.
    cause = "which with their changes of place" if summary["saved_by_moving_km"] else "which"
    return (
        f"{shared:,} of {trips:,} trips share a ride, {cause} {verb} {abs(saved_km):,.1f} km"
        f" of driving{share}."
    )
