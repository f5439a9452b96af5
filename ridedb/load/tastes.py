"""Loading what the alternatives `preferred` and `similar` rank by."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridedb.db.database import Database
from ridedb.db.queries import Connection, stage_columns
from ridedb.formats.arrays import Objects
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import SourceOptions
from ridedb.load.places import place_ids
from ridedb.load.reference import note_replaced, remove_source
from ridedb.load.table import Layout, Table, TableInput, input_name, read_table

_PREFERENCES = Layout(
    needs=("person", "place"),
    may_have=("visits",),
    as_typed=("place",),
    spellings={"visits": "visitcount checkins checkincount count | weight score rating"},
)
_SIMILARITIES = Layout(
    needs=("place", "other"),
    may_have=("similarity",),
    as_typed=("place", "other"),
    spellings={
        "place": "placeid poi poiid venue venueid | placea place1 id",
        "other": "otherplace otherid similar similarplace similarto | placeb place2",
        "similarity": "score weight",
    },
)


def load_preferences(
    database: Database, given: TableInput, options: SourceOptions | None = None
) -> Loaded:
    """Add who visits which place how often, in place of what a file of that name brought before."""
    options = options or SourceOptions()
    source = options.name or input_name(given)
    with database.changing() as connection:
        table = read_table(given, _PREFERENCES, options)
        if table.has("visits"):
            table.drop_repeats()
        visits = np.nan_to_num(table.numbers("visits", least=0), nan=1)
        _reject_unknown_places(connection, table, "place")
        people, places = table.text("person")[table.ok], table.text("place")[table.ok]
        replaced = store_visits(connection, source, people, places, visits[table.ok])
        note_replaced("preferences", source, replaced)
        return finish_load(
            connection,
            "preferences",
            source,
            [table],
            people=len(set(people)),
            replaced=replaced,
        )


def store_visits(
    connection: Connection, source: str, people: Objects, places: Objects, visits: NDArray[Any]
) -> int:
    """Replace the source's visits, and count the old. Those of one person and place add up."""
    stage_columns(connection, "given", {"person": people, "place": places, "visits": visits})
    replaced = remove_source(connection, "preferences", source)
    connection.execute(
        "INSERT INTO ridedb_internal.visits (person, place, source, visits)"
        " SELECT person, place, %s, sum(visits) FROM pg_temp.given GROUP BY person, place",
        [source],
    )
    connection.execute("ANALYZE ridedb_internal.visits")
    return replaced


def load_similarities(
    database: Database, given: TableInput, options: SourceOptions | None = None
) -> Loaded:
    """Add which places are alike, in place of what a file of that name brought before."""
    options = options or SourceOptions()
    source = options.name or input_name(given)
    with database.changing() as connection:
        table = read_table(given, _SIMILARITIES, options)
        table.drop_repeats()
        if table.has("similarity"):
            table.require("similarity")
            similarity = table.numbers("similarity", least=0)
        else:
            similarity = 1 / np.arange(1, len(table) + 1)
        _reject_unknown_places(connection, table, "place", "other")
        pairs = {"place": table.text("place"), "other": table.text("other"), "alike": similarity}
        stage_columns(connection, "given", {name: each[table.ok] for name, each in pairs.items()})
        replaced = remove_source(connection, "similarities", source)
        connection.execute(
            "INSERT INTO ridedb_internal.similarities (place, other, source, similarity)"
            " SELECT place, other, %s, max(alike) FROM pg_temp.given GROUP BY place, other",
            [source],
        )
        connection.execute("ANALYZE ridedb_internal.similarities")
        note_replaced("similarities", source, replaced)
        return finish_load(connection, "similarities", source, [table], replaced=replaced)


def _reject_unknown_places(connection: Connection, table: Table, *fields: str) -> None:
    known = place_ids(connection)
    for field in fields:
        table.reject(
            table.references(field, known) < 0,
            f"{field} is not the id of a loaded place",
            field,
            "Load the places that the file means with `ridedb load places FILE`.",
        )
    table.check()
