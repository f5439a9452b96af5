"""What every matcher returns. Times are seconds since 1970; nodes are street node ids.

A plan names stops and times only. Write-back finds the streets between them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple

from ridedb.db.queries import Connection
from ridedb.db.routing import Drive, Metric


class Reason(StrEnum):
    """Why a trip does not share. docs/results.md lists these for users."""

    NO_PARTNER = "no_partner"
    PARTNER_TAKEN = "partner_taken"
    NO_LENGTH = "no_length"
    NO_MEETING_POINT = "no_meeting_point"
    NO_ROOM = "no_room"
    UNWILLING = "unwilling"
    NO_PLACE = "no_place"
    NO_DRIVER = "no_driver"
    SEATS_TAKEN = "seats_taken"
    NO_TIME = "no_time"
    NO_VEHICLE = "no_vehicle"


class Stop(NamedTuple):
    node: int
    arrive_s: float
    depart_s: float


@dataclass(frozen=True, slots=True)
class Ride:
    stops: Sequence[Stop]  # two or more
    speed_share: float = 1.0
    offer: str | None = None


class CarLeg(NamedTuple):
    """A stretch of a ride: indices into Plan.rides and into that ride's stops."""

    ride: int
    board: int
    alight: int
    mode: Literal["ride", "drive"] = "ride"


class WalkLeg(NamedTuple):
    """The shortest walk between two nodes."""

    from_node: int
    to_node: int
    depart_s: float
    arrive_s: float


class DrawnLeg(NamedTuple):
    """A leg that does not run from node to node, so the matcher brings its line, as EWKB."""

    mode: Literal["walk", "ride", "transit"]
    depart_s: float
    arrive_s: float
    distance_m: float
    line: bytes
    ride: int | None = None
    label: str | None = None


Leg = CarLeg | WalkLeg | DrawnLeg


class Ends(NamedTuple):
    from_node: int
    to_node: int | None  # None for a trip that has no place to go to


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """What becomes of one input trip. Without legs, it counts as driven alone."""

    trip: str
    person: str | None
    ends: Ends
    original_ends: Ends
    legs: Sequence[Leg]
    reason: Reason | None  # None if it shares
    party: int = 1
    activity: str | None = None
    place: str | None = None
    moved: bool = False
    delay_s: float = 0.0
    speed_share: float = 1.0
    wished_depart_s: float | None = None
    wait_s: float | None = None  # for its ride; by default, from wished_depart_s until it sets out


@dataclass(kw_only=True)
class Plan:
    rides: list[Ride]
    outcomes: list[Outcome]
    optimal: bool
    gap: float | None
    # Added to the summary. A function among them is called with the common figures.
    own_figures: dict[str, object] = field(default_factory=dict)
    # How many --sample drew from, if not from all of the set's trips or people.
    sampled_from: int | None = None
    metric: Metric = "drive"
    # Where cars change speed as they go, a ride's speed_share is its mean, and none exceeds this.
    top_speed_share: float = 0.0
    # Routes that write-back must use, and not another that is as good.
    known_drives: Sequence[Drive] = ()
    # A partner for each trip that could have shared and does not, which spares `explain` a search.
    passed_over: Mapping[str, str] = field(default_factory=dict)
    # What else ridedb_internal.run_details keeps about trips, by kind and then by trip.
    trip_facts: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    # Writes what only this matcher stores, given the run's id, in the run's transaction.
    store_details: Callable[[Connection, int], None] | None = None
