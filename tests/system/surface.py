"""The public surface as lines of text, each of which a later release must still have.

A line that starts with `needs` is what a caller must give, so a later release may add none to a
command or function that was there.
"""

import inspect
import re

import ridedb
from ridedb.api import Ridedb
from tests.support.commands import commands

# Their keys are names of the user's or messages, or describe how a result was found.
_FREE_FORM = (
    "timings",
    "inputs",
    "columns",
    "unused_columns",
    "trips_on_dates",
    "layers",
    "values",
    "reasons",
    "first_lines",
    "setting",
    "options",
    "figures",
)

_COLUMNS = """
    SELECT format('relation %s: %s %s %s', relname, row_number() OVER (
            PARTITION BY relname ORDER BY attnum), attname,
        regexp_replace(format_type(atttypid, atttypmod), '^\\w+\\.', '')) AS line
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
    WHERE relnamespace = 'ridedb'::regnamespace AND relkind IN ('r', 'v', 'c')
        AND coalesce(col_description(attrelid, attnum), '') NOT LIKE 'Internal:%'
"""
_FUNCTIONS = """
    SELECT proname AS name, pg_get_function_arguments(oid) AS arguments,
        coalesce(pg_get_function_result(oid), 'nothing') AS result
    FROM pg_proc WHERE pronamespace = 'ridedb'::regnamespace
"""
_BETWEEN_ITEMS = re.compile(r", (?![^(\[]*[)\]])")


def python_lines():
    yield from (f"python ridedb: {name}" for name in ridedb.__all__)
    members = {name: getattr(Ridedb, name) for name in dir(Ridedb) if not name.startswith("_")}
    for name, member in {"connect": ridedb.connect, **members}.items():
        yield f"python {name}: {type(member).__name__}"
        if not callable(member):
            continue
        for position, each in enumerate(inspect.signature(member).parameters.values()):
            place = position if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            yield f"python {name}: {place} {each.name}"
            if each.default is not each.empty:
                yield f"python {name}: {each.name} = {each.default!r}"
            elif each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
                yield f"needs python {name}: {each.name}"


def command_lines():
    for name, command in commands().items():
        yield f"command {name}: exists"
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        for each in command.params:
            flags = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
            for flag in flags:
                yield f"command {name}: {flag}"
                if each.multiple:
                    yield f"command {name}: {flag} repeated"
                if each.required:
                    yield f"needs command {name}: {flag}"
                elif isinstance(each.default, str):
                    yield f"command {name}: {flag} = {each.default}"
                elif each.multiple and each.default:
                    yield f"command {name}: {flag} = {' '.join(each.default)}"


def sql_lines(town):
    yield from (row["line"] for row in town.sql(_COLUMNS))
    for function in town.sql(_FUNCTIONS):
        name = f"function {function['name']}"
        for position, argument in enumerate(_items(function["arguments"]), 1):
            yield f"{name}: {position} {argument}"
            if " DEFAULT " not in argument and not argument.startswith("OUT "):
                yield f"needs {name}: {argument}"
        returned = _items(re.sub(r"^TABLE\((.*)\)$", r"\1", function["result"]))
        yield from (f"{name}: returns {place} {each}" for place, each in enumerate(returned, 1))


def json_lines(said):
    """`said` maps command lines to their JSON."""
    for line, answer in said.items():
        name = command_of(line)
        yield from (f"json {name}: {path}" for path in _paths(answer, ""))


def command_of(line):
    words = line.split()
    return words[0] if words[0] in commands() else " ".join(words[:2])


def broken(released, current):
    """What a program written against the released lines would trip over."""
    subjects = {line.partition(":")[0] for line in released}
    lost = {line for line in released - current if not line.startswith("needs ")}
    demanded = {
        line
        for line in current - released
        if line.startswith("needs ") and line.removeprefix("needs ").partition(":")[0] in subjects
    }
    return sorted(lost | demanded)


def _items(listed):
    return filter(None, _BETWEEN_ITEMS.split(listed))


def _paths(node, path):
    if isinstance(node, list):
        for each in node:
            yield from _paths(each, f"{path}[]")
    elif isinstance(node, dict):
        for key, each in node.items():
            yield f"{path}.{key}"
            if key not in _FREE_FORM:
                yield from _paths(each, f"{path}.{key}")
