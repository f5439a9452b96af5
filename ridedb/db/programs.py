"""Finding PostgreSQL's programs: a server that has PostGIS and pgRouting, and its clients."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ridedb.messages.errors import RidedbError

_USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "opt/homebrew/opt/libpq/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


def server_programs(major: int | None = None) -> Path:
    """The folder of initdb and pg_ctl: of that major version, or else of the newest."""
    complete = {
        _major(folder / "initdb"): folder
        for folder in _folders()
        if (folder / "initdb").exists() and _has_extensions(folder)
    }
    wanted = major or max(complete, default=None)
    if wanted is None or wanted not in complete:
        version = major or "VERSION"
        raise RidedbError(
            f"No PostgreSQL {f'{major} ' if major else ''}with PostGIS and pgRouting was found.",
            f"On Debian and Ubuntu: apt-get install postgresql-{version}-postgis-3"
            f" postgresql-{version}-pgrouting. On macOS: brew install postgis pgrouting. Or set"
            " RIDEDB_PG_BIN to its bin folder, or give --db the URL of a server.",
        )
    return complete[wanted]


def client_program(name: str, major: int = 0) -> Path:
    """The newest copy; or the oldest from a major version on, whose files the most can read."""
    paths = [folder / name for folder in _folders()] + [Path(shutil.which(name) or "")]
    versions = {_major(path): path for path in reversed(paths) if path.is_file()}
    fitting = sorted(version for version in versions if version >= major)
    if not fitting:
        package = f"postgresql-client-{major}" if major else "postgresql-client"
        raise RidedbError(
            f"No {name}{f' of version {major} or later' if major else ''} was found.",
            f"On Debian and Ubuntu: apt-get install {package}. On macOS: brew install libpq."
            " Or set RIDEDB_PG_BIN to the folder that holds it.",
        )
    return versions[fitting[0 if major else -1]]


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("RIDEDB_PG_BIN"):
        yield Path(chosen)
        return
    for pattern in _USUAL_FOLDERS:
        yield from Path("/").glob(pattern)
    if on_path := shutil.which("initdb"):
        yield Path(on_path).resolve().parent


def _major(program: Path) -> int:
    found = re.search(r"\) (\d+)", _output(program, "--version"))
    return int(found[1]) if found else 0


def _has_extensions(folder: Path) -> bool:
    shared = [folder.parent / "share", folder.parent / "share" / "pgsql"]
    if (folder / "pg_config").exists():
        shared.append(Path(_output(folder / "pg_config", "--sharedir")))
    return any(
        all((each / "extension" / f"{name}.control").exists() for name in ("postgis", "pgrouting"))
        for each in shared
    )


def _output(program: Path, flag: str) -> str:
    return subprocess.run([program, flag], capture_output=True, text=True).stdout.strip()


if __name__ == "__main__":  # how ./run asks whether it has to install a server
    try:
        print(server_programs())
    except RidedbError:
        raise SystemExit(1) from None
