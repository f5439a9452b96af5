"""Reading an XML file's elements as records, and records as a table."""

from xml.parsers import expat

import numpy as np

from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Layout, Source, Table, limits
from ridedb.load.table.grid import Body, cells
from ridedb.load.table.layout import assign, chosen_columns
from ridedb.messages.errors import RidedbError

Record = dict[str, str]

LINE = " line"  # no attribute has this name


class XmlReader:
    """Reads a file as it is made. A format says what to do as each element opens and closes."""

    def __init__(self, source: Source, format_name: str) -> None:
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
                "Save it again, or give two tables: `ridedb load network NODES EDGES`.",
            ) from None

    def opened(self, element: str, attributes: Record, parent: Record) -> Record:
        """Returns the record that the element's children get as their parent."""
        raise NotImplementedError

    def closed(self, element: str, record: Record, parent: Record, text: str) -> None:
        raise NotImplementedError

    def as_row(self, record: Record) -> Record:
        """With the line that is being read, for `records_table`."""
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


def records_table(
    file: str, records: list[Record], layout: Layout, options: NetworkOptions
) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record if name != LINE))
    choices = [
        (field, wanted)
        for field, wanted in options.column
        if field in layout.fields and (field != "id" or chosen_columns(names, wanted))
    ]
    taken = {field: names[at] for field, at in assign(file, names, layout, choices)[0].items()}
    body = Body(
        [cells([record.get(name) for record in records]) for name in taken.values()],
        np.array([int(record[LINE]) for record in records]),
    )
    return Table(file, taken, body, layout, options.but(decimal="point"))
