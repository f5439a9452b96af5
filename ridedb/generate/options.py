"""The options of the generators."""

from ridedb.errors import UsageError
from ridedb.options import Options, option, switch
from ridedb.quantities import count, distance_m, point

_SMALLEST_TOWN_M, _LARGEST_TOWN_M = 2_000, 30_000


class TownOptions(Options):
    size_m = option("5km", distance_m, "How far it is across the built-up area.")
    centre = option("-3.7,52.25", point, "Where its centre lies, as lon,lat.")
    seed = option("0", count(0), "Another number gives another town.")
    replace = switch("Overwrite the file if it exists.")

    def check(self) -> None:
        if not _SMALLEST_TOWN_M <= self.size_m <= _LARGEST_TOWN_M:
            raise UsageError("--size is out of range.", "Give a size from 2km to 30km.")
        if abs(self.centre.lat) > 80 or abs(self.centre.lon) > 178:
            raise UsageError(
                "--centre is too near a pole or the date line.",
                "Keep within 80 degrees of latitude and 178 of longitude.",
            )
