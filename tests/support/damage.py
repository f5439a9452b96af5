"""Proving that `verify` can fail: damage a stored plan, and see which rules it reports."""

import json

_TABLES = (
    *("ridedb.runs", "ridedb.rides", "ridedb.matches", "ridedb.legs"),
    *("ridedb_internal.ride_stops", "ridedb_internal.run_details", "ridedb.suggestions"),
    "ridedb_internal.vehicle_stops",
)


def with_option(name, text):
    """A statement that makes a run claim another value of an option than it had."""
    return f"UPDATE ridedb.runs SET parameters = parameters || '{json.dumps({name: text})}'"


def rules_broken(town, statement):
    """The rules that `verify` reports after the statement, which is then undone."""
    with town.database.connect() as connection:
        for index, table in enumerate(_TABLES):
            connection.execute(f"CREATE TEMP TABLE kept_{index} AS TABLE {table}")
        connection.execute(statement)
        done = town.invoke("verify --json")
        for table in _TABLES:
            connection.execute(f"DELETE FROM {table}")
        for index, table in enumerate(_TABLES):
            connection.execute(f"INSERT INTO {table} TABLE kept_{index}")
    assert done.stdout, done.stderr
    verdict = json.loads(done.stdout)
    assert done.exit_code == (1 if verdict["violations"] else 0)
    return {violation["rule"] for violation in verdict["details"]}


def unnoticed(town, damages):
    """Those of the (rule, statement) damages for which `verify` does not report that rule."""
    assert rules_broken(town, "SELECT") == set()
    return [damage for damage in damages if damage[0] not in rules_broken(town, damage[1])]
