"""An application's connection, with no rights but those that the manual says to grant."""

import uuid
from contextlib import contextmanager

import psycopg


def as_reader(database, also=""):
    """A plain connection under a new role. `also` is a further grant, like 'INSERT ON t'."""
    return _as_role(database, "grant_read", also)


def as_app(database):
    return _as_role(database, "grant_app", "")


def as_driver(database):
    return _as_role(database, "grant_driver", "")


@contextmanager
def _as_role(database, grant, also):
    role = f"reader_{uuid.uuid4().hex[:12]}"
    with database.connect() as owner:
        owner.execute(f"CREATE ROLE {role}")
        try:
            owner.execute(f"SELECT ridedb.{grant}(%s)", [role])
            if also:
                owner.execute(f"GRANT {also} TO {role}")
            with psycopg.connect(database.url, autocommit=True) as connection:
                connection.execute(f"SET ROLE {role}")
                yield connection
        finally:
            owner.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")
