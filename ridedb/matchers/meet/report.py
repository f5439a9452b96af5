"""The paper's statistics, for the report."""

from ridedb.db.queries import Connection, rows
from ridedb.matchers.meet.figures import vote_figures
from ridedb.matchers.meet.find import Json
from ridedb.matchers.meet.stored import stored_parties
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Histogram, Note, Section, Table

_POINTS_SHOWN = 15
_USES = """
    SELECT name, uses FROM ridedb.meeting_points WHERE run_id = %s AND uses > 0
    ORDER BY uses DESC, name LIMIT %s
"""
_HOURS = """
    SELECT hour, coalesce(sum(uses), 0)::int AS uses FROM generate_series(0, 23) AS hour
    LEFT JOIN (SELECT * FROM ridedb.meeting_point_hours WHERE run_id = %s) AS used USING (hour)
    GROUP BY hour ORDER BY hour
"""


def report(connection: Connection, run: Run) -> list[Section]:
    parties = stored_parties(connection, run.id)
    points = [party["point"] for party in parties if "point" in party]
    served = Note(f"{len(points):,} of {len(parties):,} parties find a meeting point.")
    if not points:
        return [Section("Meeting points", [served])]
    passengers = [passenger for point in points for passenger in point["passengers"]]
    used = rows(connection, _USES, [run.id, _POINTS_SHOWN])
    hours = rows(connection, _HOURS, [run.id])
    use = [
        Bars("The most used points", [r.name for r in used], {"parties": [r.uses for r in used]}),
        Bars(
            "Meetings by hour",
            [str(r.hour) for r in hours],
            {"parties": [r.uses for r in hours]},
            upright=True,
        ),
    ]
    times = [
        Histogram("The driver's detour", _minutes(points, "detour_s"), "min", "parties"),
        Histogram(
            "Travel between door and point", _minutes(passengers, "travel_s"), "min", "passengers"
        ),
        Histogram("Waiting at the point", _minutes(passengers, "wait_s"), "min", "passengers"),
    ]
    votes = [
        _vote_row(size, [party for party in parties if len(party["doors"]) == size], run)
        for size in sorted({len(point["passengers"]) for point in points})
    ]
    return [
        Section("Meeting points", [served, *use, *times]),
        Section("The two votes", [Table("Minutes are means where the votes differ", votes)]),
    ]


def _minutes(each: list[Json], key: str) -> list[float]:
    return [max(0, one[key]) / 60 for one in each]


def _vote_row(size: int, parties: list[Json], run: Run) -> dict[str, object]:
    agree, *seconds = vote_figures(parties, run.parameters["vote"].strip().lower()).values()
    titles = ("minimax adds in all (min)", "worst off by range (min)", "worst off by minimax (min)")
    minutes = {title: s and s / 60 for title, s in zip(titles, seconds, strict=True)}
    return {"passengers": size, "same point (%)": agree and 100 * agree, **minutes}
