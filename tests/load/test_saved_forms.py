"""Every loader gives the same result however its file was saved."""

import resource
import shlex
import subprocess
import sys
import zipfile
from datetime import datetime
from gzip import GzipFile

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

from tests.support.feeds import feed_files
from tests.support.homes import ROOT, answer, launch
from tests.support.saving import CLEAN, FORMS, Word
from tests.support.schemas import digests
from tests.support.town import offset

POINTS = {"007": offset(0, 0), "1E5": offset(1500, 0), "Zoë": offset(1500, 1500)}
A, B, C = POINTS
YES, NO, HOME, CAFE = map(Word, ("yes", "no", "home", "café"))
# What tells one load of the same rows from another.
BOOKKEEPING = ["id", "set_id", "feed_id", "route_id", "source", "digest", "place_ids"]


def at(node, prefix=""):
    return dict(zip([f"{prefix}lon", f"{prefix}lat"], POINTS[node], strict=True))


def between(start, end):
    return at(start, "origin_") | at(end, "destination_")


def clock(hour, minute):
    return datetime(2026, 3, 25, hour, minute)


def square(node):
    lon, lat = POINTS[node]
    corners = [(0, 0), (0.01, 0), (0.01, 0.01), (0, 0.01), (0, 0)]
    return f"POLYGON(({', '.join(f'{lon + x} {lat + y}' for x, y in corners)}))"


NODES = [{"id": name, **at(name)} for name in POINTS]
EDGES = [
    {"source": A, "target": B, "length_m": 1500.5, "speed_kmh": 42.5, "oneway": NO},
    {"source": B, "target": C, "length_m": None, "speed_kmh": 30.0, "oneway": YES},
    {"source": C, "target": A, "length_m": 2200.25, "speed_kmh": None, "oneway": None},
]
TABLES = {
    "places": [
        {"id": A, "category": CAFE, "name": "Müller, Söhne", **at(A), "visits": 12},
        {"id": B, "category": Word("gym"), "name": None, **at(B), "visits": None},
    ],
    "activities": [
        {"activity": CAFE, "category": CAFE, "fixed_time": NO, "fixed_place": YES},
        {
            "activity": Word("swim"),
            "category": Word("pool"),
            "fixed_time": YES,
            "fixed_place": None,
        },
    ],
    "zones": [{"id": node, "name": f"Zone {node}", "geometry": square(node)} for node in (A, B)],
    "trips": [
        {"id": A, "person": C, **between(A, B), "depart": clock(8, 5), "party": 2},
        {"id": B, "person": None, **between(B, C), "depart": clock(17, 30), "party": None},
    ],
    "offers": [
        {"id": A, "person": C, **between(A, B), "depart": clock(8, 5), "days": Word("Mon-Fri")},
        {"id": B, "person": A, **between(B, C), "depart": clock(17, 30), "days": None},
    ],
    "schedules": [
        {"person": A, "activity": HOME, **at(A), "arrive": None, "depart": clock(8, 5)},
        {"person": A, "activity": CAFE, **at(B), "arrive": clock(8, 20), "depart": clock(17, 0)},
        {"person": A, "activity": HOME, **at(A), "arrive": clock(17, 30), "depart": None},
    ],
    "survey": [
        {"person": B, **between(A, B), "depart": clock(8, 5), "dest_activity": CAFE, "mode": None},
        {"person": B, **between(B, A), "depart": clock(17, 0), "dest_activity": HOME, "mode": None},
    ],
    "checkins": [
        {"person": A, "place": node, "category": CAFE, **at(node), "time": clock(hour, 5)}
        for hour, node in enumerate([A, A, A, B, B, C], 13)
    ],
    "preferences": [{"person": C, "place": node, "visits": 2.5} for node in (A, B)],
    "similarities": [{"place": A, "other": B, "similarity": 0.25}],
}
# The tables to which a file of another name would add.
ADDING = {"zones": "zones", "preferences": "visits", "similarities": "similarities"}
REPLACING = ("trips", "offers", "schedules", "survey", "checkins", "network", "gtfs")


def save(folder, kind, form):
    """The words that follow `load KIND`."""
    folder.mkdir(exist_ok=True)
    if kind == "gtfs":
        files = feed_files(POINTS, {A: f"{A} 08:00, {B}, {C} 25:10", B: f"{C} 09:00, {A} 09:05"})
        with zipfile.ZipFile(folder / "feed.zip", "w") as feed:
            for name, rows in files.items():
                cells = [{key: None if v == "" else v for key, v in row.items()} for row in rows]
                feed.writestr(f"{name}.txt", form.save(cells))
        paths = [folder / "feed.zip"]
    else:
        tables = {"nodes": NODES, "edges": EDGES} if kind == "network" else {kind: TABLES[kind]}
        paths = [folder / f"{name}{form.suffix}" for name in tables]
        for path, rows in zip(paths, tables.values(), strict=True):
            path.write_bytes(form.save(rows))
    return [*map(str, paths), *(["--replace"] if kind in REPLACING else [])]


def load(town, kind, form=CLEAN):
    return town.run(f"load {kind} {shlex.join(save(town.folder / 'données 2026', kind, form))}")


def stored(town):
    found = digests(town.database, BOOKKEEPING)
    found.pop("rejected_rows", None)
    found.pop("covered_places", None)  # a file with another ending is another source
    return found


@pytest.mark.parametrize("kind", ["network", "gtfs", *TABLES])
def test_each_form_loads_as_the_clean_file(town, kind):
    load(town, "network")
    if kind in ("preferences", "similarities"):
        load(town, "places")
    clean = load(town, kind)
    expected = stored(town)
    assert clean["rejected"] == 0

    for name, form in FORMS.items():
        if (kind, form.suffix) == ("gtfs", ".xlsx"):
            continue
        if kind in ADDING:
            town.execute(f"DELETE FROM ridedb_internal.{ADDING[kind]}")
        loaded = load(town, kind, form)
        assert (loaded["loaded"], bool(loaded["rejected"])) == (clean["loaded"], form.totals), name
        assert stored(town) == expected, name


def test_ids_and_times_come_back_whatever_the_machines_locale_and_zone(town):
    load(town, "network")
    words = save(town.folder / "données 2026", "trips", FORMS["German Excel"])
    machine = {"LC_ALL": "C", "TZ": "Asia/Tokyo"}
    machine |= {"PGTZ": "America/Lima", "PGDATESTYLE": "German", "PGCLIENTENCODING": "LATIN1"}
    machine |= {"RIDEDB_DB": town.database.target, "PYTHONPATH": str(ROOT)}

    answer(launch("load", "trips", *words, "--name", "März", "--json", **machine))
    query = "SELECT name, trip, person, depart_at FROM ridedb_internal.trips, ridedb.sets"
    rows = answer(launch("sql", f"{query} ORDER BY trip", "--json", **machine))

    assert [list(row.values()) for row in rows] == [
        ["März", "007", "Zoë", "2026-03-25T08:05:00+01:00"],
        ["März", "1E5", "1E5", "2026-03-25T17:30:00+01:00"],
    ]


def _bomb(path):
    with GzipFile(path, "wb", compresslevel=1) as file:
        file.writelines([b"activity,category\n", *[b"\n" * 2**22] * 100])


def _huge(path):
    with path.open("wb") as file:
        file.write(b"activity,category\neat,cafe\n")
        file.truncate(5 * 2**30)  # a hole, which takes no room


def _long_field(path):
    path.write_bytes(b"activity,category\neat," + b"x" * 2**23)


def _many_rows(path):
    path.write_bytes(b"activity,category\n" + b"a,b\n" * 30_000_001)


def _repeated_text(path):
    """Half a kilobyte that decodes to 18 GB."""
    texts = {"activity": "x" * 10**6, "category": "cafe"}
    columns = {name: pa.DictionaryArray.from_arrays([0] * 18_000, [t]) for name, t in texts.items()}
    parquet.write_table(pa.table(columns), path, compression="zstd", store_schema=False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
@pytest.mark.parametrize("write", [_bomb, _huge, _long_field, _many_rows, _repeated_text])
def test_a_file_past_a_limit_is_refused_within_a_gigabyte(town, write):
    path = town.folder / ("big.csv.gz" if write is _bomb else "big.csv")
    write(path)

    done = subprocess.run(
        [sys.executable, "-m", "ridedb", "load", "activities", path, "--db", town.database.target],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9)),
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    path.unlink()

    assert (done.returncode, "past a limit" in done.stderr) == (1, True), done.stderr
