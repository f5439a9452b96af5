from types import SimpleNamespace

import highspy
import numpy as np

from ridedb.solvers import highs

A_MINUTE = SimpleNamespace(left_s=60.0, gap=0.0, is_stopped=False)


def test_only_a_linear_programme_has_its_earlier_runs_counted_against_its_time_limit():
    model = highs.new_model()
    model.addVar(0.5, 3)
    model.changeColCost(0, 1)
    highs.run(model, A_MINUTE)
    spent_s = model.getRunTime()

    highs.run(model, A_MINUTE)
    assert model.getOptions().time_limit == 60 + spent_s > 60

    model.changeColIntegrality(0, highspy.HighsVarType.kInteger)
    values, bound = highs.minimise_integers(model, A_MINUTE, np.array([2.0]))
    assert (model.getOptions().time_limit, values.tolist(), bound) == (60, [1], 1)
