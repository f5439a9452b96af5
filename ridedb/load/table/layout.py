"""Which fields a kind of file has, and which of a file's columns hold them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ridedb.load.table.spellings import MEMBER_SPELLINGS, SPELLINGS
from ridedb.load.table.time_headers import without_zone
from ridedb.messages.errors import RidedbError, UsageError, nearest_names

Choices = Sequence[tuple[str, str]]  # --column: a field and its header

HALF = "_am_pm"  # ends the name of the field with a time's AM or PM

_USUAL_TIMES = ("depart", "arrive", "arrive_by", "depart_by", "arrive_after", "booked_at")


@dataclass(frozen=True)
class Layout:
    """The fields of one kind of file.

    needs: columns that must be there; a row that leaves one empty is set aside.
    one_of: for each entry, one of its groups of columns must be there, though cells may be empty:
        `("origin_lon origin_lat", "origin_zone")`.
    held_back: those of `may_have` that a table has only once they are admitted, or if --column
        names them. Until then they set no row aside.
    other_times: the fields that hold times, beside `depart`, `arrive` and their like.
    spellings: replace those of spellings.py. `*` stands for any text, `#` for a number.
    as_typed: where `NA` is always an id or a name, and if the field is needed `-` and the like too.
    headerless: the fields in order, for a file that turns out to have no header.
    published: sets of headers that, where all are there, stand for these fields, or "" for none.
    """

    needs: Sequence[str] = ()
    may_have: Sequence[str] = ()
    one_of: Sequence[Sequence[str]] = ()
    held_back: Sequence[str] = ()
    other_times: Sequence[str] = ()
    spellings: Mapping[str, str] = field(default_factory=dict)
    as_typed: Sequence[str] = ()
    headerless: Sequence[str] = ()
    published: Sequence[Mapping[str, str]] = ()

    @cached_property
    def fields(self) -> list[str]:
        grouped = [name for groups in self.one_of for group in groups for name in group.split()]
        names = [*self.needs, *grouped, *self.may_have]
        names += ["household"] if "person" in names else []
        dates = [f"{name}_date" for name in ("depart", "arrive") if name in names]
        return list(dict.fromkeys([*names, *dates, *(["date"] if dates else [])]))

    @cached_property
    def times(self) -> list[str]:
        return [name for name in self.fields if name in (*_USUAL_TIMES, *self.other_times)]

    @cached_property
    def choosable(self) -> list[str]:
        """What --column may name."""
        return [*self.fields, *(name + HALF for name in self.times)]

    @cached_property
    def _tiers(self) -> dict[str, list[re.Pattern[str]]]:
        spelled = {**SPELLINGS, **self.spellings}
        return {
            name: [
                re.compile("|".join(map(_pattern, tier.split())))
                for tier in [name, *spelled.get(name, "").split("|")]
            ]
            for name in self.fields
        }

    def fits(self, header: Sequence[str]) -> list[tuple[int, str, list[int]]]:
        """Each rank, field and the columns that are spelled like it at that rank; best first."""
        position = {cell.strip().lower(): at for at, cell in enumerate(header)}
        known = {
            position[cell]: name
            for headers in self.published
            if headers.keys() <= position.keys()
            for cell, name in headers.items()
        }
        spelled = [
            (at, text)
            for at, cell in enumerate(header)
            if at not in known and (text := plain(cell[:100]))
        ]
        zoneless = [
            (at, bare)
            for at, text in (spelled if self.times else ())
            if (bare := plain(without_zone(header[at][:100]))) != text
        ]
        found = [(0, name, [at]) for at, name in known.items() if name]
        found += [
            (rank, name, columns)
            for name, tiers in self._tiers.items()
            for rank, tier in enumerate(tiers)
            if (columns := [at for at, text in spelled if tier.fullmatch(text)])
        ]
        found += [
            (rank, name, columns)
            for name in (*self.times, *{"date"}.intersection(self.fields))
            for rank, tier in enumerate(self._tiers[name])
            if (columns := [at for at, text in zoneless if tier.fullmatch(text)])
        ]
        if any(name == "household" for _, name, _ in found):
            members = [at for at, text in spelled if text in MEMBER_SPELLINGS]
            found += [(len(self._tiers["person"]), "person", members[:1])] if members else []
        return sorted(found, key=lambda fit: fit[0])

    def missing(self, present: set[str]) -> list[Sequence[str]]:
        """For each unmet need, the groups of fields that would meet it."""
        wanted = [*([name] for name in self.needs), *self.one_of]
        return [groups for groups in wanted if not any(set(g.split()) <= present for g in groups)]


def _pattern(spelling: str) -> str:
    return spelling.replace("_", "").replace("*", ".*").replace("#", "[0-9]+")


def plain(text: str) -> str:
    """A header's letters and digits alone, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def chosen_columns(header: Sequence[str], wanted: str) -> list[int]:
    """The columns that the right side of a --column could mean."""
    exact = [at for at, cell in enumerate(header) if cell.strip() == wanted]
    if not exact and re.fullmatch(r"#[0-9]{1,5}", wanted):
        return [int(wanted[1:]) - 1] if 0 < int(wanted[1:]) <= len(header) else []
    return exact or [at for at, cell in enumerate(header) if plain(cell) == plain(wanted) != ""]


def check_choices(layouts: Sequence[Layout], choices: Choices, also: Sequence[str] = ()) -> None:
    known = list(dict.fromkeys([*(name for layout in layouts for name in layout.fields), *also]))
    for name, _ in choices:
        if name not in known and not any(name in layout.choosable for layout in layouts):
            raise UsageError(
                f"--column: this kind of file has no field '{name}'.",
                f"Write FIELD=HEADER, with one of: {', '.join(known)}.",
            )


def assign(
    where: str, header: Sequence[str], layout: Layout, choices: Choices
) -> tuple[dict[str, int], list[str]]:
    """The column of each field that the file has, and notes on rivals that were passed over."""
    taken: dict[str, int] = {}
    notes = []
    for name, wanted in choices:
        if wanted:
            columns = chosen_columns(header, wanted)
            if not columns:
                raise RidedbError(
                    f"{where}: there is no column '{wanted}' for --column {name}.",
                    f"The nearest are {nearest_names(wanted, header)}.",
                )
            taken[name] = _only(where, header, name, columns)
    settled = {name for name, _ in choices}
    for rank, name, columns in layout.fits(header):
        free = [at for at in columns if at not in taken.values()]
        if not free or name in settled:
            continue
        if name not in taken:
            taken[name] = _only(where, header, name, free)
        elif rank <= 2 and plain(header[taken[name]]) == plain(name):
            notes.append(
                f"{where}: '{header[free[0]]}' also looks like {name}, and is not used."
                f" To use it, add --column {_choice(name, header, free[0])}."
            )
    return {name: taken[name] for name in layout.choosable if name in taken}, notes


def _choice(name: str, header: Sequence[str], at: int) -> str:
    text = header[at].strip()
    if len(chosen_columns(header, text)) > 1 or not re.fullmatch(r"[\w .-]+", text):
        return f"'{name}=#{at + 1}'"
    return f"'{name}={text}'" if " " in text else f"{name}={text}"


def _only(where: str, header: Sequence[str], name: str, columns: list[int]) -> int:
    if len(columns) > 1:
        first, second = columns[:2]
        raise RidedbError(
            f"{where}: the columns '{header[first]}' and '{header[second]}' both look like {name}.",
            f"Choose with --column {_choice(name, header, first)} or"
            f" --column {_choice(name, header, second)}.",
        )
    return columns[0]


def missing_columns(where: str, header: Sequence[str], missing: list[Sequence[str]]) -> RidedbError:
    needs = "; ".join(" or ".join(" and ".join(g.split()) for g in groups) for groups in missing)
    names = [f"'{cell.strip()[:40]}'" for cell in header if cell.strip()]
    listed = ", ".join(names[:30]) + (" and more" if len(names) > 30 else "")
    choices = " ".join(f"--column {name}=NAME" for groups in missing for name in groups[0].split())
    return RidedbError(
        f"{where}: no column for {needs}. Its columns are {listed or 'unnamed'}.",
        f"Rename them, or say which is which: {choices}.",
    )
