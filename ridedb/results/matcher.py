"""What a matcher is to the code that runs, stores and checks its plans."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from typing_extensions import TypeVar  # typing's own takes a default from Python 3.13 on

from ridedb.results.parameters import RunParameters

if TYPE_CHECKING:
    from ridedb.db.queries import Connection
    from ridedb.results.day import Day
    from ridedb.results.desk import Desk
    from ridedb.results.job import Job
    from ridedb.results.near_miss import NearMiss, Question
    from ridedb.results.plan import Plan
    from ridedb.results.runs import Run
    from ridedb.results.scene import Scene, Showing
    from ridedb.results.sections import Section
    from ridedb.results.verify import Violation

P = TypeVar("P", bound=RunParameters, default=Any)

Planner: TypeAlias = Callable[["Job", P], "Plan"]
Checker: TypeAlias = Callable[["Job", "Run", P], Iterable["Violation"]]
NearMissFinder: TypeAlias = Callable[["Job", "Run", P, "Question"], "NearMiss"]
Demonstrator: TypeAlias = Callable[["Scene"], Iterable["Showing"]]
Reporter: TypeAlias = Callable[["Connection", "Run"], Iterable["Section"]]
Remarker: TypeAlias = Callable[["Job", "Run", P, Any], Iterable[str]]
DeskMaker: TypeAlias = Callable[["Job", P], "Desk"]
DayPlanner: TypeAlias = Callable[["Job", P, "Day"], tuple["Plan", P]]


class Service(Protocol[P]):
    """How `serve` runs a matcher on the real clock. Its parts import as a Matcher's do."""

    about: str
    example: str
    left_out: tuple[str, ...]  # the names of the options that only a study can use

    @property
    @abstractmethod
    def desk(self) -> DeskMaker[P]:
        """Answers requests as they come. See desk.py."""

    @property
    @abstractmethod
    def day(self) -> DayPlanner[P]:
        """Stores a day's inputs as sets, and gives its plan and the options that fit those."""


class Matcher(Protocol[P]):
    """A way to share rides, whose options are of class P.

    Each part is a property that imports its function, so that `--help` loads no solver and
    `verify` no planner.

    A view of its own in schema ridedb needs no code to reach `export`, `qgis` and `report`. It
    needs a unique integer `id`, `run_id`, comments and, for maps, a column such as
    `geom::geometry(Point, 4326)`. With a `ride_id` or `trip`, its shapes light up with their ride.
    Its first and last timestamptz give it a start and an end in QGIS, and a `name` labels it.
    ridedb/present/styles.py can give it colours of its own.
    """

    name: str
    about: str
    example: str  # what follows `ridedb`
    parameters: type[P]
    set_kind: str | None  # None if it makes its own demand
    sweep_figure: str = "saved_km"  # the key of its summary that `sweep` compares by default
    baseline: str = "original"  # which of their places people would go to alone, for `explain`
    # Options that choose how to solve, not what: sweeping one gives the ratio to the optimum.
    method_options: tuple[str, ...] = ()
    # With hourly speeds its cars change speed as they go. If not, each keeps that of one hour.
    changes_speed: bool = False
    # Its trips look for a vehicle and not for each other, so `explain` asks only about the refused.
    assigns_vehicles: bool = False
    service: Service[P] | None = None
    # It takes trips, but keeps none of their depart_by, arrive_after, max_ride and stop_time.
    ignores_ride_limits: bool = False
    # Its vehicles appear where rides start, so `chain` can count them and their empty driving.
    can_be_chained: bool = False
    sample_unit: str = "trips"  # what --sample counts

    def leaves_out(self, parameters: P, summary: Mapping[str, Any]) -> Iterable[str]:
        """What its top line does not count, each in a few words. Traffic is added for all."""
        return ()

    def wait_sign(self, parameters: P) -> int:
        """1 if a wait makes a trip set out later, -1 if earlier, and 0 if it lies on the way."""
        return 1

    def notes(self, parameters: P, summary: Mapping[str, Any]) -> Iterable[str]:
        """Sentences that must stand beside its top line."""
        return ()

    @property
    @abstractmethod
    def plan(self) -> Planner[P]:
        """Finds the rides, and what becomes of each trip."""

    @property
    @abstractmethod
    def checks(self) -> Checker[P]:
        """Holds a stored run to the matcher's rules, with none of the planner's code."""

    @property
    @abstractmethod
    def near_miss(self) -> NearMissFinder[P]:
        """Finds a lone trip's closest partner, and what stood in the way. See near_miss.py."""

    @property
    @abstractmethod
    def demo(self) -> Demonstrator:
        """Makes its demand, and names the runs for `ridedb demo` to show. See scene.py."""

    @property
    def report(self) -> Reporter:
        """Sections to follow the report's own charts. See sections.py.

        It reads only what the run stored, as the inputs may have changed.
        """
        return lambda connection, run: ()

    @property
    def remarks(self) -> Remarker[P]:
        """Sentences for `explain` to add to a stored match, such as why this option won.

        It too reads only what the run stored.
        """
        return lambda job, run, parameters, match: ()
