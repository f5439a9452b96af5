"""Timing live SQL with pgbench."""

import os
import subprocess

import numpy as np

from ridedb.db.programs import client_program


def pgbench(bench, scripts, clients, seconds, setting=None):
    """Print the times of a mix of {name: (weight, script)}. Any error or deadlock fails it."""
    options = f"--no-vacuum --client={clients} --time={seconds} --log".split()
    for name, (weight, script) in scripts.items():
        (bench.folder / f"{name}.sql").write_text(script)
        options.append(f"--file={name}.sql@{weight}")
    subprocess.run(
        [client_program("pgbench"), *options, bench.run("db url")["url"]],
        cwd=bench.folder,
        env=bench.environment | ({"PGOPTIONS": f"-c {setting}"} if setting else {}),
        check=True,
        stdout=subprocess.DEVNULL,
    )
    (log,) = bench.folder.glob("pgbench_log*")
    # pgbench goes on after a deadlock, and logs a word for its time.
    taken_us, script_of = np.genfromtxt(log, usecols=(2, 3), unpack=True)
    log.unlink()
    assert not np.isnan(taken_us).any(), f"{np.isnan(taken_us).sum()} transactions failed."
    print(f"pgbench with {clients} clients (load average {os.getloadavg()[0]:.1f})")
    for number, name in enumerate(scripts):
        taken_ms = taken_us[script_of == number] / 1000
        median, slow = np.percentile(taken_ms, [50, 95])
        print(
            f"    {name}: {len(taken_ms):,} calls, median {median:.1f} ms,"
            f" 95th percentile {slow:.1f} ms",
            flush=True,
        )
