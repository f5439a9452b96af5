"""The options of `sweep`, and the settings that they stand for."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

from ridedb.messages.errors import UsageError, nearest_names
from ridedb.options import quantities
from ridedb.options.declarations import (
    Option,
    Options,
    Parser,
    option,
    optional,
    repeated,
    written_as,
)
from ridedb.results.matcher import Matcher
from ridedb.results.parameters import RunParameters

_OFF = "off"
_SAMPLE_SIZE = "sample_size"


@written_as("OPTION=A,B,C")
def _assignment(text: str) -> tuple[str, str]:
    name, _, values = (part.strip() for part in text.partition("="))
    if not name or not values:
        raise ValueError(f"'{text}' is not understood. Write it like max-detour=10%,30%,50%.")
    return name, values


class SweepOptions(Options):
    vary = repeated(
        _assignment,
        "The values to compare. Put ';' between values that hold commas. For one"
        " weight, write weights.walk=0,1,2. Repeat it for a grid.",
    )
    samples = option("1", quantities.count(1, 10_000), "Runs for each value, each with a new seed.")
    sample_size = optional(quantities.count(), "How many to draw for a sample, as --sample does.")
    figure = optional(Parser(str.strip, "KEY"), "The key of the runs' summary to compare.")

    def check(self) -> None:
        if not self.vary:
            raise UsageError("--vary is missing.", "Write it like --vary congestion=100%,70%,50%.")


class Setting(NamedTuple):
    values: dict[str, str]  # of the varied options, as typed
    parameters: RunParameters


def flag_of(varied: str) -> str:
    """A varied option, or a part of one, as users type it."""
    name, dot, part = varied.partition(".")
    return f"--{name.replace('_', '-')}{dot}{part}"


def settings_of(
    matcher: Matcher, given: Mapping[str, object], options: SweepOptions
) -> list[Setting]:
    """Every mix of the values, the first option's changing fastest. All are checked here."""
    declared = matcher.parameters.declared()
    declared[_SAMPLE_SIZE] = declared["sample"]
    if options.sample_size is not None:
        if given.get("sample") is not None:
            raise UsageError("--sample and --sample-size mean the same.", "Give only one.")
        given = {**given, "sample": options.sample_size}

    varied: dict[str, list[str]] = {}
    for typed_name, text in options.vary:
        name, dot, part = typed_name.partition(".")
        name = name.lstrip("-").replace("-", "_")
        if name not in declared:
            nearest = nearest_names(name, declared).replace("_", "-")
            raise UsageError(
                f"--vary: {matcher.name} has no option '{typed_name}'.",
                f"The nearest are {nearest}.",
            )
        name = _SAMPLE_SIZE if name == "sample" else name
        values = varied.setdefault(name + dot + part, [])
        values += _split(text, None if dot else declared[name])
        if len(set(values)) < len(values):
            raise UsageError(f"--vary: {typed_name} has a value twice.", "Give each value once.")

    found = []
    for mix in product(*reversed(varied.values())):
        setting = dict(zip(varied, reversed(mix), strict=True))
        typed = dict(given)
        # Whole options first, so that a part changes the whole that is varied beside it.
        for key in sorted(setting, key=lambda key: "." in key):
            name, dot, part = key.partition(".")
            each, value = declared[name], setting[key]
            if dot:
                typed[each.name] = _with_part(each, typed.get(each.name), part, value)
            else:
                typed[each.name] = None if _is_off(each, value) else value
        found.append(Setting(setting, matcher.parameters(**typed)))
    return found


def _split(text: str, whole: Option[Any] | None) -> list[str]:
    """The values in `text`, which are for that option or, without one, for a part of one."""
    pieces = [piece.strip() for piece in text.split(";" if ";" in text else ",")]
    if ";" in text:
        pieces = pieces if pieces[-1] else pieces[:-1]
    if not all(pieces):
        raise UsageError(f"--vary: '{text}' has an empty value.", "Write it like 10%,30%,50%.")
    if ";" in text or whole is None:
        return pieces
    if all("=" in piece for piece in pieces):
        return _until_a_name_repeats(pieces)
    # Only bare numbers go in twos: 1,2km is a value without its unit, not one and a fifth.
    points = [",".join(pieces[at : at + 2]) for at in range(0, len(pieces), 2)]
    is_bare = all(piece[-1].isdigit() for piece in pieces)
    takes_points = is_bare and _is_valid(whole, points[0]) and not _is_valid(whole, pieces[0])
    return points if takes_points else pieces


def _until_a_name_repeats(pieces: list[str]) -> list[str]:
    values: list[dict[str, str]] = [{}]
    for piece in pieces:
        if (name := piece.partition("=")[0]) in values[-1]:
            values.append({})
        values[-1][name] = piece
    return [",".join(value.values()) for value in values]


def _is_off(whole: Option[Any], value: str) -> bool:
    return value.lower() == _OFF and whole.form != "switch" and not whole.default


def _is_valid(whole: Option[Any], value: str) -> bool:
    try:
        whole.value_of(whole.as_typed(value))
    except UsageError:
        return False
    return True


def _with_part(whole: Option[Any], given: object, part: str, value: str) -> str | list[str]:
    """An option of NAME=VALUE pieces, with one of them set."""
    typed = whole.as_typed(given)
    pieces = typed.split(",") if isinstance(typed, str) else typed or []
    if not isinstance(pieces, list) or not all("=" in piece for piece in pieces):
        raise UsageError(
            f"--vary: {whole.flag} has no parts, so none is '{part}'.",
            f"Write {whole.flag[2:]}=A,B,C.",
        )
    pieces = [piece for piece in pieces if piece.partition("=")[0].strip() != part]
    pieces.append(f"{part}={value}")
    return pieces if whole.form == "repeated" else ",".join(pieces)
