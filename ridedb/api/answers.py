"""What jobs return: the dict that `--json` prints, with its keys as typed attributes too."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from ridedb.api.notebook import as_html
from ridedb.formats.json_values import json_value
from ridedb.messages.errors import RidedbError
from ridedb.results.summary import figures_of, headline, small_print

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from shapely import Geometry

Json = dict[str, Any]
Row = TypeVar("Row", bound=Json)


class Answer(dict[str, Any]):
    """A subclass declares the keys that are always there."""

    @classmethod
    def of(cls, facts: Mapping[str, object]) -> Self:
        return cls(cast(Json, json_value(facts)))

    # Hidden from type checkers, which would otherwise accept any name.
    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in self:
                raise AttributeError(f"{type(self).__name__} has no '{name}'", name=name, obj=self)
            return self[name]

    def __dir__(self) -> Iterable[str]:
        return {*super().__dir__(), *self}

    def _repr_html_(self) -> str:
        return as_html(self)


class Rows(list[Row]):
    """A list of dicts with the same keys."""

    def frame(self) -> "DataFrame":
        """The rows as a data frame."""
        from pandas import DataFrame

        return DataFrame(list(self))

    def _repr_html_(self) -> str:
        return as_html(self) or "No rows."


class Run(Answer):
    """A stored run's summary. Its frames are read from the database when they are first used."""

    run: int
    matcher: str
    trips: int
    shared_trips: int
    solo_km: float
    driven_km: float
    saved_km: float
    saved_by_moving_km: float
    solo_hours: float
    driven_hours: float
    saved_fuel_l: float
    saved_co2_kg: float
    optimal: bool
    gap: float | None
    seconds: float
    traffic: str
    served_trips: int
    mean_wait_s: float | None
    mean_delay_s: float | None
    sample: Json | None
    leaves_out: list[str]
    notes: list[str]

    _read_layer: Callable[[str, int], "DataFrame"] | None = None

    def _reading_with(self, read_layer: Callable[[str, int], "DataFrame"]) -> Self:
        self._read_layer = read_layer
        return self

    def frame(self, layer: str = "matches") -> "DataFrame":
        """Any of the run's layers: a GeoDataFrame if it has a shape."""
        if self._read_layer is None:
            raise RidedbError(
                "A copy of a run has its figures, but no database to read frames from.",
                f"Get them from db.show({self.run}).",
            )
        return self._read_layer(layer, self.run)

    @cached_property
    def matches(self) -> "GeoDataFrame":
        """A row for each trip, shared or not."""
        return cast("GeoDataFrame", self.frame("matches"))

    @cached_property
    def rides(self) -> "GeoDataFrame":
        """A row for each ride, with its route. The summary's count is `run["rides"]`."""
        return cast("GeoDataFrame", self.frame("rides"))

    @cached_property
    def legs(self) -> "GeoDataFrame":
        """A row for each leg of a trip's journey."""
        return cast("GeoDataFrame", self.frame("legs"))

    @cached_property
    def vehicle_stops(self) -> "GeoDataFrame":
        """A row for each stop of a fleet's vehicles. Other runs have none."""
        return cast("GeoDataFrame", self.frame("vehicle_stops"))

    def __getstate__(self) -> None:
        """A pickle holds only the figures: the database's URL may have a password in it."""

    def _repr_html_(self) -> str:
        top = " ".join([headline(self), *small_print(self)])
        return f"<p>{escape(top)}</p>{as_html(figures_of(self))}"


class FleetRun(Run):
    """A run of a fleet, with the figures of its vehicles."""

    refused_trips: int
    vehicles: int
    used_vehicles: int
    vehicle_hours: float
    vehicle_km: float
    empty_hours: float
    empty_km: float
    occupancy: float
    worst_wait_s: float | None
    worst_delay_s: float
    moved: int


class ShownRun(Run):
    """A run, with how it was made."""

    set: str | None
    created_at: str
    parameters: Json
    timings: dict[str, float]


class Loaded(Answer):
    """What a load stored, and what it set aside."""

    kind: str
    name: str
    loaded: int
    rejected: int
    repeated: int
    columns: dict[str, dict[str, str]]
    unused_columns: dict[str, list[str]]
    reasons: dict[str, int]
    first_lines: dict[str, int]
    remedies: list[str]
    snap_median_m: float | None
    snap_max_m: float | None


class Generated(Answer):
    """What was made up. Each kind adds counts of its own."""

    kind: str
    name: str


class Town(Answer):
    """A made-up town. Its files are the streets, then the timetable."""

    files: list[str]
    streets: int
    car_km: float
    places: int
    centre: list[float]
    airport: list[float]


class Route(Answer):
    """A drive or walk between two points."""

    mode: str
    seconds: float
    metres: float
    from_snap_m: float
    to_snap_m: float
    traffic: str | None
    geometry: Json

    @property
    def line(self) -> "Geometry":
        """The GeoJSON of `geometry` as a Shapely shape."""
        from shapely.geometry import shape

        return shape(self.geometry)


class Sweep(Answer):
    """A figure compared across values of options."""

    sweep: int
    matcher: str
    set: str | None
    varied: list[str]
    figure: str
    samples: int
    results: list[Json]
    sampled: list[str]
    leaves_out: list[str]
    chart: str | None

    def frame(self) -> "DataFrame":
        """A row for each setting, indexed by the values of the varied options."""
        rows = Rows(each["setting"] | each for each in self.results)
        return rows.frame().drop(columns="setting").set_index(self.varied)


class Comparison(Answer):
    """Runs side by side. Lists have an entry for each run, bar the first in `trip_changes`."""

    runs: list[int]
    matchers: list[str]
    sets: list[str | None]
    top_lines: list[str]
    options: dict[str, list[Any]]
    figures: dict[str, dict[str, list[Any]]]
    trip_changes: list[Json]
    cautions: list[str]

    def frame(self) -> "DataFrame":
        """A row for each run, with the options that differ and then its figures."""
        from pandas import DataFrame, Index

        figures = {name: figure["values"] for name, figure in self.figures.items()}
        index = Index(self.runs, name="run")
        flags = {f"--{name.replace('_', '-')}": typed for name, typed in self.options.items()}
        return DataFrame(flags | figures, index)


class Prepared(Answer):
    """The meeting points and journeys that `meet_prepare` stored."""

    dates: list[str]
    trips_on_dates: dict[str, int]
    stops: int
    stops_off_streets: int
    entry_nodes: int
    candidate_points: int
    points: int
    success_rate_before: float | None
    success_rate_after: float | None
    connections: int
    inlets: list[Json]
    seconds: float


class MeetingPoints(Answer):
    """Where a party can meet, the best first, or the reason why it cannot."""

    direct_s: float | None
    points: list[Json]
    reason: str | None
    traffic: str


class Verdict(Answer):
    """The rules that a run breaks, and why any were not checked."""

    run: int
    violations: int
    details: list[Json]
    unchecked: str | None


class Chain(Answer):
    """The fewest vehicles for a run's rides, and their driving between rides."""

    run: int
    rides: int
    vehicles: int
    empty_hours: float
    empty_km: float
    max_gap_s: float
    seconds: float
    traffic: str


class Explanation(Answer):
    """What became of a trip. `text` tells it."""

    run: int
    matcher: str
    trip: str
    person: str | None
    shared: bool
    reason: str | None
    shares_with: list[str]
    legs: list[Json]
    remarks: list[str]
    near_miss: Json | None
    unchecked: str | None
    text: str

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.text)}</pre>"


class Written(Answer):
    """The files that were written, and how many rows of each layer."""

    run: int
    files: list[str]
    layers: dict[str, int]


class Served(Answer):
    """What one worker answered before it stopped."""

    service: str
    matcher: str
    accepted: int
    refused: int


class Reported(Written):
    """A report, and the runs in it. `run` is the last of them."""

    runs: list[int]


class ListedSet(Answer):
    """A set of demand, or of vehicles."""

    name: str
    kind: str
    people: int
    trips: int
    vehicles: int
    source: str
    created_at: str


class ListedRun(Answer):
    """A stored run in brief."""

    run: int
    matcher: str
    set: str | None
    trips: int
    served_trips: int | None  # release 1.0.0 stored none
    shared_trips: int
    saved_km: float
    optimal: bool
    created_at: str
