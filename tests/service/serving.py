"""A service for tests: stepped by hand on a clock of the test's own, or run in a thread."""

import json
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

import ridedb
from ridedb.db.queries import records
from ridedb.db.tasks import open_workers
from ridedb.matchers import MATCHERS
from ridedb.service.options import serve_options
from ridedb.service.shift import Outdated, Shift
from tests.support.town import DAY

ZERO_S = (
    datetime.fromisoformat(f"{DAY} 10:00").replace(tzinfo=ZoneInfo("Europe/Berlin")).timestamp()
)
TIMES = ("depart_at", "depart_by", "arrive_after", "arrive_by", "from_at", "until_at")


class App:
    """One service as an app sees it. Points are nodes' names, and times seconds from `zero_s`."""

    def __init__(self, town, connection, zero_s=ZERO_S):
        self.town, self.connection, self.zero_s = town, connection, zero_s
        self.name = f"service-{uuid.uuid4().hex[:6]}"

    def sql(self, query, *arguments):
        return records(self.connection, query, arguments or None)

    def point(self, node):
        return "POINT({} {})".format(*self.town.points[node]) if node in self.town.points else node

    def ask(self, request, origin, destination, **more):
        row = {"service": self.name, "request": request}
        row |= {"origin": self.point(origin), "destination": self.point(destination)}
        self._insert("requests", row | more)

    def add_vehicles(self, cars):
        """By name, each car's node or its columns. The set has the service's name."""
        for name, car in cars.items():
            more = {"at": car} if isinstance(car, str) else dict(car)
            ends = {
                "geom": self.point(more.pop("at")),
                "end_geom": self.point(more.pop("end", None)),
            }
            self._insert("vehicles", {"set_name": self.name, "vehicle": name, **ends, **more})
        return self.name

    def _insert(self, view, row):
        cells = [
            datetime.fromtimestamp(self.zero_s + cell).astimezone()
            if column in TIMES and isinstance(cell, int | float)
            else cell
            for column, cell in row.items()
        ]
        marks = ", ".join(["%s"] * len(row))
        self.connection.execute(
            f"INSERT INTO ridedb.{view} ({', '.join(row)}) VALUES ({marks})", cells
        )

    def cancel(self, request):
        return self.sql("SELECT ridedb.cancel_request(%s, %s) AS is", self.name, request)[0]["is"]

    def report(self, vehicle, what, request=None, at=None):
        query = "SELECT ridedb.report(%s, %s, %s, %s, %s)"
        self.sql(query, self.name, vehicle, what, request, self.point(at))

    def assignments(self, *columns):
        """By request."""
        return {each[0]: _only(each[1:]) for each in self._read("assignments", "request", *columns)}

    def stops(self, vehicle, *columns):
        found = self._read("next_stops", "vehicle", *columns)
        return [_only(each[1:]) for each in found if each[0] == vehicle]

    def vehicles(self, *columns):
        found = self._read("service_vehicles", "vehicle", *columns)
        return {each[0]: _only(each[1:]) for each in found}

    def _read(self, view, *columns):
        listed = [f"ST_AsGeoJSON({c}) AS {c}" if c in _POINTS else c for c in columns]
        query = f"SELECT {', '.join(listed)} FROM ridedb.{view} WHERE service = %s ORDER BY id"
        return [
            tuple(self._plain(*each) for each in row.items()) for row in self.sql(query, self.name)
        ]

    def _plain(self, column, cell):
        if isinstance(cell, datetime):
            return round(cell.timestamp() - self.zero_s, 1)
        if cell and column in _POINTS:
            at = tuple(json.loads(cell)["coordinates"])
            return next(name for name, point in self.town.points.items() if point == at)
        return cell


_POINTS = ("geom", "pickup", "dropoff")


def _only(cells):
    return cells if len(cells) > 1 else cells[0]


class Stepped(App):
    """With `forgets`, each step is made by a new worker."""

    def __init__(self, town, stack, matcher, options, forgets=False):
        super().__init__(town, stack.enter_context(town.database.connect()))
        if cars := options.pop("cars", None):
            options["vehicles"] = self.add_vehicles(cars)
        self._workers = stack.enter_context(open_workers(town.database))
        self._matcher, self.forgets, self._shift = MATCHERS[matcher], forgets, None
        self._options = serve_options(self._matcher)(name=self.name, **options)
        self.now_s = 0
        self.until(0)

    def ask(self, request, origin, destination, **more):
        super().ask(request, origin, destination, **{"depart_at": self.now_s + 1e-3, **more})

    def until(self, now_s):
        self.now_s = now_s
        try:
            if self._shift is None or self.forgets:
                raise Outdated
            self._shift.check_inputs()
        except Outdated:
            self._shift = Shift(self.connection, self._workers, self._matcher, self._options)
            self._shift.resume(self.zero_s + now_s)
        self._shift.step(now_s=self.zero_s + now_s)

    def step(self):
        self.until(self.now_s)

    def store(self, day=DAY):
        """The summary of a day that verifies."""
        summary = self.town.run(f"serve store {self.name} --date {day}")
        verdict = json.loads(self.town.invoke("verify --json").stdout)
        assert (verdict["details"], verdict["unchecked"]) == ([], None), verdict
        return summary


@contextmanager
def stepped(town, matcher, forgets=False, **options):
    with ExitStack() as stack:
        yield Stepped(town, stack, matcher, options, forgets)


def fleet(town, cars, forgets=False, **options):
    return stepped(town, "fleet", forgets, cars=cars, **options)


@contextmanager
def running(database, matcher, **options):
    """A worker in a thread, as a future."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as threads:
        worker = threads.submit(ridedb.connect(database.url).serve, matcher, stop, **options)
        try:
            yield worker
        finally:
            stop.set()
            worker.result()


def heard(listener):
    """The payloads of the notifications so far."""
    listener.execute("")
    return [json.loads(each.payload) for each in listener.notifies(timeout=0.01)]
