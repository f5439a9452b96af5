"""The class that `connect` returns, with a method for each job. It inherits those with kinds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from ridedb.api import answers
from ridedb.api.answers import Json, Rows
from ridedb.api.explaining import explaining
from ridedb.api.jobs_by_kind import JobsByKind
from ridedb.api.sql_parameters import sql_parameters
from ridedb.generate.options import TownOptions
from ridedb.generate.town import generate_town
from ridedb.jobs.route import RouteOptions, route
from ridedb.load.gtfs.loader import delete_feed
from ridedb.load.reference import delete_source
from ridedb.load.speeds import delete_speeds
from ridedb.matchers import MATCHERS
from ridedb.matchers.meet.find import find
from ridedb.matchers.meet.parameters import FindOptions, PrepareOptions
from ridedb.matchers.meet.prepare import prepare
from ridedb.present.export import export
from ridedb.present.qgis import write_project
from ridedb.present.report import write_report
from ridedb.present.roster import write_roster
from ridedb.results import runs
from ridedb.results.chain_options import ChainOptions
from ridedb.results.compare import compare
from ridedb.results.explain import explain
from ridedb.results.top_line import read_qualified_run
from ridedb.results.verify import verify
from ridedb.service.days import delete_service, store_day
from ridedb.service.options import StoreOptions

if TYPE_CHECKING:
    from ridedb.api import keywords
    from ridedb.api.values import File, Location


class Ridedb(JobsByKind):
    """One region's database. It holds no connection between jobs, so it needs no closing.

    Options are keywords named like the flags, and take the same text: `max_detour="30%"`. Times
    and points may also be Python's and Shapely's. A job returns what `--json` prints, or raises
    RidedbError. A `run` is a run's number, or "last".
    """

    def __repr__(self) -> str:
        return f"<Ridedb {self._database.label}>"

    @property
    @explaining()
    def url(self) -> str:
        """Where other libraries can connect."""
        self._database.connect().close()
        return self._database.url

    @explaining()
    def generate_town(self, file: File, **options: Unpack[keywords.Town]) -> answers.Town:
        """Write a made-up town as an OSM file, with a GTFS feed beside it. Neither is loaded."""
        return answers.Town.of(asdict(generate_town(file, TownOptions(**options))))

    @explaining()
    def route(
        self, origin: Location, destination: Location, **options: Unpack[keywords.Route]
    ) -> answers.Route:
        """The fastest drive or shortest walk between two points."""
        asked = RouteOptions(from_=origin, to=destination, **options)
        return answers.Route.of(route(self._database, asked))

    @explaining()
    def serve_store(self, service: str, **options: Unpack[keywords.Store]) -> answers.Run:
        """Store a service's day as a run."""
        summary = store_day(self._database, MATCHERS, service, StoreOptions(**options))
        return answers.Run.of(summary)._reading_with(self.frame)

    @explaining()
    def meet_prepare(self, **options: Unpack[keywords.Prepare]) -> answers.Prepared:
        """Choose meeting points, and store the journeys to them by transit on each `date`."""
        return answers.Prepared.of(prepare(self._database, PrepareOptions(**options)))

    @explaining()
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

    @explaining()
    def show(self, run: int | str = runs.LAST) -> answers.ShownRun:
        """A stored run's figures and frames, with its parameters and timings."""
        shown = answers.ShownRun.of(read_qualified_run(self._database, MATCHERS, run).as_json())
        return shown._reading_with(self.frame)

    @explaining()
    def compare(self, first: int | str, second: int | str, *more: int | str) -> answers.Comparison:
        """How later runs differ from the first: in options, figures and who has a ride."""
        found = compare(self._database, MATCHERS, [first, second, *more])
        return answers.Comparison.of(found.as_json())

    @explaining()
    def verify(self, run: int | str = runs.LAST) -> answers.Verdict:
        """Check a run against its inputs and limits, with none of the code that planned it."""
        return answers.Verdict.of(verify(self._database, MATCHERS, run).as_json())

    @explaining()
    def chain(
        self, run: int | str | None = None, **options: Unpack[keywords.Chain]
    ) -> answers.Chain:
        """String a run's rides into the fewest vehicles; by default, the last run's that can be."""
        from ridedb.results.chain import chain  # Numba is slow to import

        return answers.Chain.of(chain(self._database, MATCHERS, run, ChainOptions(**options)))

    @explaining()
    def explain(
        self, trip: str, run: int | str = runs.LAST, partner: str | None = None
    ) -> answers.Explanation:
        """Whom a trip shares with, or why it does not. `partner` asks about one trip or vehicle."""
        return answers.Explanation.of(explain(self._database, MATCHERS, str(trip), run, partner))

    @explaining()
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

    @explaining()
    def qgis(
        self, file: File, run: int | str = runs.LAST, offline: bool = False, replace: bool = False
    ) -> answers.Written:
        """Write a QGIS project of a run. An `offline` one opens without the database."""
        written = write_project(self._database, MATCHERS, Path(file), run, offline, replace)
        return answers.Written.of(written.as_json())

    @explaining()
    def report(
        self, file: File, run: int | str | Sequence[int | str] = runs.LAST, replace: bool = False
    ) -> answers.Reported:
        """Write a run as one web page, with its map and charts; or several side by side."""
        written = write_report(self._database, MATCHERS, Path(file), run, replace)
        return answers.Reported.of(written.as_json())

    @explaining()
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

    @explaining()
    def sets(self) -> Rows[answers.ListedSet]:
        """The sets of demand, the oldest first."""
        return Rows(map(answers.ListedSet.of, runs.list_sets(self._database)))

    @explaining()
    def runs(self) -> Rows[answers.ListedRun]:
        """The stored runs, the oldest first."""
        return Rows(map(answers.ListedRun.of, runs.list_runs(self._database)))

    @explaining()
    def delete_run(self, run: int | str) -> Json:
        """Delete a run."""
        return {"deleted_run": runs.delete_run(self._database, run)}

    @explaining()
    def delete_sweep(self, sweep: int | str) -> Json:
        """Delete a sweep and its runs."""
        return {"deleted_sweep": runs.delete_sweep(self._database, sweep)}

    @explaining()
    def delete_set(self, name: str) -> Json:
        """Delete a set of demand. The runs made on it stay."""
        runs.delete_set(self._database, name)
        return {"deleted_set": name}

    @explaining()
    def delete_feed(self, name: str) -> Json:
        """Delete a GTFS feed."""
        delete_feed(self._database, name)
        return {"deleted_feed": name}

    @explaining()
    def delete_service(self, name: str) -> Json:
        """Delete a service and all its requests. The runs made of its days stay."""
        delete_service(self._database, name)
        return {"deleted_service": name}

    @explaining()
    def delete_places(self, file: File) -> Json:
        """Delete the places that were loaded from a file."""
        return {"deleted_places": delete_source(self._database, "places", str(file))}

    @explaining()
    def delete_zones(self, file: File) -> Json:
        """Delete the zones that were loaded from a file."""
        return {"deleted_zones": delete_source(self._database, "zones", str(file))}

    @explaining()
    def delete_preferences(self, file: File) -> Json:
        """Delete the preferences that were loaded from a file."""
        return {"deleted_preferences": delete_source(self._database, "preferences", str(file))}

    @explaining()
    def delete_similarities(self, file: File) -> Json:
        """Delete the similarities that were loaded from a file."""
        return {"deleted_similarities": delete_source(self._database, "similarities", str(file))}

    @explaining()
    def delete_speeds(self) -> Json:
        """Delete the speeds by the hour. Stored runs keep their own."""
        return {"deleted_speeds": delete_speeds(self._database)}

    @explaining()
    def sql(
        self, query: str, parameters: Sequence[object] | Mapping[str, object] | None = None
    ) -> Rows[Json]:
        """The rows of a query, in Python's types.

        `parameters` stand for each `%s`, or by name for each `%(name)s`, and are never read as SQL.
        A Shapely shape is taken to be in longitude and latitude.
        """
        return Rows(runs.query(self._database, query, sql_parameters(parameters)))
