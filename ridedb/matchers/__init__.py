"""The matchers, a package each. None imports another."""

from ridedb.matchers.fleet import Fleet
from ridedb.matchers.groups import Groups
from ridedb.matchers.hub import Hub
from ridedb.matchers.meet import Meet
from ridedb.matchers.offers import Offers
from ridedb.matchers.schedules import Schedules
from ridedb.matchers.trips import Trips
from ridedb.results.matcher import Matcher

_ALL: tuple[Matcher, ...] = (Schedules(), Hub(), Offers(), Groups(), Meet(), Trips(), Fleet())

MATCHERS = {matcher.name: matcher for matcher in _ALL}
