"""What a run of `meet simulate` keeps of its parties and its preparation."""

from ridedb.db.queries import Connection, value
from ridedb.matchers.meet.find import Json, Party
from ridedb.matchers.meet.parameters import Rules

DRIVER = "driver"


def trip_name(party: int, who: int | str) -> str:
    return f"{party}-{who}"


def party_of(trip: str) -> tuple[int, str]:
    """A trip's party, and who of it: the driver, or a passenger's number from 1."""
    party, _, who = trip.partition("-")
    return int(party), who


def question(facts: Json) -> Party:
    return Party(*(facts[field] for field in Party._fields))


def visits(point: Json) -> list[Json]:
    """The one or two points of an answer, in the driver's order."""
    return [point, point["then"]] if "then" in point else [point]


def stored_parties(connection: Connection, run_id: int, party: int | None = None) -> list[Json]:
    """Each has its question, and either `point` (the best answer) and `other_vote`, or `reason`."""
    return _details(connection, run_id, "meet_party", party and trip_name(party, DRIVER))


def stored_preparation(connection: Connection, run_id: int) -> Json:
    return _details(connection, run_id, "meet_preparation", None)[0]


def door_walk_m(rules: Rules, prepared: Json) -> float:
    """The limit that the live function put on the walk at the door."""
    if rules.max_walk is None:
        return float(min(800, prepared["max_walk_m"]))
    return rules.max_walk.as_metres(prepared["walk_speed_mps"])


def _details(connection: Connection, run_id: int, kind: str, trip: object) -> list[Json]:
    found: list[Json] = value(
        connection,
        "SELECT ARRAY(SELECT facts FROM ridedb_internal.run_details"
        " WHERE run_id = %(run)s AND kind = %(kind)s"
        " AND (%(trip)s::text IS NULL OR trip = %(trip)s) ORDER BY id)",
        {"run": run_id, "kind": kind, "trip": trip},
    )
    return found
