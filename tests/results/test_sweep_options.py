import pytest

from ridedb.messages.errors import UsageError
from ridedb.options import quantities
from ridedb.options.declarations import option, optional, repeated, required
from ridedb.results.parameters import RunParameters
from ridedb.results.sweep_options import SweepOptions, settings_of
from tests.support.matchers import Bare


class Parameters(RunParameters):
    hub = required(quantities.point, "")
    max_walk_m = option("500m", quantities.distance_m, "")
    min_saving_m = optional(quantities.signed_distance_m, "")
    modes = option("car", lambda text: text.split(","), "")
    weights = option("delay=1,walk=1", lambda t: dict(p.split("=") for p in t.split(",")), "")
    delay = repeated(str, "")


MATCHER = Bare(name="any", parameters=Parameters, set_kind="trips")


def settings(*vary, **given):
    return settings_of(MATCHER, {"hub": "8,49", **given}, SweepOptions(vary=list(vary)))


@pytest.mark.parametrize(
    ("vary", "name", "values"),
    [
        ("max-walk=100m, 1km", "max_walk", [100, 1000]),
        ("--max_walk=1,5km;2km;", "max_walk", [1500, 2000]),
        ("min-saving=off,0m", "min_saving", [None, 0]),
        ("no-filter=no,yes", "no_filter", [False, True]),
        ("sample-size=20,50", "sample", [20, 50]),
        ("hub=-73.8,40.7,-73.9,40.6", "hub", [(-73.8, 40.7), (-73.9, 40.6)]),
        ("modes=car,taxi", "modes", [["car"], ["taxi"]]),
        ("modes=car;car,taxi", "modes", [["car"], ["car", "taxi"]]),
        (
            "weights=delay=1,walk=2,delay=3",
            "weights",
            [{"delay": "1", "walk": "2"}, {"delay": "3"}],
        ),
        ("weights.delay=0,2", "weights", [{"delay": each, "walk": "1"} for each in "02"]),
        ("delay.North Gate=1min,2min", "delay", [("North Gate=1min",), ("North Gate=2min",)]),
    ],
)
def test_values_are_told_apart(vary, name, values):
    assert [each.parameters.values[name] for each in settings(vary)] == values


def test_a_grid_changes_its_first_option_fastest_and_keeps_the_other_options():
    found = settings("weights.delay=0,2", "weights.walk=3", "weights.walk=4", weights="ride=9")

    assert [each.parameters.weights for each in found] == [
        {"ride": "9", "delay": delay, "walk": walk} for walk in "34" for delay in "02"
    ]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "--vary is missing"),
        (["max-walk"], "not understood"),
        (["max-wlk=1m"], "The nearest are 'max-walk'"),
        (["max-walk=100m,200"], "'200' has no unit"),
        (["max-walk=100,200m"], "'100' has no unit"),
        (["max-walk=1,2km,3,4km,5km"], "'1' has no unit"),
        (["max-walk=1,2km"], "'1' has no unit"),
        (["max-walk=1m,,2m"], "empty value"),
        (["max-walk=1m,1m"], "twice"),
        (["max-walk.delay=1,2"], "has no parts"),
        (["hub=8,49,9"], "'9' is not understood"),
    ],
)
def test_a_bad_value_is_refused_before_any_run(vary, message):
    with pytest.raises(UsageError, match=message):
        settings(*vary)
