"""How layers look, in QGIS and in the report alike.

A `where` or `by` is an expression that PostgreSQL and QGIS both understand. The colours are
Okabe and Ito's, or near them, which people with colour blindness can tell apart.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ridedb.results.plan import Reason
from ridedb.results.runs import Run
from ridedb.results.summary import has_fleet

BLUE, ORANGE, GREEN, RED = "#0b6bb0", "#e69f00", "#009e73", "#d5480f"
PINK, SKY, PURPLE, GREY, INK = "#cc5fa0", "#56b4e9", "#5b2a9d", "#8d97a3", "#1d2733"
BROWN, OLIVE, SLATE = "#7a4b22", "#8a9a1b", "#5d6570"
PALETTE = (RED, PURPLE, ORANGE, GREEN, PINK, SKY, INK, BLUE, BROWN, OLIVE)
PAPER = "#f7f6f2"

GROUPS = ("Rides", "Traffic", "Refused", "Left alone", "Zones", "Places and areas")
RIDES, TRAFFIC, REFUSED, ALONE, ZONES, MORE = GROUPS

# Where a reason's own name would not tell a layman enough.
_REASON_LABELS: dict[str, str] = {
    Reason.NO_PARTNER: "Nobody fits its limits",
    Reason.PARTNER_TAKEN: "Partner used elsewhere",
    Reason.NO_LENGTH: "Ends where it starts",
    Reason.NO_ROOM: "No seat to spare",
    Reason.UNWILLING: "Not willing to share",
    Reason.NO_DRIVER: "No driver takes them",
    Reason.NO_VEHICLE: "No vehicle has time and room",
}
_REBALANCE = "kind = 'rebalance'"


class Symbol(NamedTuple):
    label: str
    where: str
    colour: str
    size_mm: float  # a point's diameter, or the width of a line or an outline
    dashed: bool = False
    arrow: bool = False
    hidden: bool = False  # unticked in QGIS, and left out of the report


class Growth(NamedTuple):
    """Symbols grow with the square root of a value, to their full size at the largest."""

    by: str
    unit: str
    largest_of: str = ""  # in SQL, where styles share a scale
    least_share: float = 0.06  # of the full size

    def share(self, largest: float) -> str:
        # With only a few cars anywhere, no street should look crowded.
        scale = float(max(largest, 12))
        grown = f"sqrt(abs(coalesce({self.by}, 0)) / {scale})"
        return f"({self.least_share} + {1 - self.least_share:.2f} * {grown})"


@dataclass(frozen=True)
class Style:
    layer: str
    title: str
    group: str
    symbols: tuple[Symbol, ...]  # no row fits two; later ones are drawn over earlier ones
    visible: bool = True  # within its group
    opacity: float = 1.0
    fill_opacity: float = 0.1  # of an area, against its outline
    growth: Growth | None = None
    label: str = ""  # the column that names a shape on the map
    needs: tuple[str, ...] = ()  # the columns without which the default style takes over


def reason_label(reason: str, run: Run) -> str:
    if reason == Reason.NO_PARTNER and has_fleet(run.summary):
        return "Served alone"  # others may well fit its limits
    return _REASON_LABELS.get(reason) or reason.replace("_", " ").capitalize()


def _load(title: str, column: str, colour: str) -> Style:
    growth = Growth(column, "cars", "greatest(cars_before, cars_after)")
    symbols = (Symbol("Cars on the street", f"{column} > 0", colour, 3.0),)
    return Style("street_load", title, TRAFFIC, symbols, visible=False, growth=growth)


def _by_zone(title: str, column: str, colours: tuple[str, ...], visible: bool) -> Style:
    """A share, in quarters."""
    symbols = tuple(
        Symbol(
            f"{25 * at}% to {25 * at + 25}%",
            f"{column} >= {at / 4} AND {column} < {2 if at == 3 else (at + 1) / 4}",
            colour,
            0.3,
        )
        for at, colour in enumerate(colours)
    )
    return Style("gains_by_zone", title, ZONES, symbols, visible, fill_opacity=0.6, label="name")


LEFT_ALONE = Style("unshared_trips", "Trips left alone", ALONE, (), opacity=0.55)
ONE_TRIP = Symbol("One trip", "offer IS NULL AND trips = 1", SLATE, 0.35)

# From the top of the map to its bottom.
STYLES = (
    Style(
        "meeting_points",
        "Meeting points",
        RIDES,
        (Symbol("Unused", "uses = 0", GREY, 8.0), Symbol("Used", "uses > 0", RED, 8.0)),
        growth=Growth("uses", "uses", least_share=0.22),
        label="name",
        needs=("uses", "name"),
    ),
    Style("pools", "Hub", RIDES, (Symbol("Pools of trips", "true", RED, 3.6),)),
    Style(
        "left_cars",
        "Cars left",
        RIDES,
        (
            Symbol("At home or a place", "spot <> 'junction'", GREY, 1.4, hidden=True),
            Symbol("At a junction", "spot = 'junction'", INK, 1.4),
        ),
    ),
    Style(
        "group_meetings",
        "Where cars are left",
        RIDES,
        (Symbol("People meet", "true", RED, 6.0),),
        growth=Growth("cars_left", "cars", least_share=0.22),
    ),
    Style(
        "vehicle_stops",
        "Vehicles",
        RIDES,
        (
            # Pick-ups and drop-offs are on the map as `stops` already.
            Symbol("Turns off", f"{_REBALANCE} AND depart_at = arrive_at", GREY, 1.1, hidden=True),
            Symbol("Drops off", "kind = 'dropoff'", INK, 1.4, hidden=True),
            Symbol("Picks up", "kind = 'pickup'", ORANGE, 1.4, hidden=True),
            Symbol("Waits for demand", f"{_REBALANCE} AND depart_at > arrive_at", PINK, 1.8),
            Symbol("Ends its day", "kind = 'end'", BROWN, 2.2),
            Symbol("Sets out", "kind = 'start'", GREEN, 2.4),
        ),
    ),
    Style(
        "stops",
        "Stops",
        RIDES,
        (
            Symbol("Of trips alone", "NOT shared", GREY, 1.1, hidden=True),
            Symbol("Drop-off", "shared AND kind = 'drop-off'", INK, 1.4),
            Symbol("Pick-up", "shared AND kind = 'pick-up'", ORANGE, 1.4),
        ),
    ),
    Style(
        "legs",
        "Legs",
        RIDES,
        (
            Symbol("At the wheel", "mode = 'drive'", INK, 0.4, hidden=True),
            Symbol("As a passenger", "mode = 'ride'", SKY, 0.4, hidden=True),
            Symbol("By transit", "mode = 'transit'", PINK, 0.6),
            Symbol("On foot", "mode = 'walk'", GREEN, 0.6, dashed=True),
        ),
    ),
    Style(
        "rides",
        "Rides",
        RIDES,
        (
            Symbol("Empty drive", "offer IS NULL AND trips = 0", ORANGE, 0.5, dashed=True),
            ONE_TRIP,
            Symbol("Offered route", "offer IS NOT NULL", BLUE, 0.5),
            Symbol("Two trips", "offer IS NULL AND trips = 2", BLUE, 0.5),
            Symbol("Three or more", "offer IS NULL AND trips > 2", PURPLE, 0.6),
        ),
        opacity=0.55,
    ),
    Style(
        "chained_rides",
        "Empty drives",
        RIDES,
        (Symbol("To the next ride", "empty_m > 0", GREY, 0.35, dashed=True),),
    ),
    Style(
        "street_load",
        "Change in traffic",
        TRAFFIC,
        (
            Symbol("No change", "cars_after = cars_before", GREY, 3.0),
            Symbol("Fewer cars", "cars_after < cars_before", BLUE, 3.0),
            Symbol("More cars", "cars_after > cars_before", RED, 3.0),
        ),
        growth=Growth("cars_after - cars_before", "cars"),
    ),
    _load("Cars with sharing", "cars_after", BLUE),
    _load("Cars if all drive alone", "cars_before", ORANGE),
    Style(
        "unshared_trips",
        "Refused trips",
        REFUSED,
        (Symbol("From origin to destination", "reason = 'no_vehicle'", RED, 0.45, arrow=True),),
        opacity=0.7,
    ),
    LEFT_ALONE,
    _by_zone(
        "Trips that share", "shared_share", ("#c6dbef", "#82badb", "#3585bf", "#0a4a90"), True
    ),
    _by_zone("Trips served", "served_share", ("#c7e9c0", "#86cc85", "#3aa357", "#00682a"), False),
    Style(
        "moved_destinations",
        "Moved destinations",
        MORE,
        (Symbol("Old place to new", "true", PINK, 0.3, arrow=True),),
        opacity=0.8,
    ),
    Style("walk_areas", "Walk areas", MORE, (Symbol("Within a walk", "true", GREEN, 0.2),)),
    Style(
        "path_areas",
        "Potential path areas",
        MORE,
        (Symbol("Within reach", "true", SKY, 0.2),),
        visible=False,
        opacity=0.4,
    ),
    Style(
        "matches",
        "Trips as straight lines",
        MORE,
        (
            Symbol("Not shared", "NOT shared", GREY, 0.25, hidden=True),
            Symbol("Shared", "shared", BLUE, 0.25),
        ),
        visible=False,
        opacity=0.5,
    ),
)

_MAIN = "highway IN ('motorway', 'trunk', 'primary', 'secondary', 'motorway_link', 'trunk_link')"
STREETS = Style(
    "streets",
    "Streets",
    "",
    (
        Symbol("Path", "NOT car", "#e4e2da", 0.15),
        Symbol("Street", f"car AND NOT coalesce({_MAIN}, false)", "#d2d0c8", 0.22),
        Symbol("Main road", f"car AND {_MAIN}", "#bdbab0", 0.5),
    ),
    label="name",
)
