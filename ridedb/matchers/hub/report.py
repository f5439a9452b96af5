"""What the report adds for `match hub`: the taxis before and after, hour by hour."""

from ridedb.db.queries import Connection, rows
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Histogram, Note, Section


def report(connection: Connection, run: Run) -> list[Section]:
    hours = rows(
        connection,
        "SELECT to_char(at_hub AT TIME ZONE %s, 'HH24') AS hour, sum(trips) AS trips,"
        " sum(taxis) AS taxis, array_agg(trips) AS sizes"
        " FROM ridedb.pools WHERE run_id = %s GROUP BY 1 ORDER BY 1",
        [run.timezone, run.id],
    )
    summary = run.summary
    note = Note(
        f"{summary['rides']:,} taxis serve {summary['trips']:,} trips, which is"
        f" {summary['trip_reduction']:.1%} fewer."
    )
    taxis = Bars(
        "Taxis by hour of the day",
        [each.hour for each in hours],
        {"pooled": [each.taxis for each in hours], "alone": [each.trips for each in hours]},
        upright=True,
    )
    sizes = [size for each in hours for size in each.sizes]
    return [Section("At the hub", [note, taxis, Histogram("Pool sizes", sizes, "trips", "pools")])]
