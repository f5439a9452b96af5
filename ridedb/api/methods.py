"""The class that `connect` returns, with a method for each job.

The overloads are generated, like keywords.py: `python -m tests.api.typed_keywords` writes both.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Literal, TypeVar, Unpack, overload

import shapely

from ridedb.api import answers
from ridedb.api.answers import Json, Rows
from ridedb.api.kinds import GENERATORS, LOADERS
from ridedb.db.database import Database
from ridedb.db.failures import foreseen
from ridedb.generate.options import (
    TownOptions,
)
from ridedb.generate.town import generate_town
from ridedb.jobs.route import RouteOptions, route
from ridedb.load.gtfs.loader import delete_feed
from ridedb.load.reference import delete_source
from ridedb.load.speeds import delete_speeds
from ridedb.load.table import table_inputs
from ridedb.matchers import MATCHERS
from ridedb.matchers.meet.find import find
from ridedb.matchers.meet.parameters import FindOptions, PrepareOptions
from ridedb.matchers.meet.prepare import prepare
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.present.export import export
from ridedb.present.qgis import write_project
from ridedb.present.report import write_report
from ridedb.present.roster import write_roster
from ridedb.present.sweep_chart import sweep_with_chart
from ridedb.results import runs
from ridedb.results.chain_options import ChainOptions
from ridedb.results.compare import compare
from ridedb.results.explain import explain
from ridedb.results.job import run_matcher
from ridedb.results.summary import has_fleet
from ridedb.results.sweep_options import SweepOptions
from ridedb.results.top_line import read_qualified_run
from ridedb.results.verify import verify
from ridedb.service.days import delete_service, store_day
from ridedb.service.options import StoreOptions, serve_options
from ridedb.service.worker import serve

if TYPE_CHECKING:
    from pandas import DataFrame

    from ridedb.api import keywords
    from ridedb.api.values import File, Location, Source

T = TypeVar("T")


@contextmanager
def _explaining() -> Iterator[None]:
    """Raise what the command line would say of a failure of the server or the machine."""
    try:
        yield
    except RidedbError:
        raise
    except Exception as error:
        if known := foreseen(error):
            raise known from error
        raise


class Ridedb:
    """One region's database. It holds no connection between jobs, so it needs no closing.

    Options are keywords named like the flags, and take the same text: `max_detour="30%"`. Times
    and points may also be Python's and Shapely's. A job returns what `--json` prints, or raises
    RidedbError. A `run` is a run's number, or "last".
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def __repr__(self) -> str:
        return f"<Ridedb {self._database.label}>"

    @property
    @_explaining()
    def url(self) -> str:
        """Where other libraries can connect."""
        self._database.connect().close()
        return self._database.url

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
    @_explaining()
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
    @_explaining()
    def generate(self, kind: str, **options: object) -> answers.Generated:
        """Make up places or demand on the loaded streets, as `ridedb generate KIND` does."""
        generator, declared = _one_of(GENERATORS, kind)
        made = generator(self._database, declared(**options))
        return answers.Generated.of({"kind": made.kind, "name": made.name, **made.facts})

    @_explaining()
    def generate_town(self, file: File, **options: Unpack[keywords.Town]) -> answers.Town:
        """Write a made-up town as an OSM file, with a GTFS feed beside it. Neither is loaded."""
        return answers.Town.of(asdict(generate_town(file, TownOptions(**options))))

    @_explaining()
    def route(
        self, origin: Location, destination: Location, **options: Unpack[keywords.Route]
    ) -> answers.Route:
        """The fastest drive or shortest walk between two points."""
        asked = RouteOptions(from_=origin, to=destination, **options)
        return answers.Route.of(route(self._database, asked))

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
    @_explaining()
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
    @_explaining()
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
    @_explaining()
    def serve(self, matcher: str, stop: Event | None = None, **options: object) -> answers.Served:
        """Answer the requests of the service `name` on the real clock.

        It runs until Ctrl-C, `stop_after` or `until`. In a thread of its own, set `stop` to end it.
        """
        found = _one_of({name: each for name, each in MATCHERS.items() if each.service}, matcher)
        return answers.Served.of(
            serve(self._database, found, serve_options(found)(**options), stop)
        )

    @_explaining()
    def serve_store(self, service: str, **options: Unpack[keywords.Store]) -> answers.Run:
        """Store a service's day as a run."""
        summary = store_day(self._database, MATCHERS, service, StoreOptions(**options))
        return answers.Run.of(summary)._reading_with(self.frame)

    @_explaining()
    def meet_prepare(self, **options: Unpack[keywords.Prepare]) -> answers.Prepared:
        """Choose meeting points, and store the journeys to them by transit on each `date`."""
        return answers.Prepared.of(prepare(self._database, PrepareOptions(**options)))

    @_explaining()
    def meet_find(
        self, origin: Location, destination: Location, **options: Unpack[keywords.Find]
    ) -> answers.MeetingPoints:
        """Where a driver who sets out `at` a time can best pick up each `passenger`.

        The driver's ends are points, or the names of inlets.
        """
        asked = FindOptions(from_=origin, to=destination, **options)
        return answers.MeetingPoints.of(find(self._database, asked))

    def meet_simulate(self, **options: Unpack[keywords.MatchMeet]) -> answers.Run:
        """Find meeting points for random parties, and store them as a run."""
        return self.match("meet", None, **options)

    @_explaining()
    def show(self, run: int | str = runs.LAST) -> answers.ShownRun:
        """A stored run's figures and frames, with its parameters and timings."""
        shown = answers.ShownRun.of(read_qualified_run(self._database, MATCHERS, run).as_json())
        return shown._reading_with(self.frame)

    @_explaining()
    def compare(self, first: int | str, second: int | str, *more: int | str) -> answers.Comparison:
        """How later runs differ from the first: in options, figures and who has a ride."""
        found = compare(self._database, MATCHERS, [first, second, *more])
        return answers.Comparison.of(found.as_json())

    @_explaining()
    def frame(self, layer: str = "matches", run: int | str = runs.LAST) -> DataFrame:
        """A run's rows of a relation in schema ridedb: a GeoDataFrame if it has a shape."""
        from ridedb.present.frames import layer_frame  # GeoPandas is slow to import

        return layer_frame(self._database, layer, run)

    @_explaining()
    def verify(self, run: int | str = runs.LAST) -> answers.Verdict:
        """Check a run against its inputs and limits, with none of the code that planned it."""
        return answers.Verdict.of(verify(self._database, MATCHERS, run).as_json())

    @_explaining()
    def chain(
        self, run: int | str | None = None, **options: Unpack[keywords.Chain]
    ) -> answers.Chain:
        """String a run's rides into the fewest vehicles; by default, the last run's that can be."""
        from ridedb.results.chain import chain  # Numba is slow to import

        return answers.Chain.of(chain(self._database, MATCHERS, run, ChainOptions(**options)))

    @_explaining()
    def explain(
        self, trip: str, run: int | str = runs.LAST, partner: str | None = None
    ) -> answers.Explanation:
        """Whom a trip shares with, or why it does not. `partner` asks about one trip or vehicle."""
        return answers.Explanation.of(explain(self._database, MATCHERS, str(trip), run, partner))

    @_explaining()
    def export(
        self,
        file: File,
        run: int | str = runs.LAST,
        layer: str | Sequence[str] = (),
        replace: bool = False,
    ) -> answers.Written:
        """Write a run's layers, or those named, in the format that the file's ending says."""
        layers = [layer] if isinstance(layer, str) else layer
        written = export(self._database, Path(file), run, layers, replace)
        return answers.Written.of(written.as_json())

    @_explaining()
    def qgis(
        self, file: File, run: int | str = runs.LAST, offline: bool = False, replace: bool = False
    ) -> answers.Written:
        """Write a QGIS project of a run. An `offline` one opens without the database."""
        written = write_project(self._database, Path(file), run, offline, replace)
        return answers.Written.of(written.as_json())

    @_explaining()
    def report(
        self, file: File, run: int | str | Sequence[int | str] = runs.LAST, replace: bool = False
    ) -> answers.Reported:
        """Write a run as one web page, with its map and charts; or several side by side."""
        written = write_report(self._database, MATCHERS, Path(file), run, replace)
        return answers.Reported.of(written.as_json())

    @_explaining()
    def roster(
        self,
        file: File,
        run: int | str = runs.LAST,
        person: str | None = None,
        each: bool = False,
        replace: bool = False,
        vehicle: str | None = None,
    ) -> answers.Written:
        """Write who drives whom, where and when, as .html, .xlsx or .ics.

        With `person` it has only their rides, and `each` writes such a file for everybody.
        Of a fleet it writes drivers' sheets: all, or that of `vehicle`, or `each` in its own file.
        """
        who, car = (None if name is None else str(name) for name in (person, vehicle))
        written = write_roster(self._database, Path(file), run, who, each, replace, car)
        return answers.Written.of(written.as_json())

    @_explaining()
    def sets(self) -> Rows[answers.ListedSet]:
        """The sets of demand, the oldest first."""
        return Rows(map(answers.ListedSet.of, runs.list_sets(self._database)))

    @_explaining()
    def runs(self) -> Rows[answers.ListedRun]:
        """The stored runs, the oldest first."""
        return Rows(map(answers.ListedRun.of, runs.list_runs(self._database)))

    @_explaining()
    def delete_run(self, run: int | str) -> Json:
        """Delete a run."""
        return {"deleted_run": runs.delete_run(self._database, run)}

    @_explaining()
    def delete_sweep(self, sweep: int | str) -> Json:
        """Delete a sweep and its runs."""
        return {"deleted_sweep": runs.delete_sweep(self._database, sweep)}

    @_explaining()
    def delete_set(self, name: str) -> Json:
        """Delete a set of demand. The runs made on it stay."""
        runs.delete_set(self._database, name)
        return {"deleted_set": name}

    @_explaining()
    def delete_feed(self, name: str) -> Json:
        """Delete a GTFS feed."""
        delete_feed(self._database, name)
        return {"deleted_feed": name}

    @_explaining()
    def delete_service(self, name: str) -> Json:
        """Delete a service and all its requests. The runs made of its days stay."""
        delete_service(self._database, name)
        return {"deleted_service": name}

    @_explaining()
    def delete_places(self, file: File) -> Json:
        """Delete the places that were loaded from a file."""
        return {"deleted_places": delete_source(self._database, "places", str(file))}

    @_explaining()
    def delete_zones(self, file: File) -> Json:
        """Delete the zones that were loaded from a file."""
        return {"deleted_zones": delete_source(self._database, "zones", str(file))}

    @_explaining()
    def delete_preferences(self, file: File) -> Json:
        """Delete the preferences that were loaded from a file."""
        return {"deleted_preferences": delete_source(self._database, "preferences", str(file))}

    @_explaining()
    def delete_similarities(self, file: File) -> Json:
        """Delete the similarities that were loaded from a file."""
        return {"deleted_similarities": delete_source(self._database, "similarities", str(file))}

    @_explaining()
    def delete_speeds(self) -> Json:
        """Delete the speeds by the hour. Stored runs keep their own."""
        return {"deleted_speeds": delete_speeds(self._database)}

    @_explaining()
    def sql(
        self, query: str, parameters: Sequence[object] | Mapping[str, object] | None = None
    ) -> Rows[Json]:
        """The rows of a query, in Python's types.

        `parameters` stand for each `%s`, or by name for each `%(name)s`, and are never read as SQL.
        A Shapely shape is taken to be in longitude and latitude.
        """
        if isinstance(parameters, Mapping):
            parameters = {name: _for_sql(each) for name, each in parameters.items()}
        elif isinstance(parameters, Sequence) and not isinstance(parameters, str | bytes):
            parameters = [_for_sql(each) for each in parameters]
        elif parameters is not None:
            raise UsageError(
                "The parameters of a query are a list or a dict.", "Write one value like [value]."
            )
        return Rows(runs.query(self._database, query, parameters))


def _for_sql(value: object) -> object:
    if not isinstance(value, shapely.Geometry):
        return value
    located = value if shapely.get_srid(value) else shapely.set_srid(value, 4326)
    return shapely.to_wkb(located, hex=True, include_srid=True)


def _one_of(known: Mapping[str, T], name: str) -> T:
    if name not in known:
        raise UsageError(f"There is no '{name}'.", f"Use one of: {', '.join(known)}.")
    return known[name]
