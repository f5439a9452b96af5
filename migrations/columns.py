"""Shorthand for the revisions. Released revisions rely on it, so add to it but change nothing."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

PUBLIC = "ridedb"
INTERNAL = "ridedb_internal"

TEXT = sa.Text()
INT = sa.Integer()
BIGINT = sa.BigInteger()
FLOAT = sa.Double[float]()
FLAG = sa.Boolean()
TIME = sa.DateTime(timezone=True)
JSON = postgresql.JSONB()
INTS = postgresql.ARRAY(sa.Integer())


def shape(kind: str) -> Geometry:
    """A geometry in longitude and latitude."""
    return Geometry(kind, srid=4326, spatial_index=False)


def planar(kind: str) -> Geometry:
    """A geometry in metres in the region's projection, which is not known before streets are."""
    return Geometry(kind, srid=0, spatial_index=False)


def key(about: str | None = None, kind: Any = INT) -> sa.Column[Any]:
    return sa.Column("id", kind, sa.Identity(), primary_key=True, comment=about)


def needed(
    name: str, kind: Any, about: str | None = None, default: str | None = None
) -> sa.Column[Any]:
    value = None if default is None else sa.text(default)
    return sa.Column(name, kind, nullable=False, comment=about, server_default=value)


def maybe(name: str, kind: Any, about: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, comment=about)


def owner(name: str, parent: str, about: str | None = None) -> sa.Column[Any]:
    """A reference to the row whose deletion takes this one along."""
    reference = sa.ForeignKey(f"{parent}.id", ondelete="CASCADE")
    return sa.Column(name, INT, reference, nullable=False, comment=about)


def table(schema: str, name: str, about: str, *parts: Any) -> None:
    op.create_table(name, *parts, schema=schema, comment=about)


def index(schema: str, name: str, *columns: str, using: str = "btree", where: str = "") -> None:
    op.create_index(
        "_".join([name, *columns, *where.split()[:1], "idx"]),
        name,
        columns,
        schema=schema,
        postgresql_using=using,
        postgresql_where=sa.text(where) if where else None,
    )
