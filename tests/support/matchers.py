"""A base for the matchers that tests make up."""

from ridedb.results.matcher import Matcher
from ridedb.results.parameters import RunParameters


class Bare(Matcher):
    """Has no parts but those that a subclass gives it. Keywords set its attributes."""

    name = "bare"
    about = example = ""
    parameters = RunParameters
    set_kind = plan = checks = near_miss = demo = None

    def __init__(self, **attributes):
        vars(self).update(attributes)
