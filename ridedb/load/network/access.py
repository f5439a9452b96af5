"""Who may use each edge of a table, and which way cars may go."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Flags, Floats
from ridedb.load.network.costs import Costs
from ridedb.load.network.given import Given, header
from ridedb.load.table import Table
from ridedb.messages.progress import log

_ONEWAYS = {**dict.fromkeys(("-1", "-1.0", "reverse", "reversed"), -1), "reversible": 0}
# osm2pgrouting's numbers for NO and REVERSIBLE, and its word for a way that is not tagged.
_ONEWAYS_BESIDE_COSTS = {"2": 0, "3": 0, "unknown": 0}
_CAR_USES = {"all", "auto", "car", "sov"}
_FOOT_USES = {"all", "walk", "foot", "ped", "pedestrian"}
_PED_FACILITIES = ("shoulder", "sidewalk", "offstreet_path", "offstreet path")


class Access(NamedTuple):
    forward: Flags
    backward: Flags
    foot: Flags
    is_assumed_two_way: Flags

    @property
    def car(self) -> Flags:
        return self.forward | self.backward


def edge_access(given: Given, costs: Costs, directed: bool) -> Access:
    table = given.edges
    has_costs = table.has("reverse_cost") or table.has("reverse_s")
    oneway = table.flags("oneway", _ONEWAYS | _ONEWAYS_BESIDE_COSTS if has_costs else _ONEWAYS)
    oneway = _or_else(oneway, table.flags("directed"))
    oneway = np.where(np.isnan(oneway) & costs.has_reverse, 0, oneway)
    is_assumed_two_way = np.isnan(oneway) & (not directed and not given.is_directed)
    oneway = np.nan_to_num(oneway, nan=directed or given.is_directed)
    by_car, on_foot = _by_uses(given)
    car = _or_else(table.flags("car"), by_car) != 0
    exists = ~(costs.closes_forward & costs.closes_backward)
    return Access(
        car & (oneway >= 0) & ~costs.closes_forward,
        car & (oneway <= 0) & ~costs.closes_backward,
        _or_else(table.flags("foot"), on_foot & exists) != 0,
        is_assumed_two_way & car,
    )


def listed_uses(text: str) -> set[str]:
    return set(re.findall(r"[^\s,;|'\"\[\]{}]+", text.lower()))


def _or_else(said: Floats, otherwise: Floats | Flags) -> Floats:
    return np.where(np.isnan(said), otherwise, said)


def _by_uses(given: Given) -> tuple[Flags, Flags]:
    """Whether cars and walkers are among GMNS's allowed_uses or MATSim's modes, if any."""
    table = given.edges
    car, foot = (_lists(table, uses, given.use_groups) for uses in (_CAR_USES, _FOOT_USES))
    is_unlisted = ~table.filled("uses")
    if is_unlisted.all():
        return is_unlisted, is_unlisted
    column = f"{table.file}: '{table.headers['uses']}'"
    if not (car | is_unlisted).any():
        log.warning(f"{column} never names `auto` or `car`, and is not used.")
        return np.ones_like(car), np.ones_like(car)
    # MATSim teleports walkers, so its streets seldom name them even where its footpaths do.
    is_modelled = (foot & car).any() if header(table, "uses") == "modes" else foot.any()
    if not is_modelled:
        log.info(f"{column} names no street for walkers, so they may use all that cars do.")
        foot |= car
    ped_facility = table.words("ped_facility")
    foot |= np.array([each in _PED_FACILITIES for each in ped_facility], np.bool_)
    return car | is_unlisted, foot | is_unlisted


def _lists(table: Table, wanted: set[str], groups: Mapping[str, set[str]]) -> Flags:
    while more := {name for name, uses in groups.items() if uses & wanted} - wanted:
        wanted = wanted | more
    texts = table.cells("uses").unique().drop_null()
    verdicts = [bool(listed_uses(text) & wanted) for text in texts.to_pylist()]
    found: Flags = np.array([*verdicts, False])[table.positions("uses", texts)]
    return found
