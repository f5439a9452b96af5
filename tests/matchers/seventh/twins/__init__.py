"""A matcher for tests: two trips with the same ends share, if one can wait for the other."""

from ridedb.options import option
from ridedb.quantities import duration_s
from ridedb.results.matcher import Matcher
from ridedb.results.parameters import RunParameters


class Parameters(RunParameters):
    max_wait_s = option("2min", duration_s, "How long a trip waits for its twin.")


MATCHER = Matcher(
    package=__name__,
    about="Pair trips that have the same ends.",
    example="match twins morning --max-wait 5min",
    parameters=Parameters,
    set_kind="trips",
)
