"""Compiling: where it is cached, and that no time limit counts it."""

import importlib.util
import os
import sys
import tempfile
import time

import pytest
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock

from ridedb.solvers.budget import Budget

SOURCE = """
from ridedb.solvers.compiled import compiled

@compiled
def twice(number):
    return 2 * number
"""


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """Imports a function afresh. Files lie where Numba's folders would, which stops root too."""
    (tmp_path / "loops.py").write_text(SOURCE)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "tmp").mkdir()
    for name in ("HOME", "XDG_CACHE_HOME", "RIDEDB_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))

    def imported():
        spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loops", module)
        spec.loader.exec_module(module)
        assert module.twice(21) == 42
        return module.twice

    return imported


@pytest.mark.parametrize("writable", ["XDG_CACHE_HOME", "RIDEDB_HOME", "TMPDIR"])
def test_a_read_only_install_caches_elsewhere(read_only, tmp_path, monkeypatch, writable):
    monkeypatch.setenv(writable, str(tmp_path / "tmp"))

    assert not read_only().stats.cache_hits
    assert read_only().stats.cache_hits
    assert list((tmp_path / "tmp").rglob("*.nbi"))


def test_no_cache_is_kept_in_a_folder_that_others_may_write_to(read_only, tmp_path):
    folder = tmp_path / "tmp" / f"ridedb-compiled-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)

    assert read_only().stats.cache_path is None
    assert not list(folder.iterdir())


def test_a_budget_stands_still_while_numba_is_at_work(read_only):
    read_only()
    budget = Budget(100)
    with global_compiler_lock:
        before_s = budget.left_s
        with global_compiler_lock:
            time.sleep(0.01)
        time.sleep(0.01)
        assert budget.left_s == before_s
    time.sleep(0.01)

    assert budget.left_s <= before_s - 0.009
