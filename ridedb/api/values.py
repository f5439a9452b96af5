"""The types that arguments take. Each includes the text that the command line takes."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame
from shapely import Point

Numbers: TypeAlias = Sequence[float] | NDArray[np.floating]

Count: TypeAlias = int | np.integer | str
Duration: TypeAlias = timedelta | str
Day: TypeAlias = date | str
TimeOfDay: TypeAlias = time | timedelta | str
Moment: TypeAlias = datetime | TimeOfDay
Location: TypeAlias = Point | Numbers | str  # longitude, then latitude
Bounds: TypeAlias = Numbers | str  # west, south, east, north
File: TypeAlias = Path | str
Source: TypeAlias = File | DataFrame
