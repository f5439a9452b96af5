"""What a matcher is to the code that runs, stores and checks its plans."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ridedb.results.parameters import RunParameters


@dataclass(frozen=True)
class Matcher:
    """A package under ridedb.matchers. Its parts are heavy, so they are imported on first use.

    plan.py    plan(job, parameters) -> Plan
    checks.py  checks(job, run, parameters) -> violations; never imports plan.py
    demo.py    demo(scene) makes its demand -> the runs for `ridedb demo` to show; see scene.py
    near_miss.py  near_miss(job, run, parameters, question) -> the closest partner of a trip that
               is alone, and what stood in the way. results/near_miss.py has the contract.

    It may also have:

    report.py  report(connection, run) -> list[Section], shown after the report's own charts. See
               sections.py. It reads only what the run stored, as the inputs may have changed.
    remarks.py  remarks(job, run, parameters, match) -> sentences for `explain` to add, such as why
               this option won. It too reads only what the run stored.

    A view of its own in schema ridedb needs no code to reach `export`, `qgis` and `report`. It
    needs a unique integer `id`, `run_id`, comments and, for maps, a column such as
    `geom::geometry(Point, 4326)`. With a `ride_id` or `trip`, its shapes light up with their ride.
    One timestamptz, or two as start and end, give it time in QGIS, and a `name` labels it.
    ridedb/present/styles.py can give it colours of its own.
    """

    package: str
    about: str
    example: str  # what follows `ridedb`
    parameters: type[RunParameters]
    set_kind: str | None  # None if it makes its own demand
    sweep_figure: str = "saved_km"  # the key of its summary that `sweep` compares by default
    baseline: str = "original"  # which of their places people would go to alone, for `explain`
    # Options that choose how to solve, not what: sweeping one gives the ratio to the optimum.
    method_options: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.package.rpartition(".")[2]

    def part(self, name: str) -> Any:
        """The function of that name in the module of that name."""
        return getattr(import_module(f"{self.package}.{name}"), name)

    def has_part(self, name: str) -> bool:
        return find_spec(f"{self.package}.{name}") is not None
