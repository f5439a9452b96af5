"""`ridedb meet`."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from ridedb.cli.command import BusyDb, Db, command, group
from ridedb.cli.match import run_reply
from ridedb.cli.reply import Reply, cell, facts, paragraphs, table
from ridedb.matchers.meet import Meet
from ridedb.matchers.meet.parameters import FindOptions, Parameters, PrepareOptions
from ridedb.messages.spoken import distance, duration
from ridedb.options.congestion import free_flow_note

MATCHER = Meet()

app = group("Find where a passing driver meets people who come on foot or by transit.")

_FIND = "meet find --from north --to south --at '2026-03-10 08:20' --passenger -2.9977,51.5877"


@command(app, "prepare", "meet prepare --date 2026-03-10 --date 2026-03-14")
def prepare(options: PrepareOptions, db: Db) -> Reply:
    """Choose inlets and points, and store every journey to and from them on some days.

    It replaces the preparation before it.
    """
    from ridedb.matchers.meet.prepare import prepare

    made = prepare(db, options)
    shown = {
        name.replace("_", " "): each
        for name, each in made.items()
        if not isinstance(each, list | dict | None)
    }
    days = {f"trips on {day}": trips for day, trips in made["trips_on_dates"].items()}
    inlets = [
        {"inlet": each["name"], "road": each["road"], "at": "{lon:.5f},{lat:.5f}".format(**each)}
        for each in made["inlets"]
    ]
    return Reply(made, paragraphs(facts(days | shown), table(inlets)), "meet simulate")


@command(app, "find", _FIND)
def find(options: FindOptions, db: Db) -> Reply:
    """The best points for one driver and their passengers, with each passenger's journey."""
    from ridedb.matchers.meet.find import find

    answer = find(db, options)
    if not answer["points"]:
        return Reply(answer, cell(f"No meeting point. {answer['reason']}"))
    ranking = [
        {
            "point": point["name"] + (f", then {point['then']['name']}" if "then" in point else ""),
            "at": "{lon:.5f},{lat:.5f}".format(**point),
            "car arrives": _clock(point["driver_arrives"]),
            "detour": duration(point["detour_s"]),
            f"score by --vote {options.vote}": duration(point["score_s"]),
        }
        for point in answer["points"]
    ]
    itinerary = "\n".join(map(cell, _itinerary(answer["points"][0], options.drop_off)))
    return Reply(answer, paragraphs(table(ranking), itinerary, free_flow_note(answer["traffic"])))


@command(app, "simulate", MATCHER.example)
def simulate(parameters: Parameters, db: BusyDb) -> Reply:
    """Answer seeded random parties, and store their meetings as a run."""
    from ridedb.results.job import run_matcher

    return run_reply(run_matcher(db, MATCHER, None, parameters))


def _clock(moment: str) -> str:
    return f"{datetime.fromisoformat(moment):%H:%M:%S}"


def _itinerary(point: dict[str, Any], drop_off: bool) -> Iterator[str]:
    for visit in filter(None, (point, point.get("then"))):
        waits = (
            f", and waits {duration(visit['driver_waits_s'])}" if visit["driver_waits_s"] else ""
        )
        at = datetime.fromisoformat(visit["driver_arrives"])
        yield f"The car reaches {visit['name']} at {at:%H:%M:%S on %Y-%m-%d}{waits}."
    for number, passenger in enumerate(point["passengers"], 1):
        yield ""
        yield (
            f"Passenger {number} travels {duration(passenger['travel_s'])} and waits"
            f" {duration(passenger['wait_s'])} at {passenger['point']}:"
        )
        for leg in passenger["legs"]:
            if leg["mode"] == "walk":
                start = f" from {leg['from']}" if drop_off and leg is passenger["legs"][0] else ""
                step = f"Walk {distance(leg['metres'])}{start} to {leg['to']}"
            else:
                towards = f" towards {leg['headsign']}" if "headsign" in leg else ""
                stops = f"{leg['stops']} stop{'s' if leg['stops'] > 1 else ''}"
                take = "Stay seated as it becomes" if leg.get("stays_seated") else "Take"
                step = f"{take} {leg['line']}{towards} from {leg['from']} to {leg['to']} ({stops})"
            yield f"  {_clock(leg['departs'])} to {_clock(leg['arrives'])}  {step}"
