"""The rules of the code's layout, which docs/architecture.md explains."""

import ast
import re
from pathlib import Path

from ridedb.matchers import MATCHERS
from ridedb.sql import SHARED_FOLDERS

ROOT = Path(__file__).parents[1]

# What each package may not import.
FORBIDDEN = {
    "solvers": (
        "db",
        "load",
        "generate",
        "results",
        "matchers",
        "present",
        "messages.progress",
        "cli",
    ),
    "db": ("load", "generate", "results", "matchers", "present", "cli"),
    "load": ("results", "matchers", "present", "cli"),
    "generate": ("results", "matchers", "present", "cli"),
    "results": ("matchers", "present", "cli"),
    "present": ("matchers", "cli"),
    "service": ("matchers", "present", "cli"),
    "matchers": ("service", "cli"),
}

# What every layer may use, and so may use none of them.
BASICS = ("formats", "messages", "options")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}." for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (f"{each.name}." for each in node.names)


def offenders(paths, forbidden):
    prefixes = tuple(f"ridedb.{name}." for name in forbidden)
    return [(path, name) for path in paths for name in imports(path) if name.startswith(prefixes)]


def test_imports_point_one_way():
    for package, forbidden in FORBIDDEN.items():
        assert not offenders((ROOT / "ridedb" / package).rglob("*.py"), forbidden)
    for package in BASICS:
        assert not offenders(
            (ROOT / "ridedb" / package).rglob("*.py"), [*FORBIDDEN, "jobs", "api", "cli"]
        )


def outside_matchers():
    found = {path.resolve() for top in ("ridedb", "cli") for path in (ROOT / top).rglob("*.py")}
    return sorted(path for path in found if "matchers" not in path.relative_to(ROOT).parts)


def branches_on_a_matcher(source):
    """Comparisons, look-ups and match statements that hold a matcher and a matcher's name."""
    for node in ast.walk(ast.parse(source)):
        is_lookup = isinstance(node, ast.Subscript) and "matcher" in ast.unparse(node).lower()
        if isinstance(node, ast.Compare | ast.Match) or is_lookup:
            words = [each.value for each in ast.walk(node) if isinstance(each, ast.Constant)]
            if "matcher" in ast.unparse(node).lower() and not MATCHERS.keys().isdisjoint(words):
                yield ast.unparse(node)


def test_nothing_outside_the_matchers_branches_on_ones_name():
    for source in ('run.matcher == "hub"', 'MATCHERS["meet"]', 'matcher.name in ("x", "trips")'):
        assert list(branches_on_a_matcher(source))
    for path in outside_matchers():
        assert list(branches_on_a_matcher(path.read_text())) == [], path
    for folder in SHARED_FOLDERS:
        for path in (ROOT / "sql" / folder).glob("*.sql"):
            assert not re.search(r"\bmatcher\s*(=|<>|!=|(NOT )?IN\b)", path.read_text()), path


def test_only_a_matchers_own_commands_import_it():
    found = offenders(outside_matchers(), [f"matchers.{name}" for name in MATCHERS])

    assert {(path.name, name.split(".")[2]) for path, name in found} == {
        ("meet.py", "meet"),
        ("methods.py", "meet"),
    }


def test_no_matcher_imports_another_and_no_check_imports_its_plan():
    for name in MATCHERS:
        folder = ROOT / "ridedb" / "matchers" / name
        others = [f"matchers.{other}" for other in MATCHERS if other != name]
        assert not offenders(folder.rglob("*.py"), others)
        assert not offenders(folder.glob("check*.py"), [f"matchers.{name}.plan", "solvers"])


def test_only_the_routing_folder_calls_pgrouting():
    callers = {p.parent.name for p in (ROOT / "sql").rglob("*.sql") if "pgr_" in p.read_text()}

    assert callers == {"routing"}


def test_only_the_travel_times_apply_congestion():
    """Checks keep their own arithmetic, so that they can find fault with it."""
    arithmetic = re.compile(r"[*/] (\w+\.)*(speed|congestion)_share|(speed|congestion)_share [*/] ")
    paths = [*(ROOT / "ridedb").rglob("*.py"), *(ROOT / "sql").rglob("*.sql")]
    found = {path.name for path in paths if arithmetic.search(path.read_text())}

    assert {name for name in found if not re.search("check|verify", name)} == {
        "travel_times.py",
        "0_travel_times.sql",
    }
