"""Finding a PostgreSQL installation that has PostGIS and pgRouting."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ridedb.errors import RidedbError

_USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


def server_programs(major: int | None = None) -> Path:
    """The folder of initdb and pg_ctl: of that major version, or else of the newest."""
    complete = {
        _major(folder): folder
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


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("RIDEDB_PG_BIN"):
        yield Path(chosen)
        return
    for pattern in _USUAL_FOLDERS:
        yield from Path("/").glob(pattern)
    if on_path := shutil.which("initdb"):
        yield Path(on_path).resolve().parent


def _major(folder: Path) -> int:
    found = re.search(r"\) (\d+)", _output(folder / "initdb", "--version"))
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
