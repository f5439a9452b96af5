"""One fixed group's plan: the least driving, and then the most even turns at the wheel.

A turn is a ride driven with passengers. The sum of their squares over people is least where they
are most even, so a person's kth turn costs 2k - 1.
"""

import highspy
import numpy as np

from ridedb.formats.arrays import Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.carpools.model import Tours
from ridedb.solvers.highs import minimise_integers
from ridedb.solvers.partition.exact import programme_of
from ridedb.solvers.partition.groups import TIED
from ridedb.solvers.rides.model import Rides


def fairest_plan(rides: Rides, tours: Tours, person: Ints) -> Rides:
    """The first rides are the trips alone."""
    count, size = len(person), len(rides.costs)
    if size == count:
        return rides
    every = np.arange(size, dtype=np.int32)
    model = programme_of(tours.columns(rides), count + len(tours.links[0]))
    model.setOptionValue("mip_abs_gap", TIED)
    cheapest = minimise_integers(model, Budget(), np.where(every < count, 1.0, 0.0)).values
    assert cheapest is not None, "Everyone alone is a plan."
    is_taken = cheapest > 0.5
    driver = np.where(every < count, -1, person[rides.trips[:, 0]])
    if len(drivers := np.unique(driver[count:])) < 2:
        return rides.only(is_taken)

    least = rides.costs[is_taken].sum()
    model.addRow(-highspy.kHighsInf, least + 10 * TIED, size, every, rides.costs)
    model.changeColsCost(size, every, np.zeros(size))
    for each in drivers.tolist():
        first, most = model.getNumCol(), int((person == each).sum())
        for turn in range(most):
            model.addCol(2 * turn + 1, 0, 1, 0, every[:0], np.empty(0))
        row = np.append(every[driver == each], first + np.arange(most)).astype(np.int32)
        model.addRow(-highspy.kHighsInf, 0, len(row), row, np.where(row < size, 1.0, -1.0))
    fairest = minimise_integers(model, Budget(), None).values
    is_fairer = is_taken if fairest is None else fairest[:size] > 0.5
    return rides.only(is_fairer if rides.costs[is_fairer].sum() <= least + 100 * TIED else is_taken)
