"""The option that says how fast cars drive."""

from ridedb.options import quantities
from ridedb.options.declarations import Options, option, written_as

HOURLY = "hourly"


@written_as("PERCENT|observed|hourly", "observed", HOURLY)
def _congestion(text: str) -> float | None:
    """None for observed. Hourly speeds are taken in full."""
    if (word := text.strip().lower()) in ("observed", HOURLY):
        return 1.0 if word == HOURLY else None
    try:
        speed_share = quantities.share_of_whole(text)
    except ValueError:
        speed_share = 0
    if speed_share < 0.01:
        raise ValueError(
            f"'{text}' is not understood. Write a share from 1% to 100%, observed or hourly."
        )
    return speed_share


class Congestion(Options):
    congestion_share = option(
        "100%",
        _congestion,
        "Cars drive at this share of free-flow speed, or as recorded times show: observed."
        " If it is not given and speeds are loaded, they apply: hourly.",
    )

    @property
    def is_hourly(self) -> bool:
        return str(self.typed["congestion"]).strip().lower() == HOURLY


def traffic(congestion: object) -> str:
    """What times were worked out for, from --congestion as a run records it."""
    text = str(congestion or "100%").strip().lower()
    if text in ("observed", HOURLY):
        return text
    share = quantities.share_of_whole(text)
    return "free-flow" if share == 1 else f"{share * 100:.4g}% of free-flow speed"


def free_flow_note(of_traffic: str) -> str:
    """To go beside shown times; empty if they allow for traffic."""
    note = "Driving times are free-flow: they assume empty streets."
    return note if of_traffic == "free-flow" else ""
