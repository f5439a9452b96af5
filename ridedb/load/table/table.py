"""A file's columns by field, read as whole arrays, and the rows that were set aside."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridedb.arrays import Flags, Floats, Ints
from ridedb.errors import RidedbError
from ridedb.load.options import ReadOptions
from ridedb.load.table import geography, limits, numbers
from ridedb.load.table.grid import Body, Cells, Objects, as_flags, cells

_EMPTY = cells(
    ["", "-", "--", "\u2013", "\u2014", "NA", "NaN", "nan", "\\N", "#N/A", "#NV"]
    + [spell(word) for word in ("n/a", "null") for spell in (str.lower, str.upper, str.title)]
)
_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "on", "ja", "wahr", "oui", "vrai", "si", "sim")
_NO = ("no", "n", "false", "f", "0", "0.0", "off", "nein", "falsch", "non", "faux", "não")
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt)\b[\s:]*", re.IGNORECASE)
_SAMPLE_ROWS = 2000


class Fault(NamedTuple):
    """Why rows were set aside. The reason is the same for all of them, so that they add up."""

    reason: str
    field: str | None
    remedy: str
    is_consequence: bool


class Table:
    def __init__(
        self,
        file: str,
        headers: dict[str, str],
        body: Body,
        needs: Sequence[str],
        options: ReadOptions,
        delimiter: str,
    ) -> None:
        self.file = file
        self.headers = headers  # by field: the column that it was taken from
        self.lines = body.lines
        self.ok: Flags = np.ones(len(body.lines), np.bool_)
        self.repeats = 0  # rows dropped because an identical one came before
        self.faults: list[Fault] = []
        self.fault_of_row: Ints = np.full(len(body.lines), -1)
        self._options = options
        self._delimiter = delimiter
        self._shapes, self._crs = body.shapes, body.crs
        self._cells = dict(zip(headers, map(_tidied, body.columns), strict=True))
        for reason in sorted(set(body.faults.values())):
            lines = [line for line, fault in body.faults.items() if fault == reason]
            remedy = "Check that the file is whole, and quote fields that hold the delimiter."
            self.reject(np.isin(self.lines, lines), reason, remedy=remedy)
        self._reject_totals(needs)
        for field in self._cells.keys() - {"geometry"}:
            is_long = pc.greater(pc.binary_length(self._cells[field]), limits.TEXT_BYTES)
            self.reject(as_flags(is_long), f"{field} is longer than {limits.TEXT_BYTES} bytes")
        self.require(*(field for field in needs if field in headers))

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, *fields: str) -> bool:
        return all(field in self._cells for field in fields)

    def cells(self, field: str) -> Cells:
        """The text as an Arrow array: trimmed, and null where empty or if there is no column."""
        return self._cells[field] if self.has(field) else pa.nulls(len(self), pa.large_string())

    def filled(self, field: str) -> Flags:
        return as_flags(self.cells(field).is_valid())

    def text(self, field: str) -> Objects:
        """As typed; None where empty."""
        return _objects(self.cells(field))

    def words(self, field: str) -> Objects:
        """In lower case with single spaces, for activities, categories and modes."""
        return _objects(self._lowered(field))

    def positions(self, field: str, keys: Cells | Sequence[str] | Objects) -> Ints:
        """Where each cell is among the keys, or -1."""
        known = keys if isinstance(keys, pa.Array) else cells(list(keys))
        found = pc.index_in(self.cells(field), known, skip_nulls=True)
        return np.asarray(found.fill_null(-1).to_numpy(), np.int64)

    def numbers(
        self, field: str, least: float = -np.inf, most: float = np.inf, whole: bool = False
    ) -> Floats:
        """NaN where empty."""
        values = self._numbers(field)
        self.reject(self.filled(field) & np.isnan(values), f"{field} is not a number", field)
        self.reject(values < least, f"{field} is less than {least:g}", field)
        self.reject(values > most, f"{field} is more than {most:g}", field)
        if whole:
            self.reject(np.asarray(values % 1 > 0), f"{field} is not a whole number", field)
        return values

    def choices(self, field: str, meanings: Mapping[str, float], expected: str) -> Floats:
        """What each cell means, whatever its case; NaN where empty."""
        found = pc.index_in(self._lowered(field), cells(list(meanings))).fill_null(len(meanings))
        values: Floats = np.array([*meanings.values(), np.nan], np.float64)[found.to_numpy()]
        self.reject(self.filled(field) & np.isnan(values), f"{field} is not {expected}", field)
        return values

    def flags(self, field: str, also: Mapping[str, float] | None = None) -> Floats:
        """1 for yes, 0 for no, NaN where empty; `also` gives further words their values."""
        meanings = {**dict.fromkeys(_YES, 1.0), **dict.fromkeys(_NO, 0.0), **(also or {})}
        return self.choices(field, meanings, "yes or no")

    def points(self, prefix: str = "", crs: str | None = None) -> tuple[Floats, Floats]:
        """Degrees from the fields PREFIXlon and PREFIXlat, or from shapes; NaN where empty."""
        if self._shapes is not None and not prefix:
            import shapely

            inside = shapely.point_on_surface(self.shapes(crs))
            return shapely.get_x(inside), shapely.get_y(inside)
        lon_field, lat_field = f"{prefix}lon", f"{prefix}lat"
        x, y = (self._coordinates(field, crs) for field in (lon_field, lat_field))
        self.reject(np.isnan(x) & ~np.isnan(y), f"{lon_field} is empty")
        self.reject(np.isnan(y) & ~np.isnan(x), f"{lat_field} is empty")
        lon, lat = geography.to_degrees(x, y, crs) if crs else (x, y)
        self._check_degrees(lon, lat, prefix, crs)
        is_off = (np.abs(lon) > 180) | (np.abs(lat) > 90)
        return np.where(is_off, np.nan, lon), np.where(is_off, np.nan, lat)

    def shapes(self, crs: str | None = None) -> Objects:
        """Shapely geometries in degrees, from a layer or from WKT in the field `geometry`."""
        import shapely

        shapes: Any = self._shapes
        if shapes is None:
            shapes = shapely.from_wkt(self.text("geometry"), on_invalid="ignore")
        is_finite = np.isfinite(shapely.bounds(shapes).sum(axis=1))
        self.reject(~is_finite, "its shape is missing or unreadable")
        shapes = shapely.force_2d(np.where(self.ok, shapes, np.array(None)))
        if system := crs or self._crs:
            shapes = shapely.transform(
                shapes, lambda xy: np.column_stack(geography.to_degrees(xy[:, 0], xy[:, 1], system))
            )
        reach = np.abs(shapely.bounds(shapes))
        self._check_degrees(reach[:, ::2].max(axis=1), reach[:, 1::2].max(axis=1), "", crs)
        return np.where(self.ok, shapes, np.array(None))

    def require(self, *fields: str) -> None:
        for field in fields:
            self.reject(~self.filled(field), f"{field} is empty")

    def reject(
        self,
        rows: Flags,
        reason: str,
        field: str | None = None,
        remedy: str = "",
        is_consequence: bool = False,
    ) -> None:
        """Set rows aside. A row keeps its first reason; messages quote its cell of `field`."""
        if (new := rows & self.ok).any():
            self.fault_of_row[new] = len(self.faults)
            self.faults.append(Fault(reason, field, remedy, is_consequence))
            self.ok = self.ok & ~new

    def first_alike(self, *fields: str) -> Ints:
        """For each usable row, the first usable row with the same cells in these fields."""
        rows = np.flatnonzero(self.ok)
        key = np.zeros(len(rows), np.int64)
        first = np.zeros(min(1, len(rows)), np.int64)
        for field in fields:
            if field == "geometry" and self._shapes is not None:
                import shapely

                column = pa.array(shapely.to_wkb(self._shapes), pa.large_binary())
            elif self.has(field):
                column = self._cells[field]
            else:
                continue
            codes = column.dictionary_encode(null_encoding="encode").indices.to_numpy()[rows]
            _, first, key = np.unique(key << 32 | codes, return_index=True, return_inverse=True)
            if len(first) == len(rows):
                break
        found = np.arange(len(self))
        found[rows] = rows[first[key]]
        return found

    def drop_repeats(self, *key: str, what: str = "rows", only_keyed: bool = False) -> None:
        """Count identical rows once, and refuse the file if different rows share a filled key."""
        every = np.arange(len(self))
        is_repeat = self.first_alike(*self._cells, "geometry") != every
        if only_keyed:
            is_repeat &= self.filled(key[0])
        self.repeats += int(is_repeat.sum())
        self.ok = self.ok & ~is_repeat
        if not key or not self.has(*key):
            return
        first = self.first_alike(*key)
        self.refuse_clashes((first != every) & self.filled(key[0]), first, key[0], what)

    def refuse_clashes(self, clashes: Flags, first: Ints, field: str, what: str) -> None:
        """Refuse the file if any row has the id of its `first` row and should not."""
        if clashes.any():
            raise self.error(
                clashes,
                field,
                f"is also on line {self.lines[first[np.argmax(clashes)]]}: one id for two"
                f" different {what}",
                f"Give each its own id, or name another column with --column {field}=NAME."
                f" Where ids may be left out, --column {field}= does without them.",
            )

    def where(self, row: int) -> str:
        return f"{self.file}, {'line' if self._shapes is None else 'feature'} {self.lines[row]}"

    def error(self, rows: Flags, field: str, problem: str, remedy: str) -> RidedbError:
        """An error about the cell in the first of these rows."""
        row = int(np.argmax(rows))
        cell = self._quoted(row, field)
        return RidedbError(f"{self.where(row)}: {field} {cell} {problem}.", remedy)

    def check(self, may_be_empty: bool = False) -> None:
        """Refuse the file if no row is usable, or under --strict if any is not."""
        rejected = self.fault_of_row[self.fault_of_row >= 0]
        if len(rejected) and (self._options.strict or not self.ok.any()):
            counts = np.bincount(rejected) * [not fault.is_consequence for fault in self.faults]
            if self.ok.any():
                row = int(np.argmax(np.isin(self.fault_of_row, np.flatnonzero(counts))))
                verdict = f"--strict refuses the file, as {len(rejected):,} of its rows would be"
                verdict += " set aside."
            else:
                row = int(np.argmax(self.fault_of_row == np.argmax(counts)))
                verdict = "No row of the file is usable."
            fault = self.faults[self.fault_of_row[row]]
            cell = f" ({self._quoted(row, fault.field)})" if fault.field else ""
            remedy = fault.remedy or "Correct the row, or check the columns with --column."
            raise RidedbError(f"{self.where(row)}: {fault.reason}{cell}. {verdict}", remedy)
        if not len(self) and not may_be_empty:
            raise RidedbError(f"{self.file} has a header but no rows.", "Give a file with rows.")

    def contents(self, rows: Ints) -> list[str]:
        """The rows' values, for people to read."""
        named = [
            [
                cell and f"{self.headers[field]}={cell[:200]}"
                for cell in texts.take(rows).to_pylist()
            ]
            for field, texts in self._cells.items()
        ]
        joined = [", ".join(filter(None, row)) for row in zip(*named, strict=True)]
        return joined or [""] * len(rows)

    def _quoted(self, row: int, field: str) -> str:
        return repr((self.cells(field)[row].as_py() or "")[:60])

    def _lowered(self, field: str) -> Cells:
        coded = self.cells(field).dictionary_encode()
        return cells([as_word(text) for text in coded.dictionary.to_pylist()]).take(coded.indices)

    def _reject_totals(self, needs: Sequence[str]) -> None:
        for row in range(max(0, len(self) - 3), len(self)):
            values = {field: texts[row].as_py() for field, texts in self._cells.items()}
            labels = [field for field, text in values.items() if text and _TOTAL.fullmatch(text)]
            # Total also sells fuel.
            is_whole = all(values.get(field, "from its shape") for field in needs)
            if labels and not (is_whole and "name" in labels):
                self.reject(np.arange(len(self)) == row, "a totals row", remedy="Delete it.")

    def _numbers(self, field: str, decimal: str | None = None) -> Floats:
        texts = self.cells(field)
        decimal = decimal or self._options.decimal
        may_be_grouped = decimal == "comma" or (not decimal and self._delimiter in (";", "\t"))
        if not may_be_grouped and (values := numbers.plain_numbers(texts)) is not None:
            return values
        if not decimal and (undecided := numbers.undecided(texts) & self.ok).any():
            decimal = self._decimal_sign(field, undecided)
        return numbers.parse_numbers(texts, decimal or numbers.shown_decimal([texts]) or "point")

    def _decimal_sign(self, field: str, undecided: Flags) -> str:
        """What 1,234 or 1.234 means, going by the column, then the file, then the delimiter."""
        texts = self.cells(field)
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
        # Degrees have no thousands, so either sign is the decimal one.
        texts = pc.replace_substring(self.cells(field), ",", ".")
        values = numbers.plain_numbers(texts)
        if values is None:
            values = numbers.parse_numbers(texts, "point")
        self.reject(self.filled(field) & np.isnan(values), f"{field} is not a number", field)
        return values

    def _check_degrees(self, lon: Floats, lat: Floats, prefix: str, crs: str | None) -> None:
        given = self.ok & ~np.isnan(lon) & ((lon != 0) | (lat != 0))
        is_off = given & ((np.abs(lon) > 180) | (np.abs(lat) > 90))
        is_swapped = is_off & (np.abs(lon) <= 90) & (np.abs(lat) <= 180)
        if 2 * is_swapped.sum() > given.sum():
            raise self.swapped(is_swapped, prefix)
        if 2 * is_off.sum() > given.sum():
            row = int(np.argmax(is_off))
            problem = f"{lon[row]:.10g}, {lat[row]:.10g} is not a longitude and latitude"
            raise RidedbError(
                f"{self.where(row)}: {f'the point lies outside {crs}' if crs else problem}.",
                "If the coordinates are projected, name their system, like --crs EPSG:27700.",
            )
        self.reject(is_swapped, f"{prefix}lon and {prefix}lat look swapped")
        self.reject(is_off, f"{prefix}lon and {prefix}lat are not on Earth")

    def swapped(self, rows: Flags, prefix: str) -> RidedbError:
        """The error for a file whose longitudes are latitudes."""
        lon, lat = f"{prefix}lon", f"{prefix}lat"
        remedy = "Save the file with the longitude first."
        if self.has(lon, lat):
            remedy = (
                f"Swap the headers, or add --column '{lon}={self.headers[lat]}'"
                f" --column '{lat}={self.headers[lon]}'."
            )
        where = self.where(int(np.argmax(rows)))
        return RidedbError(f"{where}: {lon} and {lat} look swapped, as in most rows.", remedy)


def as_word(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _tidied(texts: Cells) -> Cells:
    texts = pc.utf8_trim(texts, " \t\r\n\u00a0\u202f\u200b\ufeff\u3000\x1a")
    return pc.if_else(pc.is_in(texts, _EMPTY), pa.scalar(None, texts.type), texts)


def _objects(texts: Cells) -> Objects:
    return np.asarray(texts.to_numpy(zero_copy_only=False), object)
