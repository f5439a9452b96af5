"""Options declared once, for the command line, Python callers, `sweep` and `runs.parameters`.

    class WalkOptions(Options):
        max_walk_m = option("500m", distance_m, "How far someone walks.")

Users write `--max-walk 0.3km` or `WalkOptions(max_walk="0.3km")`; code reads `max_walk_m`, 300.0.
This module and those that declare options import nothing heavy, so that `--help` is quick.
After changing a declaration, run `python -m tests.api.typed_keywords` to renew the Python API's.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from numbers import Real
from typing import Any, Generic, Literal, Self, TypeGuard, TypeVar, cast

from ridedb.messages.errors import UsageError, nearest_names

T = TypeVar("T")
Typed = str | bool | list[str] | None
Form = Literal["value", "required", "switch", "repeated"]

_UNIT_SUFFIX = re.compile(r"_(m|s|mps|share|km_per_l|kg_per_l)$")
_CLOCK_WORDS = ("HH:MM", "TIME")


@dataclass(frozen=True)
class Parser(Generic[T]):
    """A function of typed text, with the word that stands for that text in help."""

    parse: Callable[[str], T]
    word: str
    choices: tuple[str, ...] = ()

    def __call__(self, text: str) -> T:
        return self.parse(text)


def written_as(word: str, *choices: str) -> Callable[[Callable[[str], T]], Parser[T]]:
    return lambda parse: Parser(parse, word, choices)


def any_text(word: str) -> Parser[str]:
    """Any text, such as a FILE or the name of a SET."""
    return Parser(str, word)


class Option(Generic[T]):
    """One option: its default as a user would type it, its parser and its help."""

    def __init__(self, form: Form, default: Typed, parse: Callable[[str], Any], about: str) -> None:
        self.form = form
        self.default = default
        self.parse = parse
        self.about = about

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.name = _UNIT_SUFFIX.sub("", attribute).rstrip("_")
        self.flag = "--" + self.name.replace("_", "-")

    def __get__(self, options: "Options", owner: type) -> T:
        return cast(T, options.values[self.name])

    def hints(self) -> dict[str, Any]:
        """What help and shell completion show of it, as arguments of typer.Option."""
        if not isinstance(self.parse, Parser):
            return {"help": self.about}
        choices = self.parse.choices

        def starting(incomplete: str) -> list[str]:
            return [each for each in choices if each.startswith(incomplete)]

        return {"help": self.about, "metavar": self.parse.word, "autocompletion": starting}

    def as_typed(self, given: object) -> Typed:
        if given is None:
            return self.default
        if self.form == "switch":
            return self._as_switch(given)
        if self.form == "repeated":
            return [self._text(item) for item in self._items(given)]
        return self._text(given)

    @property
    def word(self) -> str:
        """What stands for its text in help, such as DURATION."""
        return self.parse.word if isinstance(self.parse, Parser) else ""

    def _items(self, given: object) -> Sequence[object]:
        if isinstance(given, Mapping):
            return [{key: value} for key, value in given.items()]
        if not _is_several(given):
            return [given]
        items = list(given)
        takes_points = "," in self.word.partition("=")[0]
        is_one = takes_points and items and all(isinstance(item, Real) for item in items)
        return [items] if is_one else items

    def _text(self, given: object) -> str:
        """What a user would type for a Python value."""
        if isinstance(given, Mapping):
            return ",".join(f"{key}={self._text(value)}" for key, value in given.items())
        if _is_several(given):
            return ",".join(map(self._text, given))
        if isinstance(given, timedelta):
            return _clock_text(given) if self.word in _CLOCK_WORDS else _duration_text(given)
        if isinstance(given, datetime) and self.word == "DATE":
            return str(given.date())
        shape = getattr(given, "__geo_interface__", None)  # Shapely is slow to import
        if shape and shape["type"] == "Point" and shape["coordinates"]:
            return self._text(shape["coordinates"][:2])
        return str(given)

    def value_of(self, typed: Typed) -> object:
        if typed is None and self.form == "required":
            raise UsageError(f"{self.flag} is missing.", self.about)
        try:
            if isinstance(typed, list):
                return tuple(self.parse(item) for item in typed)
            return self.parse(typed) if isinstance(typed, str) else typed
        except ValueError as error:
            raise UsageError(f"{self.flag}: {error}") from None

    def _as_switch(self, given: object) -> bool:
        word = str(given).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise UsageError(f"{self.flag}: '{given}' is not understood.", "Write yes or no.")
        return word in ("true", "yes", "on", "1")


def _is_several(given: object) -> TypeGuard[Iterable[object]]:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _duration_text(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    if seconds % 60 == 0:
        return f"{seconds / 60:.0f}min"
    return f"{seconds:f}".rstrip("0").rstrip(".") + "s"


def _clock_text(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def option(default: str, parse: Callable[[str], T], about: str) -> Option[T]:
    return Option("value", default, parse, about)


def optional(parse: Callable[[str], T], about: str) -> Option[T | None]:
    return Option("value", None, parse, about)


def required(parse: Callable[[str], T], about: str) -> Option[T]:
    return Option("required", None, parse, about)


def repeated(parse: Callable[[str], T], about: str) -> Option[Sequence[T]]:
    return Option("repeated", [], parse, about)


def switch(about: str) -> Option[bool]:
    return Option("switch", False, bool, about)


class Options:
    """A set of parsed options. `typed` keeps them as text, from which they can be made again.

    `given` has only those that the caller set, even if to their default.
    """

    def __init__(self, **given: object) -> None:
        declared = self.declared()
        given = {name.rstrip("_"): value for name, value in given.items()}  # from_ is --from
        for name in sorted(given.keys() - declared.keys()):
            raise UsageError(
                f"There is no option '{name}'.", f"The nearest are {nearest_names(name, declared)}."
            )
        self.typed = {name: each.as_typed(given.get(name)) for name, each in declared.items()}
        self.given = {name: self.typed[name] for name in given if given[name] is not None}
        self.values = {name: each.value_of(self.typed[name]) for name, each in declared.items()}
        self.check()

    @classmethod
    def declared(cls) -> dict[str, Option[Any]]:
        """The options by name, a class's own before those it inherits."""
        found: dict[str, Option[Any]] = {}
        for owner in cls.__mro__:
            for each in vars(owner).values():
                if isinstance(each, Option):
                    found.setdefault(each.name, each)
        return found

    def check(self) -> None:
        """Raise UsageError if options contradict each other."""

    def but(self, **changes: object) -> Self:
        return type(self)(**{**self.given, **changes})
