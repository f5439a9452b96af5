"""A name means one kind of thing in every command, answer and relation."""

import re
from collections import defaultdict

from ridedb.api import answers
from ridedb.matchers import MATCHERS
from ridedb.results.chain_options import ChainOptions
from ridedb.service.options import serve_options

_COLUMNS = """
    SELECT table_name, column_name, udt_name FROM information_schema.columns
    WHERE table_schema = 'ridedb'
"""
_WHOLE = re.compile(r"^int[248]$")
_TYPE_BY_ENDING = {
    "at": "timestamptz",
    "id": "int",
    "number": "int",
    **dict.fromkeys(("s", "hours", "m", "km", "share"), "float8"),
}


def of_several_kinds(named):
    """Of pairs of a name and a kind."""
    kinds = defaultdict(set)
    for name, kind in named:
        kinds[name].add(kind)
    return {name for name, found in kinds.items() if len(found) > 1}


def test_an_option_takes_the_same_kind_of_value_wherever_it_stands():
    classes = [ChainOptions, *(matcher.parameters for matcher in MATCHERS.values())]
    classes += [serve_options(matcher) for matcher in MATCHERS.values() if matcher.service]
    options = [option for each in classes for option in each.declared().values()]
    named = [(each.flag, "switch" if each.form == "switch" else each.word) for each in options]

    # As release 1.0.0 had them.
    assert of_several_kinds(named) == {"--max-delay", "--max-detour", "--objective"}


def test_a_key_has_the_same_type_in_every_answer():
    classes = [each for each in vars(answers).values() if isinstance(each, type)]
    named = [
        (key, str(kind).removesuffix(" | None").removeprefix("<class '").removesuffix("'>"))
        for each in classes
        if issubclass(each, answers.Answer)
        for key, kind in each.__annotations__.items()
    ]

    # Release 1.0.0 counts them in one answer and lists them in another.
    assert of_several_kinds(named) == {"points"}


def test_a_column_has_the_same_type_in_every_relation_and_ends_as_its_type_does(town):
    named = {(row["column_name"], _WHOLE.sub("int", row["udt_name"])) for row in town.sql(_COLUMNS)}
    misnamed = {
        name
        for name, kind in named
        if "_" in name and _TYPE_BY_ENDING.get(name.rpartition("_")[2], kind) != kind
    }
    moments = {name for name, kind in named if kind == "timestamptz" and not name.endswith("_at")}

    # A day of ridedb.speeds is a weekday, as in its file, and meeting_parties names its inlets.
    assert of_several_kinds(named) == {"day", "origin", "destination"}
    assert misnamed == {"source_id"}  # of a street, in the file that it came from
    # A window's ends are named as in a file of trips, and at_hub is of release 1.0.0.
    assert moments == {"depart_by", "arrive_after", "arrive_by", "at_hub"}
