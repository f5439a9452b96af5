"""A table of banned and delayed turns on the user's own network."""

import numpy as np

from ridedb.formats.arrays import Ints, Objects, spread
from ridedb.load.streets.graph import Streets
from ridedb.load.streets.turns import TURN_ROUND_S, Arcs, Turns, allowed_turns
from ridedb.load.table import Layout, Table
from ridedb.messages import spoken
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.options import quantities

_BY_NODES, _BY_EDGES = ("from_node", "via_node", "to_node"), ("from_edge", "to_edge")
TURNS = Layout(
    needs=(),
    as_typed=(*_BY_NODES, *_BY_EDGES),
    may_have=(*_BY_NODES, *_BY_EDGES, "delay_s", "banned"),
    spellings={
        "from_node": "fromnodeid | from source",
        "via_node": "vianodeid atnode | via at node",
        "to_node": "tonodeid | to target",
        "from_edge": "fromedgeid fromlink fromlinkid",
        "to_edge": "toedgeid tolink tolinkid",
        "delay_s": "delay penalty penaltys seconds",
        "banned": "ban prohibited forbidden",
    },
)
_LONGEST_DELAY_S = 3600


def network_turns(table: Table | None, turn_round_s: float | None, streets: Streets) -> Turns:
    arcs = Arcs.of(streets.edges)
    into, out = arcs.movements()
    given_s = np.full(len(into), np.nan)
    if table is not None:
        row, movement = _movements_meant(table, streets, arcs)
        delay_s = table.numbers("delay_s", 0, _LONGEST_DELAY_S, units=quantities.SECONDS)
        banned = table.flags("banned")
        table.check()
        is_banned = np.where(np.isnan(banned), np.isnan(delay_s), banned == 1)
        row_s = np.where(is_banned, np.inf, np.nan_to_num(delay_s))
        # Of several rows for one turn, the strictest counts.
        np.fmax.at(given_s, movement[table.ok[row]], row_s[row[table.ok[row]]])
    is_ban = given_s == np.inf
    if turn_round_s is None:
        turn_round_s = TURN_ROUND_S if is_ban.any() else 0.0
        if turn_round_s:
            log.info(
                "So that no car dodges a ban for nothing, turning round takes"
                f" {spoken.duration(turn_round_s)}, and so do the start and end of a drive"
                " together. --turn-round changes that."
            )
    turns_round = (arcs.head[out] == arcs.tail[into]) & np.isnan(given_s)
    bans = set(zip(arcs.edge[into[is_ban]].tolist(), arcs.edge[out[is_ban]].tolist(), strict=True))
    facts = {"banned_turns": len(bans), "delayed_turns": int((given_s[~is_ban] > 0).sum())}
    delays_s = np.where(turns_round, turn_round_s, np.nan_to_num(given_s, posinf=0))
    return allowed_turns(streets, arcs, delays_s, turns_round, bans, facts)


def _movements_meant(table: Table, streets: Streets, arcs: Arcs) -> tuple[Ints, Ints]:
    """Each row with each movement that it names. Rows that name none are set aside."""
    into, out = arcs.movements()
    nodes, edges = streets.nodes.source_id, streets.edges.source_id
    named: dict[str, tuple[Objects, Ints]] = {
        "from_node": (nodes, arcs.tail[into]),
        "via_node": (nodes, arcs.head[into]),
        "to_node": (nodes, arcs.head[out]),
        "from_edge": (edges, abs(arcs.edge[into]) - 1),
        "to_edge": (edges, abs(arcs.edge[out]) - 1),
    }
    if table.has(*_BY_EDGES):
        fields = [*_BY_EDGES, *(["via_node"] if table.has("via_node") else [])]
    elif table.has(*_BY_NODES):
        fields = [*_BY_NODES]
    else:
        raise RidedbError(
            f"{table.file} does not say which turns it means.",
            "Give it the columns from_node, via_node and to_node, or from_edge and to_edge.",
        )
    rows = len(table.ok)
    key = np.zeros(rows + len(into), np.int64)
    for field in fields:
        ids, of_movement = named[field]
        distinct, number = np.unique([each or "" for each in ids], return_inverse=True)
        own = table.references(field, distinct.astype(object))
        table.reject(own < 0, f"{field} is not in the network", field)
        digit = np.concatenate([own, number[of_movement]]) + 1
        key = np.unique(key * (len(distinct) + 1) + digit, return_inverse=True)[1]
    order = np.argsort(key[rows:], kind="stable")
    low, high = (np.searchsorted(key[rows:][order], key[:rows], side) for side in ("left", "right"))
    table.reject(low == high, "no car can take this turn", remedy="Check the order, and one-ways.")
    row, at = spread(low, high - low)
    return row, order[at]
