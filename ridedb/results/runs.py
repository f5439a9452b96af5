"""Finding, listing and deleting stored runs and sets."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from ridedb.db.database import Database, use_local_time
from ridedb.db.queries import Arguments, Connection, records, value
from ridedb.db.region import require_set
from ridedb.db.routing import Metric
from ridedb.db.time_zones import server_zone
from ridedb.load import sets
from ridedb.messages.errors import RidedbError
from ridedb.options.congestion import traffic
from ridedb.results.summary import in_order

LAST = "last"


@dataclass(frozen=True)
class Run:
    id: int
    matcher: str
    set_name: str | None
    parameters: dict[str, Any]
    summary: dict[str, Any]
    timings: dict[str, float]
    inputs: dict[str, Any]
    timezone: str
    metric: Metric
    created_at: datetime
    zone: ZoneInfo  # `timezone`, by the server's rules

    def as_json(self) -> dict[str, Any]:
        about = {"set": self.set_name, "created_at": self.created_at}
        return {**self.summary, **about, "parameters": self.parameters, "timings": self.timings}


def find_run(connection: Connection, run: str | int = LAST) -> Run:
    """The run of that id, or the last one."""
    ids = value(connection, "SELECT array_agg(id ORDER BY id DESC) FROM ridedb.runs")
    if not ids:
        raise RidedbError("This database has no runs yet.", "Make one with `ridedb match`.")
    text = str(run).strip().lower()
    wanted = ids[0] if text == LAST else int(text) if text.isdecimal() else None
    stored = ", ".join(name for name in Run.__annotations__ if name != "zone")
    found = records(
        connection,
        f"SELECT {stored} FROM ridedb.runs WHERE id = %s::numeric",
        [wanted],
    )
    if not found:
        nearest = sorted(sorted(ids, key=lambda each: abs(each - (wanted or ids[0])))[:5])
        raise RidedbError(
            f"There is no run '{run}'.",
            f"The nearest are {', '.join(map(str, nearest))} and '{LAST}'. See `ridedb runs`.",
        )
    # Release 1.0.0 stored no `traffic`.
    summary = {"traffic": traffic(found[0]["parameters"].get("congestion")), **found[0]["summary"]}
    zone = server_zone(connection, found[0]["timezone"])
    return Run(**{**found[0], "summary": in_order(summary), "zone": zone})


def read_run(database: Database, run: str | int = LAST) -> Run:
    with database.reading() as connection:
        return find_run(connection, run)


def stored_chain(connection: Connection, run: Run) -> dict[str, Any]:
    """The figures of the run's chain; empty if it has none."""
    query = (
        "SELECT rides, vehicles, empty_hours, empty_km, max_gap_s FROM ridedb.chains"
        " WHERE run_id = %s"
    )
    return next(iter(records(connection, query, [run.id])), {})


def list_runs(database: Database) -> list[dict[str, Any]]:
    with database.reading() as connection:
        return records(
            connection,
            "SELECT id AS run, matcher, set_name AS set, summary->'trips' AS trips,"
            " summary->'served_trips' AS served_trips,"
            " summary->'shared_trips' AS shared_trips, summary->'saved_km' AS saved_km,"
            " summary->'optimal' AS optimal, created_at FROM ridedb.runs ORDER BY id",
        )


def list_sets(database: Database) -> list[dict[str, Any]]:
    with database.reading() as connection:
        return records(
            connection,
            "SELECT name, kind, people, trips, vehicles, source, created_at FROM ridedb.sets"
            " ORDER BY id",
        )


def delete_run(database: Database, run: str | int) -> int:
    with database.changing() as connection:
        found = find_run(connection, run)
        connection.execute("DELETE FROM ridedb.runs WHERE id = %s", [found.id])
    return found.id


def sweep_runs(connection: Connection, sweep: str | int) -> tuple[int, list[int]]:
    """The sweep of that id, or the last one, and those of its runs that are left."""
    ids = value(connection, "SELECT array_agg(id ORDER BY id) FROM ridedb.sweeps") or []
    found = ids[-1:] if sweep == LAST else [each for each in ids if str(each) == str(sweep)]
    if not found:
        latest = f"The latest are {', '.join(map(str, ids[-5:]))}." if ids else "There are none."
        raise RidedbError(f"There is no sweep '{sweep}'.", latest)
    return found[0], value(
        connection,
        "SELECT ARRAY(SELECT runs.id FROM ridedb.sweep_results AS result"
        " JOIN ridedb.runs ON runs.id = ANY(result.runs) WHERE sweep_id = %s)",
        found,
    )


def read_sweep_runs(database: Database, sweep: str | int) -> tuple[int, list[int]]:
    with database.reading() as connection:
        return sweep_runs(connection, sweep)


def delete_sweep(database: Database, sweep: str | int) -> int:
    with database.changing() as connection:
        sweep_id, run_ids = sweep_runs(connection, sweep)
        connection.execute("DELETE FROM ridedb.runs WHERE id = ANY(%s)", [run_ids])
        connection.execute("DELETE FROM ridedb.sweeps WHERE id = %s", [sweep_id])
    return sweep_id


def check_set(database: Database, name: str) -> None:
    with database.reading() as connection:
        require_set(connection, name)


def delete_set(database: Database, name: str) -> None:
    """Delete a set and its rejected rows. The runs made on it stay."""
    with database.changing() as connection:
        require_set(connection, name)
        sets.delete_set(connection, name)


def query(database: Database, text: str, arguments: Arguments = None) -> list[dict[str, Any]]:
    """The rows of a user's own SQL; of its last statement, if it has several."""
    with database.transaction() as connection:
        use_local_time(connection)
        cursor = connection.execute(text, arguments)
        while cursor.nextset():
            pass
        if cursor.description is None:
            return []
        names: list[str] = []
        for column in cursor.description:
            taken = sum(each.name == column.name for each in cursor.description[: len(names)])
            names.append(f"{column.name}_{taken + 1}" if taken else column.name)
        return [dict(zip(names, row, strict=True)) for row in cursor]
