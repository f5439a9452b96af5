"""Loading activities: which categories of place serve them, and whether they are fixed."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import stage_columns
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import ReadOptions
from ridedb.load.table import Layout, Table, TableInput, input_name, read_table

_FLAGS = ("fixed_time", "fixed_place")
_ACTIVITIES = Layout(needs=("activity", "category"), may_have=_FLAGS)


def load_activities(
    database: Database, given: TableInput, options: ReadOptions | None = None
) -> Loaded:
    """Store a file's activities, each in place of any that had its name."""
    table = read_table(given, _ACTIVITIES, options or ReadOptions())
    flags = {field: table.flags(field) for field in _FLAGS}
    activity, category = table.words("activity"), table.words("category")
    for field, values in flags.items():
        _reject_contradictions(table, field, activity.tolist(), values.tolist())
    table.drop_repeats()
    table.check()
    found = {"n": np.arange(len(table)), "activity": activity, "category": category}
    found |= {field: values == 1 for field, values in flags.items()}
    source = input_name(given)
    with database.changing() as connection:
        stage_columns(connection, "given", {name: each[table.ok] for name, each in found.items()})
        connection.execute(
            "DELETE FROM ridedb.activities"
            " WHERE lower(activity) IN (SELECT activity FROM pg_temp.given)"
        )
        stored = connection.execute(
            "INSERT INTO ridedb.activities (activity, category, fixed_time, fixed_place)"
            " SELECT activity, category, bool_or(bool_or(fixed_time)) OVER whole,"
            "   bool_or(bool_or(fixed_place)) OVER whole"
            " FROM pg_temp.given GROUP BY activity, category"
            " WINDOW whole AS (PARTITION BY activity) ORDER BY min(n)"
        )
        table.repeats += int(table.ok.sum()) - stored.rowcount
        return finish_load(
            connection,
            "activities",
            source,
            [table],
            loaded=stored.rowcount,
            activities=len(set(activity[table.ok])),
        )


def _reject_contradictions(
    table: Table, field: str, activities: list[str], values: list[float]
) -> None:
    first: dict[str, float] = {}
    differs = np.zeros(len(table), np.bool_)
    for row in np.flatnonzero(table.ok & ~np.isnan(values)).tolist():
        differs[row] = first.setdefault(activities[row], values[row]) != values[row]
    table.reject(differs, f"{field} contradicts an earlier row of this activity", field)
