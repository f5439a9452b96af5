"""docs/sql.md ends in a reference that is written from the database's own comments."""

import os
import re
import textwrap

from ridedb.present.layers import INTERNAL
from tests.docs.pages import ROOT

PAGE = ROOT / "docs" / "sql.md"
END_OF_PROSE = "-->\n"

RELATIONS = """
    SELECT relname AS name, obj_description(attrelid, 'pg_class') AS about,
        CASE WHEN relname ~ '^(runs|sweep)' OR bool_or(attname = 'run_id') THEN 'Results'
            WHEN bool_or(attname = 'service') THEN 'Services'
            ELSE 'Inputs' END AS section,
        json_agg(json_build_array(
            attname, format_type(atttypid, atttypmod), col_description(attrelid, attnum)
        ) ORDER BY attnum) AS columns
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
    WHERE relnamespace = 'ridedb'::regnamespace AND relkind IN ('r', 'v', 'm', 'p')
    GROUP BY relname, attrelid
    ORDER BY relname
"""
FUNCTIONS = """
    SELECT proname AS name, obj_description(oid, 'pg_proc') AS about, 'Functions' AS section,
        pg_get_function_arguments(oid) AS arguments, pg_get_function_result(oid) AS result
    FROM pg_proc WHERE pronamespace = 'ridedb'::regnamespace
    ORDER BY proname
"""


def short(types):
    for long, brief in (
        ("double precision", "float8"),
        ("timestamp with time zone", "timestamptz"),
        ("time without time zone", "time"),
        (",4326", ""),
    ):
        types = types.replace(long, brief)
    return re.sub(r"::[\w\[\]]+", "", types)


def wrapped(listing):
    """Broken only between its items."""
    items = short(listing).replace(" ", "\0").replace(",\0", ", ")
    return textwrap.fill(items, 100, initial_indent="    ", subsequent_indent="        ").replace(
        "\0", " "
    )


def details(entry):
    if "columns" not in entry:
        signature = wrapped(f"ridedb.{entry['name']}({entry['arguments']})")
        return f"{signature}\n{wrapped('RETURNS ' + entry['result'])}"
    rows = [
        f"| `{name}` | {short(kind)} | {about} |"
        for name, kind, about in entry["columns"]
        if not about.startswith(INTERNAL)
    ]
    return "\n".join(["| Column | Type | Meaning |", "| --- | --- | --- |", *rows])


def reference(entries):
    parts = []
    for section in ("Functions", "Results", "Inputs", "Services"):
        own = [each for each in entries if each["section"] == section]
        index = ", ".join(f"[`{each['name']}`](#{each['name']})" for each in own)
        parts += [f"## {section}", textwrap.fill(index, 100)]
        for each in own:
            about = textwrap.fill(each["about"], 100, break_on_hyphens=False)
            parts += [f"### `{each['name']}`", about, details(each)]
    return "\n" + "\n\n".join(parts) + "\n"


def test_the_reference_is_what_the_database_says(town):
    entries = town.sql(FUNCTIONS) + town.sql(RELATIONS)
    for each in entries:
        assert each["about"], f"{each['name']} has no comment."
        assert [name for name, _, about in each.get("columns", ()) if not about] == []

    prose, mark, _ = PAGE.read_text(encoding="utf-8").partition(END_OF_PROSE)
    expected = prose + mark + reference(entries)
    if os.environ.get("UPDATE_DOCS"):
        PAGE.write_text(expected, encoding="utf-8")

    assert PAGE.read_text(encoding="utf-8") == expected, "Run UPDATE_DOCS=1 ./run test tests/docs"
