"""The jobs whose first argument, a kind or a matcher, decides which options they take.

The overloads are generated, like keywords.py: `python -m tests.api.typed_keywords` writes both.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Literal, TypeVar, Unpack, overload

from ridedb.api import answers
from ridedb.api.explaining import explaining
from ridedb.api.kinds import GENERATORS, LOADERS
from ridedb.db.database import Database
from ridedb.load.table import table_inputs
from ridedb.matchers import MATCHERS
from ridedb.messages.errors import UsageError
from ridedb.present.sweep_chart import sweep_with_chart
from ridedb.results import runs
from ridedb.results.job import run_matcher
from ridedb.results.summary import has_fleet
from ridedb.results.sweep_options import SweepOptions
from ridedb.service.options import serve_options
from ridedb.service.worker import serve

if TYPE_CHECKING:
    from pandas import DataFrame

    from ridedb.api import keywords
    from ridedb.api.values import File, Source

T = TypeVar("T")


class JobsByKind:
    """A part of `Ridedb`, with the `frame` that a match's answer reads from."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @overload
    def load(
        self,
        kind: Literal["osm"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Osm],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["network"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Network],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["places"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Place],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["activities"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Read],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["zones"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Zone],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["gtfs"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Gtfs],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["schedules", "survey"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Schedule],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["trips", "offers", "vehicles"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Demand],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["commutes"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Commute],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["checkins"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Checkin],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["preferences", "similarities"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Source],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: Literal["speeds"],
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.Speed],
    ) -> answers.Loaded: ...
    @overload
    def load(
        self,
        kind: str,
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: Unpack[keywords.LoadAny],
    ) -> answers.Loaded: ...
    @explaining()
    def load(
        self,
        kind: str,
        file: Source | None = None,
        *more_files: Source,
        table: str | Sequence[str] | None = None,
        query: str | Sequence[str] | None = None,
        **options: object,
    ) -> answers.Loaded:
        """Load streets, places, a timetable or demand, as `ridedb load KIND` does.

        A table may be a file, a DataFrame or a GeoDataFrame. With `table` or `query` it comes from
        the database, and no file is named. Only a network takes two: its nodes, then its edges.
        """
        loader, declared = _one_of(LOADERS, kind)
        if len(more_files) > (kind == "network"):
            takes = "nodes and edges, or one file of both" if kind == "network" else "one file"
            raise UsageError(f"Loading {kind} takes {takes}.", "Call load for each of the others.")
        if kind in ("osm", "gtfs") and not isinstance(file, str | PathLike):
            raise UsageError(f"Load {kind} from a file.", "It is not one table.")
        most = 1 + (kind == "network")
        needs_none = kind == "speeds" and file is None and not table and not query
        files = (file, *more_files)
        given = [] if needs_none else table_inputs(self._database, files, table, query, most)
        loaded = loader(self._database, *given, options=declared(**options))
        return answers.Loaded.of(loaded.as_json())

    @overload
    def generate(
        self, kind: Literal["places"], **options: Unpack[keywords.GeneratePlaces]
    ) -> answers.Generated: ...
    @overload
    def generate(
        self, kind: Literal["offers"], **options: Unpack[keywords.GenerateOffers]
    ) -> answers.Generated: ...
    @overload
    def generate(
        self, kind: Literal["schedules"], **options: Unpack[keywords.GenerateSchedules]
    ) -> answers.Generated: ...
    @overload
    def generate(
        self, kind: Literal["trips"], **options: Unpack[keywords.GenerateTrips]
    ) -> answers.Generated: ...
    @overload
    def generate(
        self, kind: Literal["commutes"], **options: Unpack[keywords.GenerateCommutes]
    ) -> answers.Generated: ...
    @overload
    def generate(self, kind: str, **options: Unpack[keywords.GenerateAny]) -> answers.Generated: ...
    @explaining()
    def generate(self, kind: str, **options: object) -> answers.Generated:
        """Make up places or demand on the loaded streets, as `ridedb generate KIND` does."""
        generator, declared = _one_of(GENERATORS, kind)
        made = generator(self._database, declared(**options))
        return answers.Generated.of({"kind": made.kind, "name": made.name, **made.facts})

    @overload
    def match(
        self,
        matcher: Literal["schedules"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchSchedules],
    ) -> answers.Run: ...
    @overload
    def match(
        self,
        matcher: Literal["hub"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchHub],
    ) -> answers.Run: ...
    @overload
    def match(
        self,
        matcher: Literal["offers"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchOffers],
    ) -> answers.Run: ...
    @overload
    def match(
        self,
        matcher: Literal["groups"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchGroups],
    ) -> answers.Run: ...
    @overload
    def match(
        self,
        matcher: Literal["meet"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchMeet],
    ) -> answers.Run: ...
    @overload
    def match(
        self,
        matcher: Literal["trips"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchTrips],
    ) -> answers.Run: ...
    @overload
    def match(
        self,
        matcher: Literal["fleet"],
        set_name: str | None = None,
        **options: Unpack[keywords.MatchFleet],
    ) -> answers.FleetRun: ...
    @overload
    def match(
        self, matcher: str, set_name: str | None = None, **options: Unpack[keywords.MatchAny]
    ) -> answers.Run: ...
    @explaining()
    def match(self, matcher: str, set_name: str | None = None, **options: object) -> answers.Run:
        """Find shared rides for a set of demand, and store them as a run.

        `ridedb match MATCHER --help` lists a matcher's options. The answer has the run's figures,
        such as `saved_km`, and its frames: `matches`, `rides` and `legs`.
        """
        found = _one_of(MATCHERS, matcher)
        summary = run_matcher(self._database, found, set_name, found.parameters(**options))
        kind = answers.FleetRun if has_fleet(summary) else answers.Run
        return kind.of(summary)._reading_with(self.frame)

    @overload
    def sweep(
        self,
        matcher: Literal["schedules"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepSchedules],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: Literal["hub"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepHub],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: Literal["offers"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepOffers],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: Literal["groups"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepGroups],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: Literal["meet"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepMeet],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: Literal["trips"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepTrips],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: Literal["fleet"],
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepFleet],
    ) -> answers.Sweep: ...
    @overload
    def sweep(
        self,
        matcher: str,
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: Unpack[keywords.SweepAny],
    ) -> answers.Sweep: ...
    @explaining()
    def sweep(
        self,
        matcher: str,
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: object,
    ) -> answers.Sweep:
        """Run a matcher with each value in `vary`, and compare the runs.

        Write `vary={"max_delay": ["2min", "5min"]}`. `chart` names an SVG file to draw them in,
        and `replace` writes over it.
        """
        own = SweepOptions(**{name: options.pop(name, None) for name in SweepOptions.declared()})
        path = None if chart is None else Path(chart)
        found = _one_of(MATCHERS, matcher)
        done = sweep_with_chart(self._database, found, set_name, options, own, path, replace)
        return answers.Sweep.of(done)

    @overload
    def serve(
        self,
        matcher: Literal["hub"],
        stop: Event | None = None,
        **options: Unpack[keywords.ServeHub],
    ) -> answers.Served: ...
    @overload
    def serve(
        self,
        matcher: Literal["fleet"],
        stop: Event | None = None,
        **options: Unpack[keywords.ServeFleet],
    ) -> answers.Served: ...
    @overload
    def serve(
        self, matcher: str, stop: Event | None = None, **options: Unpack[keywords.Worker]
    ) -> answers.Served: ...
    @explaining()
    def serve(self, matcher: str, stop: Event | None = None, **options: object) -> answers.Served:
        """Answer the requests of the service `name` on the real clock.

        It runs until Ctrl-C, `stop_after` or `until`. In a thread of its own, set `stop` to end it.
        """
        found = _one_of({name: each for name, each in MATCHERS.items() if each.service}, matcher)
        return answers.Served.of(
            serve(self._database, found, serve_options(found)(**options), stop)
        )

    @explaining()
    def frame(self, layer: str = "matches", run: int | str = runs.LAST) -> DataFrame:
        """A run's rows of a relation in schema ridedb: a GeoDataFrame if it has a shape."""
        from ridedb.present.frames import layer_frame  # GeoPandas is slow to import

        return layer_frame(self._database, layer, run)


def _one_of(known: Mapping[str, T], name: str) -> T:
    if name not in known:
        raise UsageError(f"There is no '{name}'.", f"Use one of: {', '.join(known)}.")
    return known[name]
