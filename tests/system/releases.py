"""What each release promised. `python -m tests.system.releases` records the current one.

Its folder holds the public surface, a backup of the tour's database, and that database's results.
Record it once, as the version is released, and never change it.
"""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from ridedb.db.database import Database
from ridedb.version import VERSION
from tests.support.homes import own_home
from tests.support.town import Town
from tests.system import surface
from tests.system.tour import tour

FOLDER = Path(__file__).with_name("released")
RELEASES = sorted(FOLDER.glob("*/"))


def promised(release, *kinds):
    """The lines of those kinds."""
    lines = (release / "surface.txt").read_text().splitlines()
    return {line for line in lines if line.removeprefix("needs ").startswith(kinds)}


def stored_results(town, columns):
    """For each relation, its number of rows and a digest of the given columns."""
    return {
        name: town.sql(
            "SELECT count(*) AS rows, md5(string_agg(cells, '' ORDER BY cells COLLATE \"C\"))"
            f" FROM (SELECT ROW({', '.join(own)})::text AS cells FROM ridedb.{name}) AS everything"
        )[0]
        | {"columns": own}
        for name, own in columns.items()
    }


def _stored_columns(town):
    """Those of the public tables. A view may compute its shapes otherwise on another PostGIS."""
    listed = town.sql("""
        SELECT relname, array_agg(quote_ident(attname) ORDER BY attnum) AS columns
        FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relnamespace = 'ridedb'::regnamespace AND relkind = 'r' AND attnum > 0
            AND NOT attisdropped
            AND coalesce(col_description(attrelid, attnum), '') NOT LIKE 'Internal:%'
        GROUP BY relname ORDER BY relname
    """)
    return {row["relname"]: row["columns"] for row in listed}


def _record(folder, into):
    town = Town(Database(Database("tour").url), folder)
    said = tour(town)
    with chdir(folder):
        said["demo"] = town.run("demo")
    lines = {*surface.python_lines(), *surface.command_lines(), *surface.sql_lines(town)}
    lines.update(surface.json_lines(said))
    into.mkdir(parents=True)
    (into / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(lines)))
    results = stored_results(town, _stored_columns(town))
    rows = ",\n".join(f" {json.dumps(name)}: {json.dumps(each)}" for name, each in results.items())
    (into / "results.json").write_text(f"{{\n{rows}\n}}\n")
    shutil.copy(folder / "saved.dump", into / "demo.dump")


if __name__ == "__main__":
    if (FOLDER / VERSION).exists():
        raise SystemExit(f"{VERSION} is recorded already. Raise the version in ridedb/version.py.")
    with tempfile.TemporaryDirectory() as scratch, own_home(Path(scratch) / "home"):
        _record(Path(scratch), FOLDER / VERSION)
