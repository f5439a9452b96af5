"""Loading schedules: people's days, one row an activity."""

import numpy as np

from ridedb.db.database import Database
from ridedb.load.demand import loading_set
from ridedb.load.loaded import Loaded
from ridedb.load.locating import locate_or_draw
from ridedb.load.options import ScheduleOptions
from ridedb.load.stays import BACKWARDS_REMEDY, Days, draw_keys, store_stays
from ridedb.load.table import Layout, TableInput

# A stay starts with an arrival and ends with a departure: the other way round from a trip.
_SCHEDULES = Layout(
    needs=("person", "activity"),
    one_of=[("lon lat", "zone", "node"), ("arrive",), ("depart",)],
    may_have=("place", "mode", "fixed_time", "fixed_place", "trip", "weight"),
    spellings={
        "arrive": "arrival arr arrives arrtime arriv*time arriv*at | start start*time | arriv*date",
        "depart": "departure dep departs deptime depart*time depart*at leave leave*time"
        " | end end*time | depart*date",
        "arrive_date": "arriv*date arrdate | startdate",
        "depart_date": "depart*date depdate | enddate",
        "trip": "tripid",
    },
)


def load_schedules(
    database: Database, given: TableInput, options: ScheduleOptions | None = None
) -> Loaded:
    """Store a file of days as a named set. A row that is set aside takes its day with it."""
    options = options or ScheduleOptions()
    with loading_set(database, given, "schedules", _SCHEDULES, options) as load:
        connection, table = load.connection, load.table
        table.drop_repeats("trip", what="trips")
        days = Days.of(table)
        arrive, depart = load.clock.in_turn(
            "arrive", "depart", day_of_row=days.day, position=days.position
        )
        arrive[days.is_first], depart[days.is_last] = np.nan, np.nan
        table.reject(
            np.isnan(arrive) & ~days.is_first, "arrive is empty, though not the day's first"
        )
        table.reject(np.isnan(depart) & ~days.is_last, "depart is empty, though not the day's last")
        for field, earlier, is_backwards in (
            ("depart", "arrive", depart < arrive),
            ("arrive", "the previous depart", arrive < days.before(depart)),
        ):
            reason = f"times run backwards: {field} is before {earlier}"
            table.reject(is_backwards, reason, field, BACKWARDS_REMEDY)
        person, activity = table.text("person"), table.words("activity")
        draws = draw_keys(person, activity, days.position)
        at = locate_or_draw(connection, table, options, "", draws)
        table.reject(at.node < 0, "it has neither a point nor a zone")
        table.reject(days.is_first & days.is_last, "the day has one activity, and so no trip")
        stays = {
            "person": person,
            "seq": days.position,
            "activity": activity,
            "place": table.text("place"),
            "trip": table.text("trip"),
            "mode": table.words("mode"),
            "arrive_s": arrive,
            "depart_s": depart,
            "fixed_time": table.flags("fixed_time"),
            "fixed_place": table.flags("fixed_place"),
            "weight": days.weights(table.numbers("weight", least=0)),
            **at._asdict(),
        }
        days.reject_whole(table)
        table.check()
        usable = {column: values[table.ok] for column, values in stays.items()}
        counts = store_stays(connection, load.set_id, usable, options.add_places)
        return load.finish(usable["snap_m"], **counts)
