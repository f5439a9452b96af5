"""Finding the zones that a file names, and drawing points in them."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ridedb.db.queries import Connection, array_text, columns, rows
from ridedb.formats.arrays import Floats, Ints, Objects
from ridedb.load.table.table import as_word
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log


def _loosely(label: str) -> str:
    """Councils change their bracketed status, and spreadsheets drop leading zeros."""
    return as_word(re.sub(r"\([^()]*\)|^0+(?=[0-9])|\.0$", "", label))


def find_zones(connection: Connection, labels: Objects, warns: bool = True) -> tuple[Ints, Objects]:
    """The zone that each id or name means (or -1), and that zone's own id or name."""
    zones = rows(connection, "SELECT id, source, zone, name FROM ridedb_internal.zones ORDER BY id")
    if not zones:
        raise RidedbError(
            "The file gives zones instead of points, and no zones are loaded.",
            "Run `ridedb load zones FILE` first.",
        )
    by_source = defaultdict(list)
    for zone in zones:
        by_source[zone.source].append(zone)
    wanted = sorted(set(labels.tolist()))
    # Two files of zones may both count from 1. The one that knows more labels wins, or the later.
    matches = sorted((_matches(wanted, each) for each in by_source.values()), key=len)
    found = {label: zone for each in matches for label, zone in each.items()}
    inexact = [
        f"'{label}' as '{zone.name or zone.zone}'"
        for label, zone in found.items()
        if as_word(label) not in (as_word(zone.zone or ""), as_word(zone.name or ""))
    ]
    if inexact and warns:
        more = f" and {len(inexact) - 5} more" if len(inexact) > 5 else ""
        log.warning(f"Zones without an exact match: took {', '.join(inexact[:5])}{more}.")
    chosen = [found.get(label) for label in labels.tolist()]
    return (
        np.array([zone.id if zone else -1 for zone in chosen], np.int64),
        np.array([zone and (zone.zone or zone.name) for zone in chosen], object),
    )


def zone_labels(connection: Connection) -> list[str]:
    """The ids and names of all zones."""
    zones = rows(connection, "SELECT zone, name FROM ridedb_internal.zones")
    return [label for zone in zones for label in zone if label]


def _matches(labels: list[str], zones: list[Any]) -> dict[str, Any]:
    """A label goes by the strictest comparison that finds anything, if that finds one zone."""
    found: dict[str, list[Any]] = {}
    comparisons: list[Callable[[str], str]] = [str, as_word, _loosely]
    for spell in comparisons:
        for attribute in ("zone", "name"):
            index = defaultdict(list)
            for zone in zones:
                if key := spell(getattr(zone, attribute) or ""):
                    index[key].append(zone)
            for label in labels:
                if label not in found and spell(label) in index:
                    found[label] = index[spell(label)]
    return {label: fitting[0] for label, fitting in found.items() if len(fitting) == 1}


def draw_in_zones(
    connection: Connection, zone_ids: Ints, draws: Objects, seed: int
) -> tuple[Floats, Floats]:
    """A stop node's place in each zone, which depends only on the seed and the text in `draws`."""
    found = columns(
        connection,
        "SELECT * FROM ridedb_internal.draw_in_zones(%s, %s, %s)",
        [array_text(zone_ids), draws.tolist(), seed],
    )
    order = np.argsort(found["point"])
    return found["lon"][order], found["lat"][order]
