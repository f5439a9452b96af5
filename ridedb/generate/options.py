"""The options of the generators."""

from ridedb.errors import UsageError
from ridedb.load.options import SetOptions, set_name
from ridedb.options import Options, option, optional, switch
from ridedb.quantities import count, day, distance_m, duration_s, point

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


class GenerateSchedulesOptions(SetOptions):
    people = option("500", count(1, 1_000_000), "How many people.")
    name = optional(set_name, "The set's name. Default: days, or SET-PEOPLE with --from.")
    date = optional(day, "The day that they fall on. Default: today, or the sample's with --from.")
    seed = option("0", count(0), "Another number gives other days.")
    from_ = optional(str, "A set of schedules to copy, each day as often as its weight says.")
    scatter_m = option("500m", distance_m, "With --from: how far a point without a zone moves.")
    jitter_s = option("5min", duration_s, "With --from: how far a time or a stay's length moves.")
    add_places = switch("Add the set's destinations as places, for activities that have none.")

    @property
    def set_name(self) -> str:
        return self.name or (f"{self.from_}-{self.people}" if self.from_ else "days")

    def check(self) -> None:
        if self.from_ == self.set_name:
            raise UsageError("A sample cannot be replaced by its copies.", "Choose another --name.")
