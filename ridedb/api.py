"""The jobs of the command line, for Python callers.

Options are keywords named like the flags, with the same text: `max_detour="30%"`. Each job returns
what `--json` prints.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from ridedb.db.database import Database
from ridedb.db.failures import foreseen
from ridedb.errors import RidedbError, UsageError
from ridedb.generate.offers import generate_offers
from ridedb.generate.options import (
    GenerateOffersOptions,
    GeneratePlacesOptions,
    GenerateSchedulesOptions,
    GenerateTripsOptions,
    TownOptions,
)
from ridedb.generate.places import generate_places
from ridedb.generate.schedules import generate_schedules
from ridedb.generate.town import generate_town
from ridedb.generate.trips import generate_trips
from ridedb.json_values import json_value
from ridedb.load.activities import load_activities
from ridedb.load.checkins import load_checkins
from ridedb.load.gtfs.loader import delete_feed, load_gtfs
from ridedb.load.loaded import Loaded
from ridedb.load.network.loader import load_network
from ridedb.load.offers import load_offers
from ridedb.load.options import (
    CheckinOptions,
    CoordinateOptions,
    DemandOptions,
    GtfsOptions,
    PlaceOptions,
    ReadOptions,
    ScheduleOptions,
)
from ridedb.load.osm.loader import load_osm
from ridedb.load.places import load_places
from ridedb.load.reference import delete_source
from ridedb.load.schedules import load_schedules
from ridedb.load.streets.options import NetworkOptions, OsmOptions
from ridedb.load.survey import load_survey
from ridedb.load.tastes import load_preferences, load_similarities
from ridedb.load.trips import load_trips
from ridedb.load.zones import load_zones
from ridedb.matchers import MATCHERS
from ridedb.matchers.meet.find import find
from ridedb.matchers.meet.parameters import FindOptions, PrepareOptions
from ridedb.matchers.meet.prepare import prepare
from ridedb.options import Options
from ridedb.present.export import export
from ridedb.present.qgis import write_project
from ridedb.present.report import write_report
from ridedb.present.sweep_chart import sweep_with_chart
from ridedb.results import runs
from ridedb.results.explain import explain
from ridedb.results.job import run_matcher
from ridedb.results.sweep_options import SweepOptions
from ridedb.results.verify import verify
from ridedb.route import RouteOptions, route

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")
P = ParamSpec("P")
File = str | Path
Json = dict[str, Any]

_LOADERS: dict[str, tuple[Callable[..., Loaded], type[Options]]] = {
    "osm": (load_osm, OsmOptions),
    "network": (load_network, NetworkOptions),
    "places": (load_places, PlaceOptions),
    "activities": (load_activities, ReadOptions),
    "zones": (load_zones, CoordinateOptions),
    "gtfs": (load_gtfs, GtfsOptions),
    "schedules": (load_schedules, ScheduleOptions),
    "survey": (load_survey, ScheduleOptions),
    "trips": (load_trips, DemandOptions),
    "offers": (load_offers, DemandOptions),
    "checkins": (load_checkins, CheckinOptions),
    "preferences": (load_preferences, ReadOptions),
    "similarities": (load_similarities, ReadOptions),
}
_GENERATORS: dict[str, tuple[Callable[..., Any], type[Options]]] = {
    "places": (generate_places, GeneratePlacesOptions),
    "offers": (generate_offers, GenerateOffersOptions),
    "schedules": (generate_schedules, GenerateSchedulesOptions),
    "trips": (generate_trips, GenerateTripsOptions),
}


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


def _job(method: Callable[P, T]) -> Callable[P, T]:
    @wraps(method)
    def job(*arguments: P.args, **keywords: P.kwargs) -> T:
        with _explaining():
            return cast(T, json_value(method(*arguments, **keywords)))

    return job


class Ridedb:
    """One region's database. It holds no connection between jobs, so it needs no closing."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @property
    @_explaining()
    def url(self) -> str:
        """Where other libraries can connect."""
        self._database.connect().close()
        return self._database.url

    @_job
    def load(self, kind: str, file: File, *more_files: File, **options: object) -> Json:
        loader, declared = _one_of(_LOADERS, kind)
        if len(more_files) > (kind == "network"):
            takes = "nodes and edges, or one GraphML file" if kind == "network" else "one file"
            raise UsageError(f"Loading {kind} takes {takes}.", "Call load for each of the others.")
        files = map(Path, (file, *more_files))
        return loader(self._database, *files, options=declared(**options)).as_json()

    @_job
    def generate(self, kind: str, **options: object) -> Json:
        generator, declared = _one_of(_GENERATORS, kind)
        made = generator(self._database, declared(**options))
        return {"kind": made.kind, "name": made.name, **made.facts}

    @_job
    def generate_town(self, file: File, **options: object) -> Json:
        return asdict(generate_town(file, TownOptions(**options)))

    @_job
    def route(self, origin: object, destination: object, **options: object) -> Json:
        return route(self._database, RouteOptions(from_=origin, to=destination, **options))

    @_job
    def match(self, matcher: str, set_name: str | None = None, **options: object) -> Json:
        found = _one_of(MATCHERS, matcher)
        return run_matcher(self._database, found, set_name, found.parameters(**options))

    @_job
    def sweep(
        self,
        matcher: str,
        set_name: str | None = None,
        chart: File | None = None,
        replace: bool = False,
        **options: object,
    ) -> Json:
        own = SweepOptions(**{name: options.pop(name, None) for name in SweepOptions.declared()})
        path = None if chart is None else Path(chart)
        found = _one_of(MATCHERS, matcher)
        return sweep_with_chart(self._database, found, set_name, options, own, path, replace)

    @_job
    def meet_prepare(self, **options: object) -> Json:
        return prepare(self._database, PrepareOptions(**options))

    @_job
    def meet_find(self, origin: object, destination: object, **options: object) -> Json:
        return find(self._database, FindOptions(from_=origin, to=destination, **options))

    @_job
    def meet_simulate(self, **options: object) -> Json:
        return self.match("meet", None, **options)

    @_job
    def show(self, run: int | str = runs.LAST) -> Json:
        return runs.read_run(self._database, run).as_json()

    @_explaining()
    def frame(self, layer: str = "matches", run: int | str = runs.LAST) -> "DataFrame":
        """A run's rows of a relation in schema ridedb: a GeoDataFrame if it has a shape."""
        from ridedb.present.frames import layer_frame  # GeoPandas is slow to import

        return layer_frame(self._database, layer, run)

    @_job
    def verify(self, run: int | str = runs.LAST) -> Json:
        return verify(self._database, MATCHERS, run).as_json()

    @_job
    def explain(self, trip: str, run: int | str = runs.LAST, partner: str | None = None) -> Json:
        return explain(self._database, MATCHERS, str(trip), run, partner)

    @_job
    def export(
        self,
        file: File,
        run: int | str = runs.LAST,
        layer: str | Sequence[str] = (),
        replace: bool = False,
    ) -> Json:
        layers = [layer] if isinstance(layer, str) else layer
        return export(self._database, Path(file), run, layers, replace).as_json()

    @_job
    def qgis(
        self, file: File, run: int | str = runs.LAST, offline: bool = False, replace: bool = False
    ) -> Json:
        return write_project(self._database, Path(file), run, offline, replace).as_json()

    @_job
    def report(self, file: File, run: int | str = runs.LAST, replace: bool = False) -> Json:
        return write_report(self._database, MATCHERS, Path(file), run, replace).as_json()

    @_job
    def sets(self) -> list[Json]:
        return runs.list_sets(self._database)

    @_job
    def runs(self) -> list[Json]:
        return runs.list_runs(self._database)

    @_job
    def delete_run(self, run: int | str) -> Json:
        return {"deleted_run": runs.delete_run(self._database, run)}

    @_job
    def delete_sweep(self, sweep: int | str) -> Json:
        return {"deleted_sweep": runs.delete_sweep(self._database, sweep)}

    @_job
    def delete_set(self, name: str) -> Json:
        runs.delete_set(self._database, name)
        return {"deleted_set": name}

    @_job
    def delete_feed(self, name: str) -> Json:
        delete_feed(self._database, name)
        return {"deleted_feed": name}

    @_job
    def delete_places(self, file: File) -> Json:
        return {"deleted_places": delete_source(self._database, "places", str(file))}

    @_job
    def delete_zones(self, file: File) -> Json:
        return {"deleted_zones": delete_source(self._database, "zones", str(file))}

    @_job
    def delete_preferences(self, file: File) -> Json:
        return {"deleted_preferences": delete_source(self._database, "preferences", str(file))}

    @_job
    def delete_similarities(self, file: File) -> Json:
        return {"deleted_similarities": delete_source(self._database, "similarities", str(file))}

    @_explaining()
    def sql(self, query: str) -> list[Json]:
        return runs.query(self._database, query)


def _one_of(known: Mapping[str, T], name: str) -> T:
    if name not in known:
        raise UsageError(f"There is no '{name}'.", f"Use one of: {', '.join(known)}.")
    return known[name]
