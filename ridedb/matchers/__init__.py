"""The matchers, a package each. None imports another."""

from importlib import import_module

from ridedb.results.matcher import Matcher

_NAMES = ("schedules", "hub", "offers", "groups", "meet", "trips")

MATCHERS: dict[str, Matcher] = {
    name: import_module(f"{__name__}.{name}").MATCHER for name in _NAMES
}
