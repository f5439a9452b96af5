"""Running HiGHS within a budget, and reading what it really proved."""

import math
import threading
from typing import Any, NamedTuple

import highspy
import numpy as np

from ridedb.formats.arrays import Floats
from ridedb.messages.errors import RidedbError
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
    """Solve a linear programme, whose time limit HiGHS holds against all of the model's runs."""
    return _run(model, budget, model.getRunTime())


def _run(model: highspy.Highs, budget: Budget, clock_s: float) -> highspy.HighsModelStatus:
    """Solve in a thread, so that Ctrl-C is heard at once."""
    model.setOptionValue("time_limit", clock_s + min(budget.left_s, 1e9))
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
    # Unlike a linear programme, each search has a clock of its own.
    status = _run(model, budget, 0.0)
    if status not in _STOPPED_IN_GOOD_ORDER:
        raise _failed(model.modelStatusToString(status))
    info = model.getInfo()
    is_found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return Solved(
        np.array(model.getSolution().col_value) if is_found else None,
        info.mip_dual_bound if info.valid and math.isfinite(info.mip_dual_bound) else None,
    )


def relaxation_of(problem: Any) -> highspy.Highs:
    """A PuLP programme with all its variables continuous. Each gets its column as `index`.

    PuLP's own `solve` hands HiGHS no start and calls a plan optimal when time has run out, so it
    only builds the model here. It leaves out the objective's constant.
    """
    import pulp

    problem.solverModel = model = new_model()
    pulp.HiGHS(msg=False, mip=False).buildSolverModel(problem)
    model.changeObjectiveOffset(problem.objective.constant)
    return model
