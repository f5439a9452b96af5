"""The options of `match groups`."""

from ridedb.options import quantities
from ridedb.options.declarations import option, optional, written_as
from ridedb.results.parameters import SearchParameters

METHODS = ("auto", "exact", "grouped", "nearest-place", "solo")


@written_as("CATEGORY")
def _category(text: str) -> str:
    if not text.strip():
        raise ValueError("It needs a category of places, like parking.")
    return text.strip().lower()


class Parameters(SearchParameters):
    method = option("auto", quantities.choice(*METHODS), f"How to search: {', '.join(METHODS)}.")
    seats = option("4", quantities.count(1, 100), "People in a car, the driver included.")
    max_detour_share = option(
        "50%", quantities.share, "How much further anyone may go than to their nearest place."
    )
    max_shift_s = option(
        "15min", quantities.duration_s, "How far apart the departures of a party may lie."
    )
    meet_at = optional(_category, "Meet only at places of this category, such as parking.")
    group_size = option("8", quantities.count(), "With --method grouped: the people in a group.")
    sample_places = optional(
        quantities.count(), "Use only a random sample of this many of each activity's places."
    )
