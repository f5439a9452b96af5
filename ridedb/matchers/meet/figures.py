"""The paper's statistics, from the parties of a run."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from ridedb.matchers.meet.find import Json
from ridedb.matchers.meet.stored import visits


def party_figures(parties: Sequence[Json], vote: str) -> dict[str, float | None]:
    points = [party["point"] for party in parties if "point" in party]
    passengers = [passenger for point in points for passenger in point["passengers"]]
    return {
        "parties": len(parties),
        "success_rate": len(points) / len(parties),
        "points_used": len({visit["name"] for point in points for visit in visits(point)}),
        "mean_detour_s": _mean(point["detour_s"] for point in points),
        "mean_travel_s": _mean(passenger["travel_s"] for passenger in passengers),
        "mean_wait_s": _mean(passenger["wait_s"] for passenger in passengers),
        **vote_figures(parties, vote),
    }


def vote_figures(parties: Sequence[Json], vote: str) -> dict[str, float | None]:
    """How often the votes choose the same points, and what each costs where they do not."""
    keys = ("point", "other_vote") if vote == "range" else ("other_vote", "point")
    pairs = [[party[key] for key in keys] for party in parties if "point" in party]
    differing = [(ranged, fair) for ranged, fair in pairs if _names(ranged) != _names(fair)]
    return {
        "votes_agree_share": 1 - len(differing) / len(pairs) if pairs else None,
        "minimax_adds_s": _mean(fair["total_s"] - ranged["total_s"] for ranged, fair in differing),
        "worst_by_range_s": _mean(ranged["worst_s"] for ranged, _ in differing),
        "worst_by_minimax_s": _mean(fair["worst_s"] for _, fair in differing),
    }


def _names(point: Json) -> list[str]:
    return [visit["name"] for visit in visits(point)]


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None
