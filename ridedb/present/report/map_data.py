"""What the report's map draws and tells, cut to a size that a browser and a mailbox can take.

Shapes travel as TWKB in base64, which needs about three bytes a point.
"""

from dataclasses import dataclass, replace
from typing import Any

from psycopg import RawCursor

from ridedb.db.queries import Connection, records, rows
from ridedb.db.region import require_region
from ridedb.present.layers import (
    Box,
    Layer,
    credit,
    extent,
    main_part,
    quoted,
    run_layers,
    street_layer,
)
from ridedb.present.looks import Look, looks, opening_group
from ridedb.present.styles import GROUPS, PAPER, STREETS, reason_label
from ridedb.results.runs import Run

# Each holds for the shared rides, and again for the rest.
MOST_RIDES = 2000
MOST_RIDE_POINTS = 600_000

MOST_SHAPES = 30_000  # of one layer
MOST_STREETS = 200_000
MOST_STREET_NAMES = 3000

_VEHICLES = """
    SELECT DISTINCT ride_id, vehicle FROM ridedb.vehicle_stops
    WHERE run_id = %s AND ride_id IN (SELECT unnest(%s::int[]))
"""


@dataclass(frozen=True)
class MapData:
    for_script: dict[str, Any]
    shown: dict[str, int]  # rows of each layer
    notes: list[str]
    credit: str


def read_map(connection: Connection, run: Run) -> MapData:
    layers = run_layers(connection, run)
    whole = extent(connection, layers)
    box = main_part(connection, run, whole)
    rides, trips = _sample(connection, run)
    notes = []
    if len(trips) < run.summary["trips"]:
        notes.append(
            f"The map shows a sample: {len(trips):,} of {run.summary['trips']:,} trips, with their"
            " rides. Traffic, figures and charts count every trip."
        )
    all_looks = [_unhidden(look) for look in looks(connection, run, layers) if not look.is_hidden]
    told = {
        "groups": [group for group in GROUPS if any(e.style.group == group for e in all_looks)],
        "openingGroup": opening_group(run),
        "hint": "Click a ride to see who is in it.",
        "rides": rides,
        "trips": trips,
    }
    return drawn_map(connection, [run], all_looks, (box, whole), told, notes)


def drawn_map(
    connection: Connection,
    runs: list[Run],
    all_looks: list[Look],
    boxes: tuple[Box, Box],
    told: dict[str, Any],
    notes: list[str],
) -> MapData:
    """The shapes of those looks over the streets. `boxes` are the opening view and the whole.

    `told` is for the script as it is. Only its rides and trips are drawn.
    """
    (box, whole), rides, trips = boxes, told["rides"], told["trips"]
    shapes, drawn = {}, []
    for layer in dict.fromkeys(look.layer for look in all_looks):
        own = [look for look in all_looks if look.layer == layer]
        found = _shapes(connection, layer, own, rides, trips)
        if len(found) > MOST_SHAPES:
            found = found[:MOST_SHAPES]
            which = "busiest" if own[0].style.growth else "first"
            notes.append(f"{own[0].style.title} shows the {which} {MOST_SHAPES:,} shapes.")
        shapes[layer.name] = [row[:4] for row in found]
        drawn += [_look(look, [row[4 + at] for row in found]) for at, look in enumerate(own)]
    if {run.inputs["streets"] for run in runs} != {require_region(connection).streets_version}:
        which = "this run" if len(runs) == 1 else "one or more of these runs"
        notes.append(f"The streets in the background were loaded after {which}.")
    if box != whole:
        notes.append(
            "A few trips reach beyond this view and its streets; the button All shows them."
        )
    streets = street_layer(connection, box)
    if streets.count > MOST_STREETS:
        notes.append("Minor streets are left out towards the edges.")
    for_script = {
        "box": box,
        "wholeBox": whole,
        "paper": PAPER,
        "looks": drawn,
        "shapes": list(shapes.items()),
        "streets": _streets(connection, streets, box),
        "streetNames": _street_names(connection, streets),
        **told,
    }
    shown = {name: len(each) for name, each in shapes.items()}
    return MapData(for_script, shown, notes, max(credit(connection, run) for run in runs))


def _sample(connection: Connection, run: Run) -> tuple[list[Any], list[Any]]:
    """The rides and trips on the map, with what a click tells of them."""
    rides = records(
        connection,
        "SELECT * FROM ridedb_internal.sampled_rides(%s, %s, %s)",
        [run.id, MOST_RIDES, MOST_RIDE_POINTS],
    )
    trips = records(
        connection,
        "SELECT * FROM ridedb_internal.sampled_trips(%s, %s, %s)",
        [run.id, [trip for ride in rides for trip in ride["trips"]], MOST_RIDES],
    )
    vehicles = dict(rows(connection, _VEHICLES, [run.id, [ride["id"] for ride in rides]]))
    rides = [r | {"vehicle": vehicles[r["id"]]} if r["id"] in vehicles else r for r in rides]
    for trip in trips:
        trip["reason"] = trip["reason"] and reason_label(trip["reason"], run)
    return rides, [{name: fact for name, fact in trip.items() if fact} for trip in trips]


def _unhidden(look: Look) -> Look:
    kept = [
        pair for pair in zip(look.style.symbols, look.counts, strict=True) if not pair[0].hidden
    ]
    symbols, counts = zip(*kept, strict=True)
    return replace(look, style=replace(look.style, symbols=symbols), counts=counts)


def _twkb(geometry: str) -> str:
    """To about a metre, without the points that lie within two of a straight line."""
    packed = f"ST_AsTWKB(ST_Simplify({geometry}, 0.00002, true), 5)"
    return f"translate(encode({packed}, 'base64'), E'\\n', '')"


def _shapes(
    connection: Connection, layer: Layer, own: list[Look], rides: list[Any], trips: list[Any]
) -> list[Any]:
    """Rows of shape, ride, trip and label, then for each look the symbol and its size."""
    assert layer.geometry
    shape = quoted(layer.geometry.name)
    ride = "id" if layer.name == "rides" else "ride_id" if layer.has("ride_id") else "NULL"
    trip = "trip::text" if layer.has("trip") else "NULL"
    label = f"{quoted(own[0].style.label)}::text" if own[0].style.label else "NULL"
    marks = [
        "CASE "
        + " ".join(
            f"WHEN {symbol.where} THEN ARRAY[{at}, round(100 * {look.size_share})]::int[]"
            for at, symbol in enumerate(look.style.symbols)
        )
        + " END"
        for look in own
    ]
    if layer.has("trip"):
        sampled = "trip IS NULL OR trip::text = ANY($2)"
    else:
        sampled = f"{ride} IS NULL OR {ride} = ANY($1)"
    largest_first = f"greatest({', '.join(look.size_share for look in own)}) DESC"
    # A raw cursor, as a `%` in a name that came from the catalogue is no placeholder to it.
    cursor = RawCursor(connection).execute(
        f"SELECT {_twkb(shape)}, {ride}, {trip}, {label}, {', '.join(marks)}"
        f" FROM {layer.source}, (SELECT $1::int[], $2::text[]) AS typed"
        f" WHERE ({sampled}) AND NOT ST_IsEmpty({shape})"
        f" AND coalesce({', '.join(marks)}) IS NOT NULL"
        f" ORDER BY {largest_first}, id LIMIT {MOST_SHAPES + 1}",
        [[each["id"] for each in rides], [each["trip"] for each in trips]],
    )
    return cursor.fetchall()


def _look(look: Look, marks: list[list[int] | None]) -> dict[str, Any]:
    style = look.style
    return {
        "layer": look.layer.name,
        "form": look.layer.form,
        "title": style.title,
        "group": style.group,
        "visible": style.visible,
        "opacity": style.opacity,
        "growth": style.growth and f"Size shows {style.growth.unit}, up to {look.largest:,.0f}",
        "symbols": [
            {**symbol._asdict(), "count": count, "fillOpacity": style.fill_opacity}
            for symbol, count in zip(style.symbols, look.counts, strict=True)
        ],
        "marks": marks,
    }


def _street_rank() -> str:
    whens = " ".join(f"WHEN {each.where} THEN {at}" for at, each in enumerate(STREETS.symbols))
    return f"CASE {whens} END"


def _streets(connection: Connection, streets: Layer, box: Box) -> list[dict[str, Any]]:
    """One shape for each class of street. Neighbours follow each other, which packs best."""
    lon, lat = (box.west + box.east) / 2, (box.south + box.north) / 2
    outwards = f"abs(ST_XMin(geom) - ({lon})) + abs(ST_YMin(geom) - ({lat}))"
    found = rows(
        connection,
        f"SELECT rank, {_twkb('ST_Collect(geom ORDER BY id)')} AS shape FROM ("
        f" SELECT id, geom, {_street_rank()} AS rank FROM {streets.source}"
        f" ORDER BY rank DESC, {outwards}, id LIMIT {MOST_STREETS}"
        ") AS kept GROUP BY rank ORDER BY rank",
    )
    return [{**STREETS.symbols[row.rank]._asdict(), "shape": row.shape} for row in found]


def _street_names(connection: Connection, streets: Layer) -> list[Any]:
    """A name, a short stretch to write it along and the street's length there; main roads first."""
    stretch = "ST_LineSubstring((array_agg(geom ORDER BY length_m DESC, id))[1], 0.3, 0.7)"
    return list(
        connection.execute(
            f"SELECT name, {_twkb(stretch)}, sum(length_m)::int FROM {streets.source}"
            " WHERE car AND name IS NOT NULL"
            " GROUP BY name, round(ST_XMin(geom) * 40), round(ST_YMin(geom) * 60)"
            f" ORDER BY max({_street_rank()}) DESC, 3 DESC, 1, 2 LIMIT {MOST_STREET_NAMES}"
        )
    )
