"""Turns, the driving graph that follows from them, its index, and the streets of doors."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

from ridedb.migrations.columns import (
    BIGINT,
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    INTS,
    index,
    maybe,
    needed,
    planar,
    table,
)

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _turns()
    _index()
    _doors()


def _turns() -> None:
    for name, column in (
        ("region", needed("has_turns", FLAG, "If not, every turn is free.", default="false")),
        ("edges", maybe("reverse_s", FLOAT, "From target to source, if that is not drive_s.")),
        ("nodes", needed("stop_s", FLOAT, "Added to a drive that starts or ends here.", "0")),
    ):
        op.add_column(name, column, schema=INTERNAL)
    table(
        INTERNAL,
        "turns",
        "Every way from one edge into the next that a car may take. Negative is against the line.",
        needed("from_edge", INT),
        needed("to_edge", INT),
        needed("delay_s", FLOAT, "In whole tenths of a millisecond."),
        sa.PrimaryKeyConstraint("from_edge", "to_edge"),
    )
    table(
        INTERNAL,
        "banned_paths",
        "Three or more edges that no car may drive in a row, though each turn is allowed.",
        needed("edges", INTS),
    )
    table(
        INTERNAL,
        "links",
        "The driving graph of streets with turns; see sql/routing/1_graph.sql.",
        sa.Column("id", INT, primary_key=True, autoincrement=False),
        needed("node", INT, "Where the car is before it."),
        needed("next_node", INT),
        needed("tail", INT),
        needed("head", INT),
        maybe("edge", INT, "What is driven; null where the car only comes to a stop."),
        needed("seconds", FLOAT),
        needed("metres", FLOAT),
    )
    index(INTERNAL, "links", "node")


def _index() -> None:
    about = "Whether drives have hub labels; null until that has been tried."
    op.add_column("region", maybe("is_indexed", FLAG, about), schema=INTERNAL)
    table(
        INTERNAL,
        "labels",
        "Hub labels: a best drive passes a hub that its start and its end have in common.",
        sa.Column(
            "id",
            INT,
            primary_key=True,
            autoincrement=False,
            comment="A node, for the drives from it; negated, for those to it.",
        ),
        needed("hubs", INTS, "In ascending order."),
        needed("weights", postgresql.ARRAY(BIGINT), "Of the drive between the node and each hub."),
        needed(
            "parents",
            postgresql.ARRAY(sa.SmallInteger()),
            "The position of the next hub towards the node, or 0.",
        ),
    )
    # Labels are read whole and often, so they stay in their rows, uncompressed.
    op.execute("ALTER TABLE ridedb_internal.labels SET (toast_tuple_target = 8160)")
    table(
        INTERNAL,
        "shortcuts",
        "The edges between a hub and its parent.",
        sa.Column(
            "id",
            BIGINT,
            primary_key=True,
            autoincrement=False,
            comment="The hub where it starts, times 2^32, plus the one where it ends.",
        ),
        needed("edges", INTS),
    )
    op.execute("ALTER TABLE ridedb_internal.shortcuts SET (toast_tuple_target = 8160)")


def _doors() -> None:
    for name, column in (
        ("region", needed("has_frontages", FLAG, "If not, points take the nearest node.", "false")),
        ("edges", needed("ferry_s", FLOAT, "A walker's wait and crossing; 0 on land.", "0")),
    ):
        op.add_column(name, column, schema=INTERNAL)
    table(
        INTERNAL,
        "frontages",
        "The stretches of street whose doors belong to a node. A point takes the nearest.",
        needed("node", INT),
        needed("on_foot", FLAG, "For the start of a walk, and not for a car's stop."),
        needed("is_cut_off", FLAG, "No car reaches them; the node is only the nearest stop node."),
        needed("xy", planar("MULTILINESTRING")),
    )
    for where in ("on_foot", "not on_foot"):
        index(INTERNAL, "frontages", "xy", using="gist", where=where)
