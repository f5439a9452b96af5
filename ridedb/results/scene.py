"""What the demo hands each matcher, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ridedb.db.database import Database
from ridedb.options.quantities import Point

# The demo's sets start with this.
SET_PREFIX = "demo-"


@dataclass(frozen=True)
class Scene:
    """A database with streets and places, for a matcher to make its demand in."""

    database: Database
    day: date
    hub: Point  # the made-up town's airport, or the middle of a real one


class Showing(NamedTuple):
    """One run for the demo to make."""

    label: str
    set_name: str | None
    options: Mapping[str, object]
