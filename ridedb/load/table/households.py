"""Surveys number people within their household, and trips within their person's day."""

import numpy as np
import pyarrow.compute as pc

from ridedb.load.table.grid import cells
from ridedb.load.table.table import Table
from ridedb.messages.progress import log


def join_households(table: Table) -> None:
    """Make a person HOUSEHOLD-PERSON, if one id is found in several households."""
    if not table.has("household", "person") or not _is_shared(table, "person", "household"):
        return
    table.reject(
        table.filled("person") & ~table.filled("household"),
        "household is empty, and person is a number within one",
        remedy="If each person has an id of their own, add --column household=.",
    )
    _join(table, "household", "person")
    if table.ok.any():
        example = table.text("person")[np.argmax(table.ok & table.filled("person"))]
        person, household = table.headers["person"], table.headers["household"]
        log.info(
            f"{table.file}: '{person}' counts within '{household}', so ids are like {example!r}."
        )
    for field in ("id", "trip"):
        if table.has(field) and _is_shared(table, field, "person"):
            _join(table, "person", field)


def _is_shared(table: Table, field: str, owner: str) -> bool:
    rows = np.flatnonzero(table.ok & table.filled(field) & table.filled(owner))
    ids, pairs = table.first_alike(field)[rows], table.first_alike(field, owner)[rows]
    return len(np.unique(pairs)) > len(np.unique(ids))


def _join(table: Table, owner: str, field: str) -> None:
    both = pc.binary_join_element_wise(table.cells(owner), table.cells(field), cells(["-"])[0])
    table.put(field, table.filled(owner), both, field)
