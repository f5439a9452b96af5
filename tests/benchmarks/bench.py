"""Measuring whole commands: wall time, and the memory of ridedb and its server together."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_SAMPLE_EVERY_S = 0.25


class Measured(NamedTuple):
    answer: dict
    seconds: float
    peak_gb: float


@contextmanager
def fresh_bench(data):
    with tempfile.TemporaryDirectory(prefix="ridedb-bench-") as folder:
        bench = Bench(data, Path(folder))
        bench.run("db start")
        try:
            yield bench
        finally:
            bench.run("db stop")


class Bench:
    """In a command, `$D` is the folder of real data. Commands run in a scratch `folder`."""

    def __init__(self, data, folder):
        self.data = data
        self.folder = folder
        self.environment = {**os.environ, "RIDEDB_HOME": str(folder / "home"), "RIDEDB_DB": "bench"}

    def use(self, database):
        """Go on in another database."""
        self.environment["RIDEDB_DB"] = database

    def run(self, line):
        """A command that only prepares; returns its JSON."""
        return self._measured(line).answer

    def measure(self, line, show=()):
        """Print a command's time and memory, those keys of its JSON, and a run's phases."""
        done = self._measured(line)
        figures = "".join(f", {key} {_short(done.answer[key])}" for key in show)
        load = f"load average {os.getloadavg()[0]:.1f}"
        print(f"{line}\n    {done.seconds:.1f} s, {done.peak_gb:.2f} GB{figures} ({load})")
        if "driven_km" in done.answer:
            phases = self.run(f"show {done.answer['run']}")["timings"]
            longest_first = sorted(phases.items(), key=lambda phase: -phase[1])
            print("    " + ", ".join(f"{name} {seconds:.1f} s" for name, seconds in longest_first))
        sys.stdout.flush()
        return done

    def _measured(self, line):
        words = [word.replace("$D", str(self.data)) for word in shlex.split(line)]
        command = [sys.executable, "-m", "ridedb", *words, "--json"]
        started, peak_kb = time.perf_counter(), 0
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                command, stdout=output, cwd=self.folder, env=self.environment
            )
            while process.poll() is None:
                peak_kb = max(peak_kb, sum(map(memory_kb, [process.pid, *self._server_pids()])))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_SAMPLE_EVERY_S)
            seconds = time.perf_counter() - started
            if process.returncode:
                sys.exit(f"`{line}` failed with exit code {process.returncode}.")
            output.seek(0)
            return Measured(json.load(output), seconds, peak_kb * 1024 / 1e9)

    def _server_pids(self):
        try:
            pid = (self.folder / "home/cluster/data/postmaster.pid").read_text().split()[0]
        except (OSError, IndexError):
            return []
        listed = subprocess.run(["ps", "-o", "pid=", "--ppid", pid], capture_output=True, text=True)
        return [pid, *listed.stdout.split()]


def memory_kb(pid):
    """Its proportional set size, in which shared buffers count once over all processes."""
    try:
        lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    except (FileNotFoundError, ProcessLookupError):
        return 0
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:"))


def _short(value):
    return f"{value:.4g}" if isinstance(value, float) else value
