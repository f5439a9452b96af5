"""Running HiGHS within a budget, and reading what it really proved."""

import math
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from ridedb.arrays import Floats
from ridedb.errors import RidedbError
from ridedb.solvers.budget import Budget

_LISTEN_EVERY_S = 0.05
_Status = highspy.HighsModelStatus
_STOPPED_IN_GOOD_ORDER = (
    _Status.kOptimal,
    _Status.kModelEmpty,
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kSolutionLimit,
    _Status.kObjectiveBound,
    _Status.kObjectiveTarget,
)


class Solved(NamedTuple):
    values: Floats | None  # None if no solution was found in time
    bound: float | None  # no solution is cheaper


def new_model() -> highspy.Highs:
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 1)
    return model


def run(model: highspy.Highs, budget: Budget) -> highspy.HighsModelStatus:
    """Solve in a thread, so that Ctrl-C is heard at once."""
    # The limit is on the model's time over all its runs.
    model.setOptionValue("time_limit", model.getRunTime() + min(budget.left_s, 1e9))
    model.HandleUserInterrupt = True
    crashes: list[Exception] = []

    def solve() -> None:
        try:
            model.run()
        except Exception as error:
            crashes.append(error)

    solving = threading.Thread(target=solve, daemon=True)
    solving.start()
    try:
        while solving.is_alive():
            solving.join(_LISTEN_EVERY_S)
            if budget.is_stopped:
                model.cancelSolve()
    except BaseException:
        model.cancelSolve()
        solving.join(2)
        raise
    finally:
        model.HandleUserInterrupt = False
    if crashes:
        raise _failed(str(crashes[0])) from crashes[0]
    return model.getModelStatus()


def _failed(why: str) -> RidedbError:
    return RidedbError(
        f"The solver HiGHS failed: {why}.",
        "Nothing was stored. Try again with tighter limits or a --sample.",
    )


def minimise_integers(model: highspy.Highs, budget: Budget, start: Floats | None) -> Solved:
    """Search an integer programme that has a solution, from that one if it is given."""
    model.setOptionValue("mip_rel_gap", budget.gap)
    if start is not None:
        model.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    status = run(model, budget)
    if status not in _STOPPED_IN_GOOD_ORDER:
        raise _failed(model.modelStatusToString(status))
    info = model.getInfo()
    is_found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return Solved(
        np.array(model.getSolution().col_value) if is_found else None,
        info.mip_dual_bound if info.valid and math.isfinite(info.mip_dual_bound) else None,
    )


def minimise_programme(problem: Any, budget: Budget, start: Mapping[Any, float]) -> float | None:
    """Solve a PuLP programme, leave the best values in its variables, and return the bound.

    PuLP's own `solve` hands HiGHS no start and calls a plan optimal when time has run out, so it
    only builds the model here. Variables missing from `start` start at 0, and the objective's
    constant counts in the bound and the gap.
    """
    import pulp

    problem.solverModel = model = new_model()
    pulp.HiGHS(msg=False).buildSolverModel(problem)
    model.changeObjectiveOffset(problem.objective.constant)
    # With a good start, these three took more time than they saved: 42 s against 25 s on 714 days.
    model.setOptionValue("presolve", "off")
    model.setOptionValue("mip_allow_restart", False)
    model.setOptionValue("mip_detect_symmetry", False)
    variables = problem.variables()
    initial = np.array([start.get(variable, 0.0) for variable in variables])
    solved = minimise_integers(model, budget, initial)
    values = initial if solved.values is None else solved.values
    for variable, value in zip(variables, values.tolist(), strict=True):
        variable.varValue = value
    return solved.bound
