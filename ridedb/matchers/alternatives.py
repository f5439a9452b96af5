"""The options that say which other places a flexible activity may move to."""

from ridedb.options import quantities
from ridedb.options.declarations import Option, Options, option

KINDS = ("none", "all", "nearest", "popular", "liked", "preferred", "similar", "random")


def alternatives_option(default: str) -> Option[str]:
    about = f"Which other places a flexible activity may move to: {', '.join(KINDS)}."
    return option(default, quantities.choice(*KINDS), about)


class AlternativeParameters(Options):
    alternatives = alternatives_option("nearest")
    max_places = option("5", quantities.count(), "How many other places the ranked kinds allow.")

    def alternatives_arguments(self) -> list[object]:
        """What ridedb_internal.alternative_places takes after the wishes."""
        return [self.alternatives, self.max_places, self.values["seed"]]
