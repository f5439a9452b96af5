"""Deleted objects, which JOSM saves with action='delete' and osmium reads like any other."""

import re
from pathlib import Path
from xml.parsers import expat

from ridedb.load.table.sources import Source, damaged, unpacked

_MARK = re.compile(rb"""action=['"]delete""")


def deleted_objects(path: Path) -> set[tuple[str, int]]:
    """The type (n, w or r) and id of each, in an XML file."""
    # Not `file_source`, as an .osm file may have any size.
    source = unpacked(Source(path.name, path.stat().st_size, lambda: path.open("rb")))
    found: set[tuple[str, int]] = set()

    def visit(tag: str, attributes: dict[str, str]) -> None:
        if attributes.get("action") == "delete":
            found.add((tag[0], int(attributes.get("id", ""))))

    if _has_mark(source):
        parser = expat.ParserCreate()
        parser.StartElementHandler = visit
        try:
            with source.open() as stream:
                parser.ParseFile(stream)
        except (expat.ExpatError, ValueError) as error:
            raise damaged(source.name, error) from None
    return found


def _has_mark(source: Source) -> bool:
    """Searching is much quicker than parsing, and few files have any."""
    tail = b""
    with source.open() as stream:
        while chunk := stream.read(2**20):
            if _MARK.search(tail + chunk):
                return True
            tail = chunk[-20:]
    return False
