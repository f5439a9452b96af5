"""The options of the generators."""

from ridedb.load.options import SetOptions, set_name
from ridedb.messages.errors import UsageError
from ridedb.options.declarations import (
    Options,
    any_text,
    option,
    optional,
    repeated,
    switch,
    written_as,
)
from ridedb.options.quantities import (
    TOLERANCE,
    above_zero,
    count,
    day,
    distance_m,
    duration_s,
    point,
    share_of_whole,
    time_of_day_s,
)

_SMALLEST_TOWN_M, _LARGEST_TOWN_M = 2_000, 30_000


class TownOptions(Options):
    size_m = option("5km", distance_m, "How far it is across the built-up area.")
    centre = option("-3.7,52.25", point, "Where its centre lies.")
    seed = option("0", count(0), "Another number gives another town.")
    replace = switch("Overwrite the files without asking.")

    def check(self) -> None:
        if not _SMALLEST_TOWN_M <= self.size_m <= _LARGEST_TOWN_M:
            raise UsageError("--size is out of range.", "Give a size from 2km to 30km.")
        if abs(self.centre.lat) > 80 or abs(self.centre.lon) > 178:
            raise UsageError(
                "--centre is too near a pole or the date line.",
                "Keep within 80 degrees of latitude and 178 of longitude.",
            )


class GenerateSchedulesOptions(SetOptions):
    people = option("200", count(1, 1_000_000), "How many people.")
    name = optional(set_name, "The set's name. Default: days, or SET-PEOPLE with --from.")
    date = optional(day, "The day that they fall on. Default: today, or the sample's with --from.")
    seed = option("0", count(0), "Another number gives other days.")
    from_ = optional(
        any_text("SET"), "A set of schedules to copy, each day as often as its weight says."
    )
    scatter_m = option("500m", distance_m, "With --from: how far a point without a zone moves.")
    jitter_s = option("5min", duration_s, "With --from: how far a time or a stay's length moves.")
    add_places = switch("Add the set's destinations as places, for activities that have none.")

    @property
    def set_name(self) -> str:
        return self.name or (f"{self.from_}-{self.people}" if self.from_ else "days")

    def check(self) -> None:
        if self.from_ == self.set_name:
            raise UsageError("A sample cannot be replaced by its copies.", "Choose another --name.")


class GenerateTripsOptions(SetOptions):
    trips = option("500", count(1, 1_000_000), "How many trips.")
    name = optional(set_name, "The set's name. Default: trips.")
    date = optional(day, "The day that they fall on. Default: today.")
    start_s = option("8:00", time_of_day_s, "When the first may depart; with --to-hub, arrive.")
    span_s = option("1h", duration_s, "They are spread evenly over this long.")
    length_m = option("4km", above_zero(distance_m), "About how far a trip goes, without a hub.")
    hub = optional(point, "All start here.")
    to_hub = switch("With --hub: all end there instead.")
    activity = optional(any_text("ACTIVITY"), "All want this activity, and have no destination.")
    at_places = switch("With --activity: each has one of its places as a destination.")
    in_parties_share = option("0%", share_of_whole, "The share of trips by two to four people.")
    drivers_share = optional(share_of_whole, "The share with the role driver.")
    riders_share = optional(
        share_of_whole, "The share with the role rider. Default: all but the drivers, if given."
    )
    seed = option("0", count(0), "Another number gives other trips.")

    def check(self) -> None:
        if self.hub and self.activity:
            raise UsageError("--hub and --activity exclude each other.", "Give one.")
        if self.to_hub and not self.hub:
            raise UsageError("--to-hub needs a hub.", "Add --hub LON,LAT.")
        if self.at_places and not self.activity:
            raise UsageError("--at-places needs an activity.", "Add one, like --activity eat.")
        if (self.drivers_share or 0) + (self.riders_share or 0) > 1 + TOLERANCE:
            raise UsageError("--drivers and --riders add up to more than 100%.", "Lower one.")


class GenerateCommutesOptions(SetOptions):
    people = option("80", count(1, 100_000), "How many staff.")
    name = optional(set_name, "The set's name. Default: staff.")
    work = optional(point, "Where they work. Default: a workplace amid their homes.")
    week = optional(day, "Any day of the week, Monday to Sunday. Default: this week.")
    shifts = option("1", count(1, 3), "1 is office hours; 2 and 3 start at 6:00, 14:00 and 22:00.")
    without_car_share = option("15%", share_of_whole, "The share who have no car.")
    file = optional(any_text("FILE"), "Also write the list as CSV, as `load commutes` reads it.")
    seed = option("0", count(0), "Another number gives other staff.")
    replace = switch("Overwrite a set of that name, and the file.")


@written_as("CATEGORY")
def _category(text: str) -> str:
    return " ".join(set_name(text).lower().split())


class GeneratePlacesOptions(Options):
    places = option("300", count(1, 1_000_000), "How many places.")
    category = repeated(_category, "A category to draw from. Default: a dozen everyday ones.")
    like_loaded = switch("Cluster them around the loaded places, with those places' categories.")
    scatter_m = option("400m", distance_m, "How far a place lies from its cluster's centre.")
    seed = option("0", count(0), "Another number gives other places.")
    replace = switch("Overwrite the places that were generated before.")


class GenerateOffersOptions(SetOptions):
    people = option("200", count(1, 100_000), "How many commute, there and back.")
    offers = optional(
        count(1), "So many offers, of one weekday each. Default: two a person, Mon-Fri."
    )
    name = optional(set_name, "The set's name. Default: offers.")
    seats = option("3", count(1, 1000), "Free seats in each car.")
    length_m = option("6km", above_zero(distance_m), "About how far people go.")
    from_ = optional(any_text("SET"), "A set of offers whose ends and times to copy.")
    scatter_m = option("500m", distance_m, "With --from: how far an end moves.")
    requests = optional(count(1, 1_000_000), "Also make NAME-requests: so many trips to places.")
    date = optional(day, "The first day of the requests. Default: today.")
    days = option("7", count(1, 3660), "Over how many days the requests are spread.")
    seed = option("0", count(0), "Another number gives other offers.")

    def check(self) -> None:
        if (self.offers or 0) > 14 * self.people:
            raise UsageError("A person makes at most 14 offers a week.", "Raise --people.")
