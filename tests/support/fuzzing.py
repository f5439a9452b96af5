"""Seeded damage to files and texts. RIDEDB_FUZZ=20 runs twenty times as many rounds."""

import io
import os
import re
import zipfile
from contextlib import contextmanager
from random import Random

from ridedb.messages.errors import RidedbError

_TOKEN = re.compile(rb"[A-Za-z]+|[0-9]+|.", re.DOTALL)
_JUNK = [b"", b"0", b"-1", b"1e999", b"nan", b"9" * 25, b"99999", b"A", b"ZZZZ", b'"', b"\n", b","]
_JUNK += [b"(", b")", b"<", b"/", b":", b".", b" ", "²".encode(), "٣".encode(), b"\xff", b"\0"]


def rounds(count):
    """A generator for each round, seeded by its number."""
    return map(Random, range(count * int(os.environ.get("RIDEDB_FUZZ", "1"))))


def mutated(content, random):
    """With a few of its words, numbers or bytes replaced, repeated or left out."""
    if isinstance(content, str):
        return mutated(content.encode(), random).decode("utf-8", "ignore").replace("\0", "")
    tokens = _TOKEN.findall(content) or [b""]
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(tokens))
        tokens[at] = random.choice([random.choice(_JUNK), random.choice(tokens), tokens[at] * 2])
    return b"".join(tokens)


def mutated_inside(content, random):
    """A zip that is whole, with damage to the values in one of its XML files."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        files = {name: source.read(name) for name in source.namelist()}
    name = random.choice([each for each in files if re.search("sheet|content|styles|book", each)])
    parts = re.split(rb'((?<==")[^"]*(?=")|(?<=>)[^<]+)', files[name])
    for at in random.choices(range(1, len(parts), 2), k=3):
        parts[at] = mutated(parts[at], random)
    with zipfile.ZipFile(changed := io.BytesIO(), "w") as archive:
        for each, text in (files | {name: b"".join(parts)}).items():
            archive.writestr(each, text)
    return changed.getvalue()


@contextmanager
def clear_errors(endings, given):
    """Counts how a round ends. Any error but one that says what to do fails the test."""
    try:
        yield
    except RidedbError as error:
        assert error.remedy, given  # noqa: PT017
        endings["error"] += 1
    except Exception as error:
        error.add_note(f"Given {given!r}"[:2000])
        raise
    else:
        endings["result"] += 1
