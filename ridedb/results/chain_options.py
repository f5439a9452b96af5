"""The options of `ridedb chain`, apart from its solver so that `--help` loads none."""

from ridedb.options import quantities
from ridedb.options.declarations import Options, option


class ChainOptions(Options):
    max_gap_s = option(
        "30min",
        quantities.duration_s,
        "The longest from one ride's end to the next one's start, the empty drive included.",
    )
