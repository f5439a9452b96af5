"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ridedb.errors import RidedbError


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
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)
