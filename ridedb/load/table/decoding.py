"""Finding a text file's encoding, in one pass that also counts its lines and holds the limits."""

import codecs
import re
from typing import NamedTuple

from ridedb.load.table import limits
from ridedb.load.table.sources import Source
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LETTERS = "äöüéèêàáâãçñíóôõúåæø"
_WESTERN = set(f"{_LETTERS}{_LETTERS.upper()}ß€".encode("cp1252"))
_TELLING_BYTES = 200  # fewer do not show which code page they are in
_SAVE_AS_UTF8 = "Name its encoding with --encoding, or save it as UTF-8."


class Text(NamedTuple):
    encoding: str
    lines: int
    ends_with_break: bool


def examine(source: Source, encoding: str | None, any_line_length: bool = False) -> Text:
    declared = _marked(source.start(4096)) or encoding
    try:
        return _scan(source, declared or "utf-8", any_line_length)
    except _UndecodableError as error:
        if declared:
            raise error.explained(source, declared) from None
        _refuse_other_scripts(source, error)
        first = error
    try:
        text = _scan(source, "cp1252", any_line_length)
    except _UndecodableError as error:
        raise error.explained(source, "UTF-8 or Windows-1252") from None
    log.warning(
        f"{source.name} is not UTF-8, so it is read as Windows-1252: line {first.line} has"
        f" '{first.word.decode('cp1252', 'replace')}'. If that looks wrong, give --encoding."
    )
    return text


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # In UTF-16 every other byte of digits and delimiters is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


class _UndecodableError(Exception):
    def __init__(self, error: UnicodeError, lines_before: int) -> None:
        self.chunk: bytes = getattr(error, "object", b"")
        at = getattr(error, "start", 0)
        self.line = lines_before + len((self.chunk[:at] + b".").splitlines())
        before = re.split(rb"[\x00-\x2f;]", self.chunk[max(0, at - 20) : at])[-1]
        self.word = before + re.split(rb"[\x00-\x2f;]", self.chunk[at : at + 20])[0]

    def explained(self, source: Source, encoding: str) -> RidedbError:
        return RidedbError(f"{source.name}, line {self.line}: not {encoding} text.", _SAVE_AS_UTF8)


def _not_text(source: Source, line: int) -> RidedbError:
    return RidedbError(
        f"{source.name} is not a table that ridedb can read, or is damaged: line {line} has a zero"
        " byte.",
        "Save it as CSV, Excel or Parquet.",
    )


def _refuse_other_scripts(source: Source, error: _UndecodableError) -> None:
    """Western accents stand alone among ASCII letters; other code pages make whole words."""
    if b"\0" in error.chunk:
        raise _not_text(source, error.chunk.count(b"\n", 0, error.chunk.index(0)) + 1)
    sample = source.start(2**20) + error.chunk
    beyond_ascii = re.findall("[^\0-\x7f]", sample.decode("utf-8", "replace"))
    if len(beyond_ascii) >= 2 * beyond_ascii.count("\ufffd"):
        raise RidedbError(
            f"{source.name}, line {error.line}: a byte that is not UTF-8, as the rest is.",
            "Correct that line, or name the file's encoding with --encoding.",
        )
    runs = re.findall(rb"[\x80-\xff]+", error.chunk)
    words = b"".join(run for run in runs if len(run) > 2)
    if 2 * len(words) <= sum(map(len, runs)) or set(words) <= _WESTERN:
        return
    from charset_normalizer import from_bytes

    likely = from_bytes(error.chunk).best() if sum(map(len, runs)) > _TELLING_BYTES else None
    raise RidedbError(
        f"{source.name}, line {error.line}: the text is neither Unicode nor Windows-1252.",
        _SAVE_AS_UTF8
        + (f" It may be {likely.encoding}." if likely else " Names are like cp1251 or gbk."),
    )


def _scan(source: Source, encoding: str, any_line_length: bool) -> Text:
    decoder = codecs.getincrementaldecoder(encoding)()
    breaks, open_line, last = 0, 0, "\n"
    try:
        for chunk in source.chunks():
            text = decoder.decode(chunk)
            if "\0" in text:
                raise _not_text(source, breaks + text.count("\n", 0, text.index("\0")) + 1)
            breaks += text.count("\n") - (last == "\r" and text.startswith("\n"))
            if "\r" in text:
                breaks += text.count("\r") - text.count("\r\n")
            last_break = max(text.rfind("\n"), text.rfind("\r"))
            open_line = len(text) - last_break - 1 + (open_line if last_break < 0 else 0)
            last = text[-1:] or last
            limits.check_rows(source.name, breaks - 1)
            if open_line > limits.LINE_CHARACTERS and not any_line_length:
                what = f"line {breaks + 1} has more than {limits.LINE_CHARACTERS:,} characters"
                raise limits.exceeded(source.name, what)
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise _UndecodableError(error, breaks) from None
    return Text(encoding, breaks + (open_line > 0), open_line == 0)
