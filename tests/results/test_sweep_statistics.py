import pytest

from ridedb.results.sweep_statistics import Trials, compare
from tests.support.matchers import Bare

MATCHER = Bare(sweep_figure="km", method_options=("method",))


def trials(figures, optimal=False, **setting):
    return Trials(setting, [{"run": 1, "km": each, "optimal": optimal} for each in figures])


def test_the_paired_test_gives_the_result_of_students_sleep_data():
    first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
    second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]

    base, other = compare(MATCHER, "km", [trials(first, drug="1"), trials(second, drug="2")])

    assert (base.mean, base.deviation) == pytest.approx((0.75, 1.789), abs=1e-3)
    assert (base.difference, base.t, base.p, base.ratio_to_optimum) == (None,) * 4
    assert (other.difference, other.t, other.p) == pytest.approx((1.58, 4.0621, 0.002833), 1e-3)


def test_in_a_grid_each_setting_is_compared_with_its_own_first_value_and_optimum():
    results = compare(
        MATCHER,
        "km",
        [
            trials([12, 30], method="quick", size="5"),
            trials([10, 20], optimal=True, method="exact", size="5"),
            trials([100, 200], method="quick", size="50"),
            trials([90, 170], method="exact", size="50"),
        ],
    )

    assert [each.difference for each in results] == [None, -6, None, -20]
    assert [each.ratio_to_optimum for each in results] == [pytest.approx(1.35), 1, None, None]
    assert [each.proven for each in results] == [0, 2, 0, 0]


def test_missing_figures_are_left_out_and_a_constant_gain_has_no_test():
    everything = [trials([0.1, None, 0.7], x="1"), trials([0.1 + 0.2, 5, 0.7 + 0.2], x="2")]

    base, other = compare(MATCHER, "km", everything)

    assert base.mean == pytest.approx(0.4)
    assert other.difference == pytest.approx(0.2)
    assert (other.t, other.p) == (None, None)
