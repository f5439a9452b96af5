"""The rules of the code's layout, which docs/architecture.md explains."""

import ast
from pathlib import Path

from ridedb.matchers import MATCHERS
from ridedb.results.plan import Reason

ROOT = Path(__file__).parents[1]

# What each package may not import.
FORBIDDEN = {
    "solvers": ("db", "load", "generate", "results", "matchers", "present", "progress", "cli"),
    "db": ("solvers", "load", "generate", "results", "matchers", "present", "cli"),
    "load": ("results", "matchers", "present", "cli"),
    "generate": ("results", "matchers", "present", "cli"),
    "results": ("matchers", "present", "cli"),
    "present": ("matchers", "cli"),
    "matchers": ("cli",),
}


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


def test_no_matcher_imports_another_and_no_check_imports_its_plan():
    for name in MATCHERS:
        folder = ROOT / "ridedb" / "matchers" / name
        others = [f"matchers.{other}" for other in MATCHERS if other != name]
        assert not offenders(folder.rglob("*.py"), others)
        assert not offenders([folder / "checks.py"], [f"matchers.{name}.plan", "solvers"])


def test_only_the_routing_folder_calls_pgrouting():
    callers = {p.parent.name for p in (ROOT / "sql").rglob("*.sql") if "pgr_" in p.read_text()}

    assert callers == {"routing"}


def test_every_reason_is_in_the_manual():
    page = (ROOT / "docs" / "results.md").read_text()

    assert [reason for reason in Reason if f"| `{reason}` |" not in page] == []


def test_everything_public_in_the_database_has_a_comment(town):
    assert (
        town.sql("""
        SELECT relname, attname FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relnamespace = 'ridedb'::regnamespace AND relkind IN ('r', 'v') AND attnum > 0
            AND (col_description(attrelid, attnum) IS NULL OR obj_description(attrelid) IS NULL)
        UNION ALL
        SELECT proname, '' FROM pg_proc
        WHERE pronamespace = 'ridedb'::regnamespace AND obj_description(oid) IS NULL
    """)
        == []
    )
