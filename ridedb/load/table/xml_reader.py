"""Reading an XML file's elements as records, within the limits."""

from abc import ABC, abstractmethod
from xml.parsers import expat

from ridedb.load.table import limits
from ridedb.load.table.sources import Source
from ridedb.messages.errors import RidedbError

Record = dict[str, str]

LINE = " line"  # no attribute has this name


class XmlReader(ABC):
    """Reads a file as it is made. A format says what to do as each element opens and closes."""

    def __init__(self, source: Source, format_name: str, remedy: str = "Save it again.") -> None:
        self._file = source.name
        self._rows = 0
        self._open: list[Record] = []
        self._text: list[str] = []
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        source.check_size(limits.IN_MEMORY_BYTES)
        try:
            for chunk in source.chunks():
                self._parser.Parse(chunk)
                if sum(map(len, self._text)) > limits.FIELD_CHARACTERS:
                    what = f"a value has more than {limits.FIELD_CHARACTERS:,} characters"
                    raise limits.exceeded(source.name, what)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise RidedbError(
                f"{source.name}, line {error.lineno}: the file is cut short or not {format_name}"
                f" ({expat.ErrorString(error.code)}).",
                remedy,
            ) from None
        except (LookupError, ValueError):
            if self._open:
                raise
            raise RidedbError(
                f"{source.name} states an encoding that cannot be read.", "Save it as UTF-8."
            ) from None

    @abstractmethod
    def opened(self, element: str, attributes: Record, parent: Record) -> Record:
        """Returns the record that the element's children get as their parent."""

    @abstractmethod
    def closed(self, element: str, record: Record, parent: Record, text: str) -> None:
        """`record` is what `opened` returned for the element."""

    def as_row(self, record: Record) -> Record:
        """With the line that is being read."""
        self._rows += 1
        limits.check_rows(self._file, self._rows)
        return record | {LINE: str(self._parser.CurrentLineNumber)}

    def _start(self, element: str, attributes: Record) -> None:
        limits.check_nesting(self._file, len(self._open) + 1)
        self._text.clear()
        parent = self._open[-1] if self._open else {}
        self._open.append(self.opened(element.rpartition(" ")[2], attributes, parent))

    def _end(self, element: str) -> None:
        record = self._open.pop()
        parent = self._open[-1] if self._open else {}
        self.closed(element.rpartition(" ")[2], record, parent, "".join(self._text))
