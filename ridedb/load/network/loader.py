"""`load network`."""

import re
from functools import partial
from pathlib import Path, PurePosixPath

from ridedb.db.database import Database
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.network.given import EDGES, NODES, Given
from ridedb.load.network.graphml import read_graphml
from ridedb.load.network.matsim import read_matsim
from ridedb.load.network.published import files_beside, read_tables
from ridedb.load.network.tables import network_streets
from ridedb.load.network.turns import TURNS, network_turns
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.streets.store import require_consent, snap_again, store_streets
from ridedb.load.table import Source, TableInput, read_table, zip_members
from ridedb.load.table.layout import check_choices
from ridedb.load.table.sources import file_source
from ridedb.load.table.typed_tables import TypedTable
from ridedb.messages.errors import UsageError

_TABLES_IN_A_FOLDER = (("node.csv", "link.csv"), ("nodes.csv", "edges.csv"))
_USAGE = "Write `ridedb load network NODES EDGES`, or `ridedb load osm FILE` for an extract."


def load_network(
    database: Database,
    nodes: TableInput,
    edges: TableInput | None = None,
    options: NetworkOptions | None = None,
) -> Loaded:
    """Make two tables the region's streets; without `edges`, `nodes` holds the whole network."""
    options = options or NetworkOptions()
    check_choices([NODES, EDGES, *([TURNS] if options.turns else [])], options.column)
    with database.changing(streets_first=True) as connection:
        require_consent(connection, options)
        given = _read_whole(nodes, options) if edges is None else _read_two(nodes, edges, options)
        streets = network_streets(given, options)
        name = given.edges.file
        turns = [read_table(options.turns, TURNS, options, [NODES, EDGES])] if options.turns else []
        find_turns = partial(network_turns, next(iter(turns), None), options.turn_round_s)
        has_turns = turns or options.turn_round_s
        facts = store_streets(
            connection, streets, name, options, find_turns if has_turns else None, from_osm=False
        )
        snap_again(connection)
        return finish_load(connection, "streets", name, [given.nodes, given.edges, *turns], **facts)


def _read_two(nodes: TableInput, edges: TableInput, options: NetworkOptions) -> Given:
    one, other = (
        each if isinstance(each, TypedTable) else file_source(Path(each)) for each in (nodes, edges)
    )
    beside = {} if isinstance(edges, TypedTable) else files_beside(Path(edges))
    return read_tables(one, other, beside, options)


def _read_whole(given: TableInput, options: NetworkOptions) -> Given:
    if isinstance(given, TypedTable):
        raise UsageError(
            f"{given.name} gives the nodes, so the edges must follow it.",
            "Give a second --table, --query or frame.",
        )
    if (path := Path(given)).is_dir():
        return _read_folder(str(path), zip_members(path), options)
    source = file_source(path)
    start = source.start(2**16)
    if start.startswith(b"PK\x03\x04"):
        return _read_folder(source.name, zip_members(source), options)
    start = start.replace(b"\0", b"")  # as in UTF-16
    if source.suffix == ".graphml" or b"<graphml" in start:
        return read_graphml(source, options)
    if re.search(rb"<network[\s>]", start):
        return read_matsim(source, options)
    raise UsageError(
        f"{source.name} is not GraphML or a MATSim network, so a file of edges must follow it.",
        _USAGE,
    )


def _read_folder(name: str, members: dict[str, Source], options: NetworkOptions) -> Given:
    paths = {PurePosixPath(path.lower()): source for path, source in members.items()}
    found = [
        (path, paths[path.with_name(edges)])
        for nodes, edges in _TABLES_IN_A_FOLDER
        for path in paths
        if path.name == nodes and path.with_name(edges) in paths
    ]
    if len(found) != 1:
        raise UsageError(
            f"{name} holds {'several networks' if found else 'no node.csv with a link.csv'}.",
            _USAGE,
        )
    ((nodes_path, edges),) = found
    beside = {path.name: each for path, each in paths.items() if path.parent == nodes_path.parent}
    return read_tables(paths[nodes_path], edges, beside, options)
