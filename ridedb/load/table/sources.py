"""Files, and files inside .gz and .zip, as streams of bytes that can be opened again and again."""

import bz2
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ridedb.load.table import limits
from ridedb.messages.errors import RidedbError, nearest_names

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_PACKED_ENDINGS = re.compile(r"(\.(gz|bz2|xz|zip))+$", re.IGNORECASE)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)
_LONGEST_PIPE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Source:
    name: str  # what messages and rejected rows call it
    packed_size: int
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    path: Path | None = None  # set where the bytes lie on disk as they are

    @property
    def suffix(self) -> str:
        return PurePosixPath(_PACKED_ENDINGS.sub("", self.name)).suffix.lower()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            raise damaged(self.name, error) from None
        except OSError as error:
            raise RidedbError(
                f"Cannot read {self.name}: {error.strerror or error}.",
                "Check that the file is whole and that you may read it.",
            ) from None

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def chunks(self, most: int | None = None) -> Iterator[bytes]:
        """All of the bytes, a megabyte at a time, for as long as they stay within the limits."""
        size = 0
        with self.open() as stream:
            while chunk := stream.read(2**20):
                size += len(chunk)
                limits.check_unpacked(self.name, size, self.packed_size, most)
                yield chunk

    def check_size(self, most: int | None = None) -> None:
        for _ in self.chunks(most):
            pass

    def seekable(self) -> Path | io.BytesIO:
        """For the formats that are not read from front to back."""
        if self.path:
            return self.path
        self.check_size(limits.IN_MEMORY_BYTES)
        return io.BytesIO(self.start(-1))

    def open_seekable(self) -> IO[bytes]:
        content = self.seekable()
        return content.open("rb") if isinstance(content, Path) else content


def damaged(name: str, error: object) -> RidedbError:
    return RidedbError(
        f"{name} is damaged or cut short ({str(error).strip().rstrip('.')[:200]}).",
        "Download or save it again.",
    )


def file_name(path: Path) -> str:
    """A file's name as text that the database can store, whatever the machine's locale."""
    name = path.name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    # macOS keeps accents apart from their letters, and keyboards do not.
    return unicodedata.normalize("NFC", name)


def stem(path: Path) -> str:
    """The name without its endings: east-7140.csv.gz is east-7140."""
    return PurePosixPath(_PACKED_ENDINGS.sub("", file_name(path))).stem


def file_source(path: Path) -> Source:
    """A file's content, unpacked if it is a single packed stream."""
    name = file_name(path)
    if path.is_dir():
        raise RidedbError(f"{path} is a folder.", "Name a file in it.")
    if not path.exists():
        beside = [each.name for each in path.parent.glob("*")]
        remedy = f"The nearest in that folder are {nearest_names(name, beside, 3)}."
        raise RidedbError(f"There is no file {path}.", remedy if beside else "Check the path.")
    source = Source(name, path.stat().st_size, lambda: path.open("rb"), path)
    if not path.is_file():
        piped = source.start(_LONGEST_PIPE_BYTES + 1)
        if len(piped) > _LONGEST_PIPE_BYTES:
            raise limits.exceeded(name, f"a pipe may carry {_LONGEST_PIPE_BYTES // 2**20} MB")
        source = Source(name, len(piped), partial(io.BytesIO, piped))
    if source.packed_size > limits.FILE_BYTES:
        raise limits.exceeded(name, f"it is larger than {limits.FILE_BYTES // 2**20:,} MB")
    return unpacked(source)


def unpacked(source: Source) -> Source:
    start = source.start(8)
    for mark, unpack in _PACKINGS.items():
        if start.startswith(mark):
            return Source(source.name, source.packed_size, partial(_through, unpack, source))
    return source


@contextmanager
def _through(unpack: Callable[..., Any], source: Source) -> Iterator[IO[bytes]]:
    with source.opener() as packed, unpack(packed) as stream:
        yield stream


def zip_members(archive: Path | Source) -> dict[str, Source]:
    """The files in a zip or a folder by their path in it, less the litter that macOS adds."""
    if isinstance(archive, Path):
        if archive.is_dir():
            files = (each for each in sorted(archive.iterdir()) if each.is_file())
            return {each.name: file_source(each) for each in files if each.name[0] != "."}
        archive = file_source(archive)
    content = archive.seekable()
    try:
        with zipfile.ZipFile(content) as opened:
            entries = opened.infolist()
    except (*_DAMAGE, NotImplementedError, ValueError) as error:
        raise damaged(archive.name, error) from None
    limits.check_unpacked(archive.name, sum(e.file_size for e in entries), archive.packed_size)
    if any(entry.flag_bits & 1 for entry in entries):
        raise RidedbError(f"{archive.name} is locked with a password.", "Unpack it first.")
    return {
        entry.filename: Source(
            f"{archive.name}/{entry.filename}",
            entry.compress_size,
            partial(_member, content, entry),
        )
        for entry in entries
        if not entry.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.[^/]+$)", entry.filename)
    }


@contextmanager
def _member(content: Path | io.BytesIO, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(content) as archive:
        try:
            stream = archive.open(entry)
        except NotImplementedError:
            raise OSError("its kind of compression is not supported; unpack it first") from None
        with stream:
            yield stream
