"""A real PgBouncer in front of a test's database."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.support.homes import wait_until

_CONFIGURATION = """
[databases]
transaction = {target} pool_mode=transaction
session = {target} pool_mode=session
statement = {target} pool_mode=statement
single = {target} pool_mode=transaction pool_size=1

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
server_round_robin = 1
query_wait_timeout = {wait_s}
"""


@contextmanager
def pgbouncer(url, wait_s=120):
    """Yields a URL, to which a pool's name is to be added."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        pytest.skip("PgBouncer is not installed")
    with psycopg.connect(url) as connection:
        names = ("host", "port", "dbname", "user", "password")
        parts = {name: getattr(connection.info, name) for name in names}
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with ExitStack() as stack:
        user, handed = "nobody", []
        if parts["host"].startswith("/"):
            # Only its owner may enter the socket's folder, and not even they the folders above.
            user, handed = Path(parts["host"]).owner(), [os.open(parts["host"], os.O_RDONLY)]
            stack.callback(os.close, *handed)
            parts["host"] = parts["host"] if os.geteuid() else f"/proc/self/fd/{handed[0]}"
        target = " ".join(f"{name}='{text}'" for name, text in parts.items() if text)
        file = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))) / "pgbouncer.ini"
        file.write_text(_CONFIGURATION.format(target=target, port=port, wait_s=wait_s))
        if os.geteuid():
            user = None
        else:  # PgBouncer will not run as root
            shutil.chown(file.parent, user)
        process = subprocess.Popen([program, "--quiet", file], user=user, pass_fds=handed, cwd="/")
        stack.enter_context(process)
        stack.callback(process.kill)
        wait_until(lambda: process.poll() is not None or _listens(port))
        assert process.poll() is None
        yield f"postgresql://anyone@127.0.0.1:{port}/"


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
