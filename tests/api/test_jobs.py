import copy
import inspect
import json
import pickle
from datetime import UTC, date, datetime, time, timedelta
from numbers import Real
from types import UnionType
from typing import get_args, get_origin

import geopandas
import pandas as pd
import pytest
from shapely import Point

import ridedb
from ridedb.generate.options import GenerateTripsOptions
from ridedb.load.options import ReadOptions
from ridedb.load.streets.options import OsmOptions
from ridedb.matchers import MATCHERS
from ridedb.matchers.meet.parameters import FindOptions, Rules
from tests.api.typed_keywords import generated
from tests.support.town import DAY

ODD = "<b>'; --%s"


@pytest.fixture
def db(town):
    """Two trips that can share if one waits for 90 s."""
    town.draw("A---------B")
    ends = town.at("A", "origin_") | town.at("B", "destination_")
    times = {"ann": "8:00:00", ODD: "8:01:30"}
    town.load("trips", "t", [{"id": k, **ends, "depart": f"{DAY} {v}"} for k, v in times.items()])
    return ridedb.connect(town.database.target)


def test_the_typed_keywords_are_current():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]

    assert not stale, "Run: .venv/bin/python -m tests.api.typed_keywords"


def test_every_job_has_a_docstring():
    jobs = [name for name in dir(ridedb.Ridedb) if not name.startswith("_")]

    assert [name for name in jobs if not inspect.getdoc(getattr(ridedb.Ridedb, name))] == []


def test_a_bad_option_is_a_usage_error_that_names_the_nearest(database):
    with pytest.raises(ridedb.UsageError, match="'max_detour'"):
        ridedb.connect(database.target).match("schedules", "days", max_detours="10%")


def test_jobs_answer_and_fail_as_their_commands_do(town):
    town.draw("A---B")
    town.load("trips", "t", [town.at("A", "origin_") | town.at("B", "destination_")])
    db = ridedb.connect(town.database.target)

    assert db.sets() == town.run("sets")
    with pytest.raises(ridedb.RidedbError) as swapped:
        db.route(town.points["A"][::-1], town.points["B"])
    assert swapped.value.cause in town.error(f"route --from 49.5,8.4 --to {town.point('B')}")
    with pytest.raises(ridedb.RidedbError, match="nope"):
        db.sql("SELECT nope")
    with pytest.raises(ridedb.UsageError, match="one file"):
        db.load("trips", "a.csv", "b.csv")


def test_a_repeated_option_takes_a_tuple_of_values_or_one_point():
    for given in (("id=No", "arrive="), {"id": "No", "arrive": ""}):
        assert ReadOptions(column=given).column == (("id", "No"), ("arrive", ""))
    passenger = FindOptions.declared()["passenger"]
    assert passenger.as_typed((8.4, 49.5)) == ["8.4,49.5"]
    assert passenger.as_typed(((8.4, 49.5), [8.5, 49.6])) == ["8.4,49.5", "8.5,49.6"]


@pytest.mark.parametrize(
    ("options", "name", "given", "text"),
    [
        (Rules, "max_detour", timedelta(days=1, minutes=5), "1445min"),
        (Rules, "max_detour", pd.Timedelta(seconds=90.25), "90.25s"),
        (Rules, "max_detour", timedelta(seconds=10), "10s"),
        (Rules, "wait_tolerance", timedelta(seconds=-30), "-30s"),
        (Rules, "delay", {"north": timedelta(minutes=5)}, ["north=5min"]),
        (FindOptions, "at", datetime(2026, 3, 10, 8, 20, tzinfo=UTC), "2026-03-10 08:20:00+00:00"),
        (FindOptions, "at", timedelta(hours=8, minutes=5), "8:05:00"),
        (FindOptions, "from", Point(8.4, 49.5, 100), "8.4,49.5"),
        (FindOptions, "passenger", Point(8.4, 49.5), ["8.4,49.5"]),
        (FindOptions, "passenger", geopandas.GeoSeries([Point(8, 9)] * 2), ["8.0,9.0"] * 2),
        (GenerateTripsOptions, "date", date(2026, 3, 10), "2026-03-10"),
        (GenerateTripsOptions, "date", pd.Timestamp("2026-03-10 23:00"), "2026-03-10"),
        (GenerateTripsOptions, "start", time(7, 30), "07:30:00"),
        (OsmOptions, "bbox", pd.Series([8.0, 49, 9, 50]).to_numpy(), "8.0,49.0,9.0,50.0"),
        (MATCHERS["offers"].parameters, "weights", {"walk": 2, "delay": 1}, "walk=2,delay=1"),
    ],
)
def test_a_python_value_becomes_text_that_its_option_reads(options, name, given, text):
    option = options.declared()[name]

    assert option.as_typed(given) == text
    assert option.value_of(text)


def test_a_value_of_the_wrong_kind_is_refused_with_an_example(db):
    for shape in (Point(), Point(8.4, 49.5).buffer(1).envelope):
        with pytest.raises(ridedb.UsageError, match="longitude first"):
            db.route(shape, "8.4,49.5")
    with pytest.raises(ridedb.UsageError, match=r"'1min' is not understood.*like 10%"):
        db.match("trips", "t", gap=timedelta(minutes=1))


def test_a_run_is_the_dict_of_its_command_with_frames_of_its_own(db, town):
    alone = db.match("trips", "t", max_delay=timedelta(seconds=80))
    pooled = db.match("trips", "t", max_delay=timedelta(seconds=100))

    assert isinstance(db, ridedb.Ridedb)
    assert isinstance(pooled, ridedb.Run)
    assert (alone.shared_trips, pooled.shared_trips) == (0, 2)
    assert (list(alone.matches.shared), list(pooled.matches.shared)) == ([False] * 2, [True] * 2)
    assert len(pooled.rides) == pooled["rides"] == 1
    assert set(pooled.legs.run_id) == set(db.show().rides.run_id) == {pooled.run}
    assert json.loads(json.dumps(db.show())) == db.show() == town.run("show")
    assert repr(pooled) == repr(dict(pooled))
    assert "worst_delay_s" in dir(pooled)
    assert not hasattr(pooled, "saved_kms")
    for twin in (pickle.loads(pickle.dumps(pooled)), copy.deepcopy(pooled)):
        assert twin == pooled
        with pytest.raises(ridedb.RidedbError, match=rf"db.show\({pooled.run}\)"):
            twin.frame()
    assert b"postgres" not in pickle.dumps(pooled)


def test_every_answer_has_the_attributes_that_it_declares(database, tmp_path):
    db, day = ridedb.connect(database.target), date.fromisoformat(DAY)
    west, east = Point(-3.709, 52.25), Point(-3.691, 52.25)
    answers = [
        town := db.generate_town(tmp_path / "town.osm.pbf", size="2km"),
        db.load("osm", town.files[0]),
        db.load("gtfs", town.files[1]),
        db.generate("trips", trips=6, date=day),
        route := db.route(west, east),
        sweep := db.sweep("trips", "trips", vary={"max_delay": [timedelta(minutes=1), "9min"]}),
        db.meet_prepare(date=day, keep_all=True),
        db.meet_find(west, east, at=datetime.combine(day, time(8)), passenger=Point(-3.7, 52.256)),
        run := db.match("trips", "trips"),
        *(db.show(), db.verify(), db.explain(run.matches.trip.iloc[0])),
        *(db.export(tmp_path / "run.gpkg"), *db.sets(), *db.runs()),
    ]

    for answer in answers:
        declared = {
            name: kind
            for each in type(answer).__mro__
            for name, kind in inspect.get_annotations(each).items()
            if not name.startswith("_")
        }
        assert declared
        assert answer._repr_html_()
        for name, kind in declared.items():
            either = get_args(kind) if isinstance(kind, UnionType) else [kind]
            wanted = tuple(Real if each is float else get_origin(each) or each for each in either)
            assert isinstance(getattr(answer, name), wanted), (type(answer), name)
    assert route.line.distance(west) < 0.005
    assert sweep.frame()["mean"].to_dict() == {
        "1min": sweep.results[0]["mean"],
        "9min": sweep.results[1]["mean"],
    }


def test_a_notebook_shows_tables_in_which_text_stays_text(db):
    run = db.match("trips", "t")
    rows = db.sql("SELECT trip FROM ridedb.matches")

    assert "2 of 2 trips share a ride" in run._repr_html_()
    assert "<th>shared_trips</th><td>2</td>" in run._repr_html_()
    for answer in (rows, db.explain("ann")):
        assert "&lt;b&gt;" in answer._repr_html_()
        assert "<b>" not in answer._repr_html_()
    assert set(rows.frame().trip) == {"ann", ODD}
    assert "The first 20 of 1,000." in db.sql("SELECT generate_series(1, 1000)")._repr_html_()


def test_sql_takes_parameters_as_values(db):
    wait, point = timedelta(minutes=5), Point(8.4, 49.5)

    assert db.sql("SELECT %s::text AS a, %s AS b", [ODD, wait]) == [{"a": ODD, "b": wait}]
    assert db.sql("SELECT ST_AsEWKT(%(at)s::geometry) AS a", {"at": point}) == [
        {"a": "SRID=4326;POINT(8.4 49.5)"}
    ]
    assert db.sql("SELECT 1; SELECT '5%' AS a") == [{"a": "5%"}]
    for wrong, said in (("ab", "a list or a dict"), ([1, 2], "1 placeholders but 2")):
        with pytest.raises(ridedb.RidedbError, match=said):
            db.sql("SELECT %s", wrong)
