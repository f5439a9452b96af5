"""`load network`."""

from functools import partial
from pathlib import Path

from ridedb.db.database import Database
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.network.graphml import GraphTables, read_graphml
from ridedb.load.network.tables import EDGES, NODES, network_streets
from ridedb.load.network.turns import TURNS, network_turns
from ridedb.load.streets.options import NetworkOptions
from ridedb.load.streets.store import require_consent, snap_again, store_streets
from ridedb.load.table import TableInput, read_table
from ridedb.load.table.sources import file_source
from ridedb.load.table.typed_tables import TypedTable
from ridedb.messages.errors import UsageError


def load_network(
    database: Database,
    nodes: TableInput,
    edges: TableInput | None = None,
    options: NetworkOptions | None = None,
) -> Loaded:
    """Make two tables the region's streets; without `edges`, `nodes` is a GraphML file."""
    options = options or NetworkOptions()
    with database.changing() as connection:
        require_consent(connection, options)
        read = _read(nodes, edges, options)
        streets = network_streets(read.nodes, read.edges, options, read.crs)
        name = read.edges.file
        turns = [read_table(options.turns, TURNS, options)] if options.turns else []
        find_turns = partial(network_turns, next(iter(turns), None), options.turn_round_s)
        has_turns = turns or options.turn_round_s
        facts = store_streets(
            connection, streets, name, options, find_turns if has_turns else None, from_osm=False
        )
        snap_again(connection)
        return finish_load(connection, "streets", name, [read.nodes, read.edges, *turns], **facts)


def _read(nodes: TableInput, edges: TableInput | None, options: NetworkOptions) -> GraphTables:
    if edges is not None:
        return GraphTables(
            read_table(nodes, NODES, options, beside=[EDGES]),
            read_table(edges, EDGES, options, beside=[NODES]),
            options.crs,
        )
    if isinstance(nodes, TypedTable):
        raise UsageError(
            f"{nodes.name} gives the nodes, so the edges must follow it.",
            "Give a second --table, --query or frame.",
        )
    source = file_source(Path(nodes))
    if source.suffix != ".graphml" and b"<graphml" not in source.start(4096):
        raise UsageError(
            f"{source.name} is not GraphML, so a file of edges must follow it.",
            "Write `ridedb load network NODES EDGES`, or `ridedb load osm FILE` for an extract.",
        )
    return read_graphml(source, options)
