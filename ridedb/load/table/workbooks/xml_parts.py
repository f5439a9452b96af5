"""Reading the XML files inside a workbook as they unpack."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from xml.parsers import expat

from ridedb.load.table import limits
from ridedb.load.table.sources import Source, damaged


class PartReader(ABC):
    """A part says what to do as each element opens and closes. Tags come without their prefix."""

    def __init__(self, file: str, part: Source) -> None:
        self.file = file
        self.texts: list[str] = []  # the characters since it was last cleared
        self._part = part
        self._depth = 0

    @abstractmethod
    def opened(self, tag: str, attributes: dict[str, str]) -> None: ...

    def closed(self, tag: str) -> None:  # noqa: B027 - some parts say all in their attributes
        pass

    def read(self) -> None:
        for _ in self.steps():
            pass

    def steps(self) -> Iterator[None]:
        """Pauses after each megabyte."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self.texts.append
        parser.EntityDeclHandler = _refuse_entities
        try:
            for chunk in self._part.chunks():
                parser.Parse(chunk)
                yield
            parser.Parse(b"", True)
            yield
        except (expat.ExpatError, ValueError, LookupError, OverflowError) as error:
            raise damaged(self.file, error) from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise limits.nested_too_deep(self.file)
        self.opened(tag.rpartition(":")[2] if ":" in tag else tag, attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self.closed(tag.rpartition(":")[2] if ":" in tag else tag)


def _refuse_entities(*_: object) -> None:
    raise ValueError("it declares an entity, which no workbook does")
