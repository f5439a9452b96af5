"""Two tables, with what their headers and the files beside them tell of GMNS, FleetPy or MATSim."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ridedb.load.network.access import listed_uses
from ridedb.load.network.given import EDGES, NODES, Given, header
from ridedb.load.options import ReadOptions
from ridedb.load.streets.graph import geodesic_m
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Layout, Source, Table, read_source
from ridedb.load.table.layout import plain
from ridedb.load.table.sources import file_source
from ridedb.load.table.typed_tables import TypedTable
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options.quantities import METRES

Beside = Mapping[str, Source]  # by name, in lower case

_BESIDE = ("config.csv", "use_group.csv", "geometry.csv", "crs.info")
_CONFIG = Layout(may_have=("long_length", "speed", "crs"))
_USE_GROUPS = Layout(needs=("use_group", "uses"))
_GEOMETRIES = Layout(needs=("geometry_id", "geometry"))

# GMNS leaves the spelling of units open.
_UNITS = {
    "long_length": {
        "m": "m meter meters metre metres",
        "km": "km kms kilometer kilometers kilometre kilometres",
        "mi": "mi mile miles",
        "ft": "ft foot feet usft ussurveyfoot ussurveyfeet",
    },
    "speed": {
        "km/h": "kph kmh kmph kmhr kmhour kmperhour kilometerperhour kilometersperhour"
        " kilometreperhour kilometresperhour",
        "mph": "mph mih mihr mileperhour milesperhour",
        "m/s": "ms mps msec meterpersecond meterspersecond metrepersecond metrespersecond",
    },
}
# Lengths this many times the straight line, or as many times less, are not in the unit assumed.
_MISFIT_RATIO = 2.5


def files_beside(path: Path) -> Beside:
    found = (path.with_name(name) for name in _BESIDE)
    return {each.name: file_source(each) for each in found if each.is_file()}


def read_tables(
    nodes: Source | TypedTable, edges: Source | TypedTable, beside: Beside, options: NetworkOptions
) -> Given:
    given = Given(
        read_source(nodes, NODES, options, beside=[EDGES]),
        read_source(edges, EDGES, options, beside=[NODES]),
        options.crs,
    )
    if "permlanes" in map(plain, given.edges.unused):
        return replace(given, is_directed=True, speed_unit=_speed_unit(given.edges, "m/s"))
    if header(given.edges, "source") == "fromnodeid":
        return _as_gmns(given, beside)
    if "isstoponly" in map(plain, given.nodes.unused):
        return _as_fleetpy(given, beside)
    return given


def _as_fleetpy(given: Given, beside: Beside) -> Given:
    log.info(f"{given.edges.file} is read as FleetPy's: each edge is one way, as with --directed.")
    crs = given.crs
    if not crs and "crs.info" in beside and header(given.nodes, "lon") == "posx":
        crs = beside["crs.info"].start(4096).decode("utf-8-sig", "replace").strip()
    return replace(given, crs=crs, is_directed=True)


def _as_gmns(given: Given, beside: Beside) -> Given:
    edges = given.edges
    config = _config(beside)
    if not given.crs and header(given.nodes, "lon") == "xcoord":
        given = replace(given, crs=config.get("crs"))
    length_unit = "m"
    if header(edges, "length_m") == "length":
        length_unit = _length_unit(given, config.get("long_length"))
    is_imperial = config.get("long_length", length_unit) in ("mi", "ft")
    speed_unit = _speed_unit(edges, config.get("speed", "mph" if is_imperial else "km/h"))
    if "speed" not in config and header(edges, "speed_kmh") == "freespeed":
        log.info(
            f"{edges.file}: '{edges.headers['speed_kmh']}' is read as {speed_unit}. Name another"
            " unit as `speed` in a config.csv beside it."
        )
    given = replace(given, length_unit=length_unit, speed_unit=speed_unit)
    if edges.has("uses") and "use_group.csv" in beside:
        groups = _by_key(beside["use_group.csv"], _USE_GROUPS)
        given = replace(given, use_groups={k.lower(): listed_uses(v) for k, v in groups.items()})
    if edges.filled("geometry_id").any() and "geometry.csv" in beside:
        given = replace(given, lines=_by_key(beside["geometry.csv"], _GEOMETRIES))
    return given


def _speed_unit(edges: Table, of_format: str) -> str:
    return of_format if header(edges, "speed_kmh") == "freespeed" else "km/h"


def _config(beside: Beside) -> dict[str, str]:
    if "config.csv" not in beside:
        return {}
    table = read_source(beside["config.csv"], _CONFIG, ReadOptions())
    config = {field: cell for field in table.headers for cell in table.text(field)[:1] if cell}
    for field in config.keys() & _UNITS.keys():
        units = [u for u, words in _UNITS[field].items() if plain(config[field]) in words.split()]
        if not units:
            remedy = f"Write one of: {', '.join(_UNITS[field])}."
            raise RidedbError(
                f"{table.where(0)}: {field} {config[field]!r} is no known unit.", remedy
            )
        config[field] = units[0]
    return config


def _by_key(source: Source, layout: Layout) -> dict[str, str]:
    table = read_source(source, layout, ReadOptions())
    keys, values = (table.text(field)[table.ok] for field in layout.needs)
    return dict(zip(keys, values, strict=True))


def _length_unit(given: Given, declared: str | None) -> str:
    """The declared unit, unless the nodes belie it: published examples declare miles for feet."""
    nodes, edges = given.nodes, given.edges
    lon, lat = (np.append(each, np.nan) for each in nodes.points(crs=given.crs))
    a, b = (edges.positions(end, nodes.cells("id")) for end in ("source", "target"))
    straight_m = geodesic_m(lon[a], lat[a], lon[b], lat[b])
    length, own_unit = edges.amounts("length_m")
    assumed = declared or "m"
    if not (telling := (own_unit == "") & (length > 0) & (straight_m > 0)).any():
        return assumed
    ratio = np.median(length[telling] / straight_m[telling])
    misfit = {unit: abs(np.log(ratio * size)) for unit, size in METRES.items()}
    best = min(misfit, key=lambda unit: misfit[unit])
    if misfit[assumed] < np.log(_MISFIT_RATIO) or misfit[best] > np.log(_MISFIT_RATIO) / 2:
        return assumed
    log.warning(
        f"{edges.file}: '{edges.headers['length_m']}' is read as {best}, which fits the distances"
        f" between the nodes{f', though config.csv says {declared}' if declared else ''}. To have"
        " the links measured, add --column length_m=."
    )
    return best
