"""Whole days with flexible places, after Wang, Kutadinata and Winter (2016)."""

from ridedb.matchers.schedules.parameters import Parameters
from ridedb.results.matcher import Matcher

MATCHER = Matcher(
    package=__name__,
    about="Pair trips across people's days, moving flexible activities where that makes a pair.",
    example="match schedules diaries --alternatives nearest --max-detour 30%",
    parameters=Parameters,
    set_kind="schedules",
    sweep_figure="pairs",
)
