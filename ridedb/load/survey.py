"""Loading travel diaries, one row a trip, as schedules."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, stacked
from ridedb.db.routing import route_costs
from ridedb.db.tasks import open_workers
from ridedb.formats.arrays import Columns, Floats, Ints, Objects
from ridedb.load.demand import loading_set
from ridedb.load.loaded import Loaded
from ridedb.load.locating import locate_or_draw
from ridedb.load.options import ScheduleOptions
from ridedb.load.stays import BACKWARDS_REMEDY, Days, draw_keys, store_stays
from ridedb.load.table import Clock, Layout, Table, TableInput
from ridedb.load.table.layout import plain
from ridedb.messages.progress import log

_SURVEY = Layout(
    needs=("person", "depart"),
    one_of=[
        ("origin_lon origin_lat", "origin_zone", "origin_node"),
        ("destination_lon destination_lat", "destination_zone", "destination_node"),
        ("destination_activity",),
    ],
    may_have=(
        *("id", "trip_no", "origin_activity", "arrive", "mode", "place"),
        *("fixed_time", "fixed_place", "weight", "weekend_weight"),
    ),
    spellings={
        "id": "tripid",
        "trip_no": "tripnumber tripnum tripseq tdtrpnum | seq sequence trip",
        "weekend_weight": "wetripwgt",
    },
)
_UNKNOWN = "unknown"


def load_survey(
    database: Database, given: TableInput, options: ScheduleOptions | None = None
) -> Loaded:
    """Store diaries as a named set of days. A row that is set aside takes its day with it."""
    options = options or ScheduleOptions()
    with loading_set(database, given, "schedules", _SURVEY, options) as load:
        connection, table = load.connection, load.table
        table.drop_repeats("id", what="trips")
        if table.has("trip_no"):
            table.require("trip_no")
        days = Days.of(table, table.numbers("trip_no"))
        depart, arrive = _times(table, days, load.clock)
        starts, ends = _stays(connection, table, days, options)
        days.reject_whole(table)
        table.check()

        ends["arrival_recorded"] = ~np.isnan(arrive)
        unknown = table.ok & np.isnan(arrive)
        origin = np.where(days.is_first, starts["node"], ends["node"][days.previous])
        driven = depart[unknown] + _driving_s(database, origin[unknown], ends["node"][unknown])
        arrive[unknown] = np.fmin(driven, days.after(depart)[unknown])
        starts |= {"arrive_s": np.full(len(table), np.nan), "depart_s": depart}
        ends |= {"arrive_s": arrive, "depart_s": days.after(depart)}
        stays = stacked(
            [
                {column: values[rows] for column, values in part.items()}
                for part, rows in ((starts, table.ok & days.is_first), (ends, table.ok))
            ]
        )
        counts = store_stays(connection, load.set_id, stays, options.add_places)
        counts["arrivals_from_streets"] = int(unknown.sum())
        return load.finish(stays["snap_m"], **counts)


def _times(table: Table, days: Days, clock: Clock) -> tuple[Floats, Floats]:
    # VISTA counts minutes after midnight, and is known by its spelling of the start time.
    unit = "minutes" if plain(table.headers["depart"]) == "startime" else None
    depart, arrive = clock.in_turn(
        "depart", "arrive", unit=unit, day_of_row=days.day, position=days.position
    )
    for field, earlier, is_backwards in (
        ("arrive", "depart", arrive < depart),
        ("depart", "the previous trip's", depart < days.before(depart)),
        ("depart", "the previous trip's arrive", depart < days.before(arrive)),
    ):
        reason = f"times run backwards: {field} is before {earlier}"
        table.reject(is_backwards, reason, field, BACKWARDS_REMEDY)
    return depart, arrive


def _stays(
    connection: Connection, table: Table, days: Days, options: ScheduleOptions
) -> tuple[Columns, Columns]:
    """For each trip, the stay that it would start a day from, and the one that it leads to."""
    count = len(table)
    person = table.text("person")
    weights = [table.numbers(field, least=0) for field in ("weight", "weekend_weight")]
    weight = days.weights(np.fmax(*weights))
    sides = []
    for prefix, activity, seq, rows in zip(
        ("origin_", "destination_"),
        _activities(table, days),
        (np.zeros(count, np.int64), days.position + 1),
        (days.is_first, np.ones(count, np.bool_)),
        strict=True,
    ):
        draws = draw_keys(person, activity, seq)
        at = locate_or_draw(connection, table, options, prefix, draws, rows)
        table.reject(rows & (at.node < 0), f"the {prefix[:-1]} has neither a point nor a zone")
        sides.append(
            {"person": person, "seq": seq, "activity": activity, "weight": weight, **at._asdict()}
        )
    starts, ends = sides
    for column, field in (("trip", "id"), ("place", "place")):
        starts[column], ends[column] = np.full(count, None), table.text(field)
    for field in ("fixed_time", "fixed_place"):
        starts[field], ends[field] = np.full(count, np.nan), table.flags(field)
    starts["mode"] = ends["mode"] = table.words("mode")
    starts["arrival_recorded"] = np.ones(count, np.bool_)
    return starts, ends


def _activities(table: Table, days: Days) -> tuple[Objects, Objects]:
    """What each trip leaves and what it is for. The next trip may know what this one left out."""
    origin, destination = table.words("origin_activity"), table.words("destination_activity")
    if table.has("origin_activity"):
        origin[~table.filled("origin_activity")] = _UNKNOWN
    else:
        log.info("The file has no origin_activity, so days are taken to start at home.")
        origin[:] = "home"
    blank = ~table.filled("destination_activity")
    destination[blank] = _UNKNOWN
    if table.has("origin_activity"):
        told = blank & ~days.is_last
        destination[told] = origin[days.following[told]]
    return origin, destination


def _driving_s(database: Database, origins: Ints, destinations: Ints) -> Floats:
    seconds = np.zeros(len(origins))
    if (moves := origins != destinations).any():
        with open_workers(database) as workers:
            seconds[moves] = route_costs(
                workers, "drive", origins[moves], destinations[moves]
            ).seconds
    return seconds
