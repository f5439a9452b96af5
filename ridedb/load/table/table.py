"""A file's columns by field, read as whole arrays of text, numbers, flags, points or shapes."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.formats.arrays import Flags, Floats, Ints, Objects
from ridedb.load.options import ReadOptions
from ridedb.load.table import numbers
from ridedb.load.table.coordinates import (
    Bounds,
    check_degrees,
    in_order,
    shapes_in_degrees,
    to_degrees,
)
from ridedb.load.table.degrees import parse_degrees
from ridedb.load.table.durations import duration_seconds, has_two_parts
from ridedb.load.table.grid import Body, Cells, as_flags, cells
from ridedb.load.table.layout import Layout, plain
from ridedb.load.table.rows import Rows
from ridedb.load.table.shape_cells import parse_shapes, points_on

Keys: TypeAlias = Cells | Sequence[str] | Objects

# Spreadsheets save true and false in their own language.
_YES = "yes y true t 1 1.0 x on ja j wahr waar oui vrai si sí sì sim verdadero verdadeiro vero"
_NO = "no n false f 0 0.0 off nein nee falsch onwaar non faux não falso"
_AMOUNT = r"^(?P<number>.*?)[\s\x{a0}\x{202f}]*(?P<unit>[a-zA-Z/%]*)$"
_SAMPLE_ROWS = 2000


class Table(Rows):
    def __init__(
        self,
        file: str,
        headers: dict[str, str],
        body: Body,
        layout: Layout,
        options: ReadOptions,
        delimiter: str = "",
        unused: Sequence[str] = (),
    ) -> None:
        self._chosen = {field for field, _ in options.column}
        super().__init__(file, headers, body, layout, options.strict, self._chosen)
        self.unused = [header for header in unused if header]
        self.times = layout.times
        self._decimal = options.decimal
        self._delimiter = delimiter
        self._crs = body.crs
        self._points = body.points

    def pass_over(self, field: str) -> str:
        """Count the column of a field that is held back as unused, and return its header."""
        self.unused.append(self.headers.pop(field))
        return self.unused[-1]

    def is_guessed(self, field: str) -> bool:
        """Whether its column was taken for its spelling, and has neither its name nor --column."""
        is_named = field in self._chosen or plain(self.headers.get(field, field)) == plain(field)
        return not is_named

    def text(self, field: str) -> Objects:
        """As typed; None where empty."""
        return _objects(self.cells(field))

    def words(self, field: str) -> Objects:
        """In lower case with single spaces, for activities, categories and modes."""
        return _objects(self._lowered(field))

    def positions(self, field: str, keys: Keys) -> Ints:
        """Where each cell is among the keys, or -1."""
        return _positions(self.cells(field), _as_cells(keys))

    def references(self, field: str, ids: Keys) -> Ints:
        """Like `positions`, for a column that names other things by their ids.

        `NA` is not empty if it is one of them, and 12.0 is 12 if only that is: a column of numbers
        with a gap is often saved so. The cells are changed to those ids.
        """
        typed = self._typed[field] if field in self._typed else self.cells(field)
        known = _as_cells(ids)
        found = _positions(typed, known)
        if (unknown := np.flatnonzero((found < 0) & self.filled(field))).size:
            whole = pc.replace_substring_regex(typed.take(unknown), r"^([0-9]+)\.0$", r"\1")
            found[unknown] = _positions(whole, known)
        if (unknown.size or field in self._typed) and len(known):
            self._cells[field] = pc.if_else(
                found < 0, self._cells[field], known.take(found.clip(0))
            )
        return found

    def respell(self, field: str, words: Keys, meaning: str) -> None:
        """Change the cells that hold one of those lower-case words, in any case."""
        if self.has(field):
            is_meant = pc.is_in(self._lowered(field), _as_cells(words))
            self._cells[field] = pc.if_else(is_meant, meaning, self.cells(field))

    def numbers(
        self,
        field: str,
        least: float = -np.inf,
        most: float = np.inf,
        whole: bool = False,
        units: Mapping[str, float] | None = None,
    ) -> Floats:
        """NaN where empty. A cell may end in one of `units`, and is multiplied by its size."""
        if numbers.matching(self.cells(field), "[a-zA-Z%]$|:" if units else "%$").any():
            values, typed = self.amounts(field)
            sizes = {**(units or {"%": 0.01}), "": 1.0}
            values *= np.array([sizes.get(unit, np.nan) for unit in typed.tolist()])
        else:
            values = self._numbers(field, self.cells(field))
        self.reject(self.filled(field) & np.isnan(values), f"{field} is not a number", field)
        self.reject(values < least, f"{field} is less than {least:g}", field)
        self.reject(values > most, f"{field} is more than {most:g}", field)
        if whole:
            self.reject(np.asarray(values % 1 > 0), f"{field} is not a whole number", field)
        return values

    def amounts(self, field: str) -> tuple[Floats, Objects]:
        """Each cell's number, or NaN, and the unit after it in lower case, or ''."""
        found = pc.extract_regex(self.cells(field), _AMOUNT)
        units = _objects(pc.utf8_lower(pc.struct_field(found, "unit")).fill_null(""))
        values = self._numbers(field, pc.struct_field(found, "number"))
        seconds = duration_seconds(self.cells(field))
        if (is_duration := ~np.isnan(seconds)).any():
            values = np.where(is_duration, seconds, values)
            units = np.where(is_duration, "s", units)
        self.reject(
            has_two_parts(self.cells(field)),
            f"{field} could be hours and minutes, or minutes and seconds",
            field,
            "Write a length of time like 00:05:00 or 5min.",
        )
        return values, units

    def choices(self, field: str, meanings: Mapping[str, float], expected: str) -> Floats:
        """What each cell means, whatever its case; NaN where empty."""
        found = pc.index_in(self._lowered(field), cells(list(meanings))).fill_null(len(meanings))
        values: Floats = np.array([*meanings.values(), np.nan], np.float64)[found.to_numpy()]
        self.reject(self.filled(field) & np.isnan(values), f"{field} is not {expected}", field)
        return values

    def flags(self, field: str, also: Mapping[str, float] | None = None) -> Floats:
        """1 for yes, 0 for no, NaN where empty; `also` gives further words their values."""
        meanings = {**dict.fromkeys(_YES.split(), 1.0), **dict.fromkeys(_NO.split(), 0.0)}
        return self.choices(field, {**meanings, **(also or {})}, "yes or no")

    def points(
        self, prefix: str = "", crs: str | None = None, region: Bounds | None = None
    ) -> tuple[Floats, Floats]:
        """Degrees from the fields PREFIXlon and PREFIXlat, or from shapes; NaN where empty.

        The region tells which is which of two coordinates in one cell.
        """
        if self._shapes is not None and not prefix:
            import shapely

            inside = points_on(self.shapes(crs))
            self.reject(shapely.is_missing(inside), "its shape is missing or unreadable")
            return shapely.get_x(inside), shapely.get_y(inside)
        lon_field, lat_field = f"{prefix}lon", f"{prefix}lat"
        if prefix in self._points:
            is_line = list(self.headers.values()).count(self.headers[lon_field]) > 2
            x, y = in_order(self, self._points[prefix], lon_field, region)
            self.reject(
                self.filled(lon_field) & np.isnan(x),
                f"{self.headers[lon_field]} is not a point{' or one line' * is_line}",
                lon_field,
                "Write a point like POINT (8.47 49.51) or '49.51, 8.47'.",
            )
        else:
            x, y = (self._coordinates(field, crs) for field in (lon_field, lat_field))
        self.reject(np.isnan(x) & ~np.isnan(y), f"{lon_field} is empty")
        self.reject(np.isnan(y) & ~np.isnan(x), f"{lat_field} is empty")
        lon, lat = to_degrees(x, y, crs) if crs else (x, y)
        check_degrees(self, lon, lat, prefix, crs)
        is_off = (np.abs(lon) > 180) | (np.abs(lat) > 90)
        return np.where(is_off, np.nan, lon), np.where(is_off, np.nan, lat)

    def shapes(self, crs: str | None = None) -> Objects:
        """Shapely geometries in degrees, from a layer or from the field `geometry`."""
        import shapely

        shapes: Any = self._shapes
        if shapes is None:
            shapes = parse_shapes(self.cells("geometry"), self.where, not crs)
        is_finite = np.isfinite(shapely.bounds(shapes).sum(axis=1))
        self.reject(~is_finite, "its shape is missing or unreadable")
        shapes = shapely.force_2d(np.where(self.ok, shapes, np.array(None)))
        if system := crs or self._crs:
            shapes = shapes_in_degrees(shapes, system)
        reach = np.abs(shapely.bounds(shapes))
        check_degrees(self, reach[:, ::2].max(axis=1), reach[:, 1::2].max(axis=1), "", crs)
        return np.where(self.ok, shapes, np.array(None))

    def _lowered(self, field: str) -> Cells:
        coded = self.cells(field).dictionary_encode()
        return cells([as_word(text) for text in coded.dictionary.to_pylist()]).take(coded.indices)

    def _numbers(self, field: str, texts: Cells) -> Floats:
        decimal = self._decimal
        may_be_grouped = decimal == "comma" or (not decimal and self._delimiter in (";", "\t"))
        if not may_be_grouped and (values := numbers.plain_numbers(texts)) is not None:
            return values
        if not decimal and (undecided := numbers.undecided(texts) & self.ok).any():
            decimal = self._decimal_sign(field, texts, undecided)
        return numbers.parse_numbers(texts, decimal or numbers.shown_decimal([texts]) or "point")

    def _decimal_sign(self, field: str, texts: Cells, undecided: Flags) -> str:
        """What 1,234 or 1.234 means, going by the column, then the file, then the delimiter."""
        others = (each[:_SAMPLE_ROWS] for each in self._cells.values())
        if shown := numbers.shown_decimal([texts]) or numbers.shown_decimal(others):
            return shown
        has_comma = (as_flags(pc.match_substring(texts, ",")) & undecided).any()
        if has_comma == (self._delimiter == ";"):
            return "comma" if has_comma else "point"
        raise self.error(
            undecided,
            field,
            "could have decimals or thousands",
            "Name the decimal sign with --decimal point or --decimal comma.",
        )

    def _coordinates(self, field: str, crs: str | None) -> Floats:
        if crs:
            return self.numbers(field)
        values = parse_degrees(self.cells(field))
        self.reject(self.filled(field) & np.isnan(values), f"{field} is not a number", field)
        return values


def as_word(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _as_cells(keys: Keys) -> Cells:
    return keys if isinstance(keys, pa.Array) else cells(list(keys))


def _positions(texts: Cells, keys: Cells) -> Ints:
    return np.array(pc.index_in(texts, keys, skip_nulls=True).fill_null(-1).to_numpy(), np.int64)


def _objects(texts: Cells) -> Objects:
    return np.asarray(texts.to_numpy(zero_copy_only=False), object)
