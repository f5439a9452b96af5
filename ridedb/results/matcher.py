"""What a matcher is to the code that runs, stores and checks its plans."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ridedb.results.parameters import RunParameters


@dataclass(frozen=True)
class Matcher:
    """A package under ridedb.matchers. Its parts are heavy, so they are imported on first use.

    plan.py    plan(job, parameters) -> Plan
    checks.py  checks(job, run, parameters) -> violations; never imports plan.py
    demo.py    demo(scene) makes its demand -> the runs for `ridedb demo` to show; see scene.py
    """

    package: str
    about: str
    example: str  # what follows `ridedb`
    parameters: type[RunParameters]
    set_kind: str | None  # None if it makes its own demand

    @property
    def name(self) -> str:
        return self.package.rpartition(".")[2]

    def part(self, name: str) -> Any:
        """The function of that name in the module of that name."""
        return getattr(import_module(f"{self.package}.{name}"), name)
