"""What a matcher is to the worker that runs it as a service.

A desk decides, and keeps what it needs in memory. The worker brings it requests and reports, and
commits its changes. A desk may be thrown away at any moment, and a new one resumes from what was
committed. Times are seconds since 1970, and nodes those of the streets as they are now.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, NotRequired, Protocol, TypedDict, Unpack

from ridedb.formats.arrays import Columns

Status = Literal["waiting", "refused", "accepted", "picked_up", "dropped_off", "failed"]
Duty = Literal["on_duty", "off_duty", "broken_down"]


class Report(NamedTuple):
    """A cancellation, or what ridedb.report was given. The worker has ended the request itself if
    it was cancelled or did not show up. It may be about what the desk no longer knows."""

    kind: str
    vehicle: str | None
    request: str | None
    node: int | None


class Answer(TypedDict, total=False):
    """News for a row of ridedb.assignments. What it leaves out stays as it was."""

    status: Status
    reason: str | None  # these two go with the status
    detail: str | None
    vehicle: str
    partners: list[str]
    promised_pickup_s: float
    promised_dropoff_s: float
    pickup_s: float
    dropoff_s: float
    pickup_node: int
    dropoff_node: int
    state: dict[str, Any]  # the desk's own; merged into what it had


class Call(TypedDict):
    """A stop, made or planned."""

    kind: str
    request: str | None
    node: int
    arrive_s: float
    begin_s: float
    depart_s: float
    aboard: NotRequired[int]  # of a planned one
    vehicle: NotRequired[str]  # of one that is made


class VehicleNow(TypedDict):
    """Of its nodes, only those outside `state` are put on new streets."""

    status: Duty
    aboard: int
    node: int
    stops: list[Call]
    state: dict[str, Any]


@dataclass
class Changes:
    answers: dict[str, Answer] = field(default_factory=dict)
    vehicles: dict[str, VehicleNow | None] = field(default_factory=dict)  # None removes one
    calls: list[Call] = field(default_factory=list)
    state: dict[str, Any] = field(default_factory=dict)  # of the whole service; replaces the last

    def tell(self, request: str, **news: Unpack[Answer]) -> None:
        known = self.answers.setdefault(request, {})
        if "status" in news:
            known["reason"] = known["detail"] = None
        if "state" in news:
            news["state"] = known.get("state", {}) | news["state"]
        known.update(news)

    def refuse(self, request: str, reason: str, detail: str) -> None:
        self.tell(request, status="refused", reason=reason, detail=detail)


@dataclass(frozen=True)
class Saved:
    """A service as its last step left it."""

    clock_s: float | None  # of that step; None if there was none
    are_streets_new: bool
    requests: Columns  # the open ones, as the fields of a Demand
    answers: dict[str, Answer]  # theirs, without nodes
    vehicles: dict[str, VehicleNow]
    state: dict[str, Any]


class Desk(Protocol):
    """Making one may take long, so a standby makes its own ahead. Resuming must be quick."""

    def is_outdated(self) -> bool:
        """Whether inputs other than the streets and speeds have changed since it was made."""

    def resume(self, saved: Saved, now_s: float, changes: Changes) -> None:
        """Called once, before the first step."""

    def step(
        self, now_s: float, reports: Sequence[Report], requests: Columns | None, changes: Changes
    ) -> None:
        """Let time pass until then, act on the reports, and take up the new requests."""

    @property
    def due_s(self) -> float:
        """When it next needs a step. It gets at least two a second anyway."""
