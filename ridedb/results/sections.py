"""What a page of the report is made of. All text is plain: the report escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ridedb.formats.arrays import Floats, Ints


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Table:
    """Rows under the keys of the first. Numbers are rounded for reading."""

    title: str
    rows: Sequence[Mapping[str, object]]
    is_wide: bool = False  # it takes the page's whole width, not half


@dataclass(frozen=True)
class Bars:
    """For each label, a bar from each series; no value is negative.

    Bars lie on their side, with room for long labels. `upright` suits many short ones, like hours.
    Series stand side by side, or on top of each other if `stacked`.
    """

    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float]]  # by a name that says what is counted: "trips"
    upright: bool = False
    stacked: bool = False
    colours: Sequence[str] = ()  # one for each series, like "#0b6bb0", if not the report's own


@dataclass(frozen=True)
class Histogram:
    """The spread of some values, with their median and largest."""

    title: str
    values: Sequence[float]
    unit: str  # of the values: "min"
    counted: str = "trips"


@dataclass(frozen=True)
class Timeline:
    """A row for each label, with spans that do not overlap. Times are shares of its width."""

    title: str
    labels: Sequence[str]
    asides: Sequence[str]  # a few words after each row
    states: Mapping[str, str]  # names, with colours like "#0b6bb0"
    marks: Sequence[tuple[float, str]]  # along the top
    # An entry for each span.
    row: Ints
    start: Floats
    end: Floats
    state: Ints


Part = Note | Table | Bars | Histogram | Timeline


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]
