"""The embedded cluster: a private PostgreSQL under RIDEDB_HOME, started on first need.

It listens on no port. Its socket lies in a folder that only its owner can enter, which is why it
needs no password.
"""

import fcntl
import hashlib
import os
import pwd
import re
import shutil
import stat
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import platformdirs
import psycopg

from ridedb.db.programs import server_programs
from ridedb.db.queries import Connection
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

# Not "ridedb": PostgreSQL puts the schema named after the user first on the search path.
SUPERUSER = "ridedb_owner"

_PORT = 5432  # only names the socket
_LONGEST_SOCKET_FOLDER = 85  # a socket's whole path may take about 100 bytes
_START_TIMEOUT_S = 120

_SETTINGS = {
    "listen_addresses": "",
    "unix_socket_permissions": "0700",
    "shared_buffers": "256MB",
    "maintenance_work_mem": "128MB",
    "max_wal_size": "2GB",
    "random_page_cost": "1.1",
    # ridedb spreads work over connections itself.
    "max_parallel_workers_per_gather": "0",
    "jit": "off",
    "log_min_error_statement": "panic",
}


def home() -> Path:
    chosen = os.environ.get("RIDEDB_HOME")
    return (
        Path(chosen).expanduser() if chosen else platformdirs.user_data_path("ridedb")
    ).resolve()


def data_folder() -> Path:
    return home() / "cluster" / "data"


def log_file() -> Path:
    return home() / "cluster" / "server.log"


def socket_folder() -> Path:
    near = home() / "cluster" / "socket"
    if re.fullmatch(r"[\w./-]+", str(near), re.ASCII) and len(str(near)) <= _LONGEST_SOCKET_FOLDER:
        return near
    return Path("/tmp") / f"ridedb-{hashlib.sha256(bytes(near)).hexdigest()[:16]}"


def url(name: str) -> str:
    host = quote(str(socket_folder()))
    return f"postgresql://{SUPERUSER}@/{quote(name)}?host={host}&port={_PORT}"


def is_running() -> bool:
    try:
        _check_owner(socket_folder())
        administer().close()
    except (psycopg.OperationalError, FileNotFoundError):
        return False
    return True


def administer() -> Connection:
    return psycopg.connect(url("postgres"), autocommit=True)


def start() -> None:
    if is_running():
        return
    with _lock():
        if not data_folder().exists():
            _initialise()
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not is_running():
            # A server that is recovering or stopping is left to finish. A new one refuses to
            # start while processes of a killed one linger, so that is tried again.
            failure = None if _server_pid() else _launch()
            if failure and "shared memory block" not in failure:
                raise _failed("start", failure)
            if time.monotonic() > deadline:
                raise _failed("start", failure or "it does not answer.")
            time.sleep(0.05)


def stop() -> bool:
    """Stop the cluster, and say whether it was running."""
    if not data_folder().exists():
        return False
    with _lock():
        if not _server_pid():
            return False
        with _server_view() as (folder, descriptor):
            done = _run(descriptor, "pg_ctl", "stop", "-D", f"{folder}/data", "-m", "fast")
        if done.returncode:
            raise _failed("stop", done.stdout)
    return True


def _initialise() -> None:
    log.info("Creating a private PostgreSQL cluster in %s.", home())
    # Built aside and renamed, so that an interrupted first start leaves no broken cluster.
    draft = data_folder().with_name("data.new")
    shutil.rmtree(draft, ignore_errors=True)
    _make_private(draft.parent)
    _make_private(draft)
    with _server_view() as (folder, descriptor):
        done = _run(
            descriptor,
            *("initdb", "-D", f"{folder}/{draft.name}", "-U", SUPERUSER, "-E", "UTF8"),
            *("--locale", _locale(), "--auth-local", "trust", "--auth-host", "reject"),
        )
    if done.returncode:
        raise _failed("be created", done.stdout)
    with (draft / "postgresql.conf").open("a") as configuration:
        configuration.writelines(f"{name} = '{text}'\n" for name, text in _SETTINGS.items())
    draft.rename(data_folder())


def _launch() -> str | None:
    """Start the server, and return the end of its log if that fails."""
    _make_private(socket_folder())
    # No server of ours runs, so both lock files are stale. PostgreSQL clears its pid file safely
    # by itself, unless the file is torn or its number has gone to another process.
    pid = _recorded_pid()
    if pid is None or Path(f"/proc/{pid}").exists():
        (data_folder() / "postmaster.pid").unlink(missing_ok=True)
    (socket_folder() / f".s.PGSQL.{_PORT}.lock").unlink(missing_ok=True)
    with _server_view() as (folder, descriptor):
        is_near = socket_folder().parent == data_folder().parent
        sockets = f"{folder}/socket" if is_near and os.geteuid() == 0 else socket_folder()
        done = _run(
            descriptor,
            *("pg_ctl", "start", "-D", f"{folder}/data", "-l", f"{folder}/{log_file().name}"),
            *("-o", f"-k {sockets} -p {_PORT}", "-t", str(_START_TIMEOUT_S)),
        )
    if not done.returncode:
        return None
    logged = log_file().read_text(errors="replace") if log_file().exists() else done.stdout
    return " ".join(logged.splitlines()[-3:])


def _recorded_pid() -> int | None:
    try:
        return abs(int((data_folder() / "postmaster.pid").read_text().split()[0]))
    except (OSError, ValueError, IndexError):
        return None


def _server_pid() -> int | None:
    """The process that the pid file names, if it is a live PostgreSQL server."""
    if (pid := _recorded_pid()) is None:
        return None
    try:
        os.kill(pid, 0)
        if not Path("/proc/self").exists():
            return pid
        command = Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0")[0]
    except OSError:
        return None
    return pid if command.endswith(b"/postgres") else None


@contextmanager
def _server_view() -> Iterator[tuple[str, int]]:
    """The cluster's folder as the server can name it, and an open descriptor of it.

    PostgreSQL will not run as root, and the user it runs as instead cannot enter root's home. An
    inherited descriptor takes it there without opening that home to anyone. Other users' programs
    start in the folder. Either way its name stays out of the shell command that pg_ctl builds.
    """
    folder = data_folder().parent
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield (f"/proc/self/fd/{descriptor}" if os.geteuid() == 0 else "."), descriptor
    finally:
        os.close(descriptor)


def _run(descriptor: int, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    made_by = data_folder() / "PG_VERSION"
    programs = server_programs(int(made_by.read_text()) if made_by.exists() else None)
    uid, gid = _server_user()
    as_root = os.geteuid() == 0
    return subprocess.run(
        [programs / program, *arguments],
        cwd="/" if as_root else data_folder().parent,
        env={"PATH": os.defpath, "LC_ALL": "C"},
        user=uid if as_root else None,
        group=gid if as_root else None,
        extra_groups=[] if as_root else None,
        pass_fds=[descriptor],
        start_new_session=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )


def _server_user() -> tuple[int, int]:
    if os.geteuid() != 0:
        return os.geteuid(), os.getegid()
    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return account.pw_uid, account.pw_gid


def _make_private(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700)
        os.chown(folder, *_server_user())
    except FileExistsError:
        _check_owner(folder)


def _check_owner(folder: Path) -> None:
    """Refuse a folder that someone else put in our place, as anyone can under /tmp."""
    found = folder.lstat()
    is_ours = found.st_uid in (os.geteuid(), _server_user()[0])
    if not stat.S_ISDIR(found.st_mode) or not is_ours or found.st_mode & 0o077:
        raise RidedbError(
            f"{folder} is not a private folder of yours, so the embedded cluster cannot use it.",
            "Make it one (chmod 700), or set RIDEDB_HOME to another folder.",
        )


def _locale() -> str:
    """A locale that sorts the same on every machine and knows the case of accented letters."""
    try:
        listed = subprocess.run(["locale", "-a"], capture_output=True, check=False).stdout.split()
    except OSError:
        listed = []
    return next((name.decode() for name in (b"C.utf8", b"C.UTF-8") if name in listed), "C")


@contextmanager
def _lock() -> Iterator[None]:
    try:
        home().mkdir(mode=0o700, parents=True, exist_ok=True)
        file = (home() / "cluster.lock").open("a")
    except OSError as error:
        raise RidedbError(
            f"Cannot write to {home()}: {error.strerror}.", "Set RIDEDB_HOME to another folder."
        ) from None
    with file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _failed(action: str, output: str) -> RidedbError:
    return RidedbError(
        f"The embedded PostgreSQL could not {action}: {output.strip()}",
        f"Its log is {log_file()}. Check that the disk has room, or set RIDEDB_HOME to another"
        " folder.",
    )
