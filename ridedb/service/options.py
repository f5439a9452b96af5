"""The options of `serve`."""

from typing import TYPE_CHECKING, Any

from ridedb.options import quantities
from ridedb.options.declarations import Option, Options, option, optional, required, written_as

if TYPE_CHECKING:
    from ridedb.results.matcher import Matcher


@written_as("SERVICE")
def _service_name(text: str) -> str:
    if not 0 < len(text) <= 200 or text != text.strip() or not text.isprintable():
        raise ValueError("Give up to 200 printable characters, with no space at either end.")
    return text


class WorkerOptions(Options):
    name = required(_service_name, "The service, as ridedb.requests names it.")
    max_snap_m = option("500m", quantities.distance_m, "How far a point may lie from a stop node.")
    stop_after_s = optional(quantities.duration_s, "Stop after serving or standing by this long.")
    until = optional(
        quantities.choice("answered", "ended"),
        "Stop once every request is answered, or once every one has ended.",
    )


class StoreOptions(Options):
    date = optional(quantities.day, "Store the requests that depart on this day. Default: today.")


def serve_options(matcher: "Matcher") -> type[WorkerOptions]:
    """The worker's own, and those of the matcher that make sense on the real clock."""
    assert matcher.service
    left_out = {*WorkerOptions.declared(), *matcher.service.left_out}
    own: dict[str, Option[Any]] = {
        name: each for name, each in matcher.parameters.declared().items() if name not in left_out
    }
    return type(f"Serve{matcher.name.title()}Options", (WorkerOptions,), own)


def matchers_part(matcher: "Matcher", options: WorkerOptions) -> dict[str, Any]:
    """What was given, of the options that the matcher declares."""
    declared = matcher.parameters.declared()
    return {name: typed for name, typed in options.given.items() if name in declared}
