"""The options of `match schedules`."""

from ridedb.matchers.alternatives import AlternativeParameters
from ridedb.options import quantities
from ridedb.options.declarations import option, optional, written_as
from ridedb.results.parameters import SearchParameters, sample_option


@written_as("MODE,...")
def _modes(text: str) -> list[str] | None:
    modes = [mode.strip().lower() for mode in text.split(",")]
    if not all(modes):
        raise ValueError(f"'{text}' is not a list of modes. Write it like car,taxi,train or all.")
    return None if "all" in modes else modes


class Parameters(AlternativeParameters, SearchParameters):
    max_detour_share = option("30%", quantities.share, "How much longer a trip may take.")
    split_after_s = option(
        "1h", quantities.duration_s, "A longer stay at a fixed place cuts the day into chains."
    )
    max_chain_time_s = option(
        "3h", quantities.duration_s, "Detours may not take a chain's driving past this."
    )
    objective = option(
        "pairs", quantities.choice("pairs", "distance"), "The most pairs, or the least distance."
    )
    min_saving_m = optional(
        quantities.signed_distance_m, "Allow only pairs that save this much driving, such as 0m."
    )
    modes = option("car,taxi", _modes, "The modes whose trips pair and count, or all.")
    sample = sample_option("people")
