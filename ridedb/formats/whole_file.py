"""Writing a file whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ridedb.messages.errors import RidedbError

# A writer that fails may free some of what it had taken.
_FULL_BYTES = 2**20


def check_new(paths: Iterable[Path], replace: bool) -> None:
    for path in paths:
        if path.is_file() and not replace:
            raise RidedbError(f"{path} exists.", "Choose another name, or pass replace=True.")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft of the same name, which takes the path's place only if the block succeeds."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise RidedbError(f"{path} is not an ordinary file.", "Give the name of a file to write.")
    try:
        folder = tempfile.TemporaryDirectory(prefix=".ridedb-", dir=target.parent)
    except OSError as error:
        raise RidedbError(
            f"Cannot write {path}: {error.strerror}.", "Choose a folder that you may write to."
        ) from None
    with folder:
        draft = Path(folder.name) / path.name
        try:
            yield draft
            with draft.open("rb") as file:
                os.fsync(file.fileno())
        except Exception as error:
            # Each library has its own way to report a full disk.
            _require_room(path, draft.parent, error)
            raise
        # And some have none: they leave the file short.
        _require_room(path, draft.parent)
        draft.replace(target)


def _require_room(path: Path, folder: Path, error: Exception | None = None) -> None:
    disk = shutil.disk_usage(folder)
    # A network folder that does not know its size reports none.
    if disk.total and disk.free < (_FULL_BYTES if error else 1):
        raise RidedbError(
            f"Cannot write {path}: its disk is full.", "Make room, or choose another folder."
        ) from error
