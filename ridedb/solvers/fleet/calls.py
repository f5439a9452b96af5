"""What vehicles have done, call by call."""

import numpy as np

from ridedb.solvers.fleet.model import record

# A turn is any other call: where a car changed course, or came to rest without a stop to make.
START, PICKUP, DROPOFF, TURN, END = range(5)

CALL = record(
    vehicle=np.int32,
    kind=np.int32,
    trip=np.int64,  # NOBODY but at a pick-up or drop-off
    node=np.int32,
    aboard=np.int32,  # people, after it
    left_s=float,  # when the car set out for it
    arrive_s=float,
    begin_s=float,
    stand_s=float,  # real seconds; the moments are readings of the clock
)
