"""Database URLs: checking them, connecting, and keeping their passwords out of sight."""

import os
import re
from urllib.parse import quote, urlencode

import psycopg
from psycopg.conninfo import conninfo_to_dict

from ridedb.db.queries import Connection
from ridedb.db.time_zones import ServerTimeLoader
from ridedb.messages.errors import RidedbError, UsageError

_SECRETS = ("password", "sslpassword")


class Unreachable(RidedbError):
    """No connection could be made."""


def checked(url: str, called: str = "database") -> str:
    """The URL as libpq takes it: without a driver's name, which SQLAlchemy's have."""
    url = re.sub(r"^(postgres(?:ql)?)\+\w+://", r"\1://", url)
    try:
        parts = _parts(url)
    except psycopg.ProgrammingError:
        parts = None
    # An unescaped '@' or '/' in a password puts its pieces where messages would show them.
    if parts is None or any("@" in parts.get(key, "") for key in ("host", "port", "dbname")):
        raise UsageError(
            f"The {called} URL is not understood.",
            "Write it like postgresql://user:password@host:5432/database, with signs such as"
            " '@' and '/' in the password percent-encoded.",
        )
    return url


def connect(url: str, application_name: str | None = None) -> Connection:
    """A connection in autocommit mode."""
    try:
        connection = psycopg.connect(
            url,
            autocommit=True,
            prepare_threshold=None,
            client_encoding="utf8",
            application_name=application_name,
            fallback_application_name="ridedb",
            connect_timeout=_parts(url).get("connect_timeout", 10),
        )
    except psycopg.OperationalError as error:
        raise Unreachable(
            f"Cannot connect to {label(url)}: {str(error).splitlines()[0].rstrip('.')}.",
            "Check that the server runs and that the URL's host, port, database, user and"
            " password are right, or give --db a plain name to use the embedded cluster.",
        ) from None
    connection.adapters.register_loader("timestamptz", ServerTimeLoader)
    return connection


def label(url: str) -> str:
    """A short form for messages."""
    parts = _parts(url)
    user = f"{parts['user']}@" if "user" in parts else ""
    port = f":{parts['port']}" if "port" in parts else ""
    return f"postgresql://{user}{parts.get('host', '')}{port}/{parts.get('dbname', '')}"


def without_password(url: str) -> str:
    return _joined({key: text for key, text in _parts(url).items() if key not in _SECRETS})


def with_database(url: str, name: str) -> str:
    return _joined(_parts(url) | {"dbname": name})


def with_defaults(url: str, settings: dict[str, str]) -> str:
    return _joined(settings | _parts(url))


def with_password_of(url: str, other: str) -> str:
    """A replica has its primary's users, so their password need not stand on a command line."""
    parts, known = _parts(url), _parts(other)
    if "password" in parts or parts.get("user", known.get("user")) != known.get("user"):
        return url
    return _joined({key: known[key] for key in ("user", "password") if key in known} | parts)


def client_environment(url: str) -> dict[str, str]:
    """The environment for psql and its kin: anyone can read a password among their arguments."""
    password = _parts(url).get("password")
    return {**os.environ, **({"PGPASSWORD": password} if password else {})}


def _parts(url: str) -> dict[str, str]:
    return {key: str(text) for key, text in conninfo_to_dict(url).items()}


def _joined(parts: dict[str, str]) -> str:
    user = f"{quote(parts.pop('user'), safe='')}@" if "user" in parts else ""
    database = quote(parts.pop("dbname", ""), safe="")
    address = ""
    if re.fullmatch(r"[\w.-]+", parts.get("host", "")):
        address = parts.pop("host") + (f":{parts.pop('port')}" if "port" in parts else "")
    query = urlencode(parts, safe="/", quote_via=quote)
    return f"postgresql://{user}{address}/{database}{'?' if query else ''}{query}"
