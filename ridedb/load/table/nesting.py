"""Parsing shapes and JSON, once their nesting is known to be within the limit.

GEOS reads a collection by recursion, and too deep a one ends the process.
"""

import json
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, TypeAlias

import numpy as np

from ridedb.formats.arrays import Objects
from ridedb.load.table import limits

Where: TypeAlias = Callable[[int], str]  # of a shape's position: its file and line

_JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_CHARACTERS_AT_ONCE = 2**22
_CURVED = re.compile("[Cc][IiUu][Rr]|[Ss][Uu][Rr]")  # CIRCULARSTRING, ...CURVE..., MULTISURFACE
_POINT, _LINE, _POLYGON, _COLLECTIONS = 1, 2, 3, range(4, 8)  # WKB's types that are not curved
_FLAT_STARTS = (b"\1\1\0\0\0", b"\1\2\0\0\0", b"\1\3\0\0\0")
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29


def from_wkt(texts: Objects, where: Where) -> Objects:
    """None where a text is missing, curved or no shape."""
    import shapely

    texts = texts.copy()
    for at, text in enumerate(texts.tolist()):
        if text and text.count("(") > limits.NESTING:
            limits.check_nesting(where(at), _depth(text, "(", ")"))
        if text and _CURVED.search(text):
            texts[at] = None
    with np.errstate(all="ignore"):
        return np.asarray(shapely.from_wkt(texts, on_invalid="ignore"))


def from_wkb(
    values: Objects, where: Where, on_invalid: Literal["ignore", "fix"] = "fix"
) -> Objects:
    """From bytes or their hex digits. None where one is missing, curved or no shape."""
    import shapely

    contents = np.full(len(values), None)
    for at, value in enumerate(values.tolist()):
        with suppress(ValueError, struct.error):
            content = bytes.fromhex(value) if isinstance(value, str) else value
            if content and not content.startswith(_FLAT_STARTS) and _is_too_deep(content):
                raise limits.nested_too_deep(where(at))
            contents[at] = content
    with np.errstate(all="ignore"):
        return np.asarray(shapely.from_wkb(contents, on_invalid=on_invalid))


def from_json(text: str, file: str) -> Any:
    limits.check_nesting(file, json_depth(text))
    return json.loads(text)


def json_depth(text: str) -> int:
    return _depth(_JSON_STRING.sub("", text), "[{", "]}")


def _depth(text: str, opening: str, closing: str) -> int:
    steps = np.zeros(256, np.int8)
    steps[list(opening.encode())], steps[list(closing.encode())] = 1, -1
    deepest = level = 0
    for at in range(0, len(text), _CHARACTERS_AT_ONCE):
        part = text[at : at + _CHARACTERS_AT_ONCE].encode("ascii", "replace")
        levels = level + steps[np.frombuffer(part, np.uint8)].cumsum()
        deepest, level = max(deepest, int(levels.max())), int(levels[-1])
    return deepest


def _is_too_deep(wkb: bytes) -> bool:
    """Steps from header to header, in ISO's dialect or PostGIS's."""
    parts_left, at = [1], 0
    while parts_left and len(parts_left) <= limits.NESTING:
        if not parts_left[-1]:
            parts_left.pop()
            continue
        parts_left[-1] -= 1
        number = {b"\0": ">I", b"\1": "<I"}.get(wkb[at : at + 1])
        if not number:
            raise ValueError("no byte order")
        (code,) = struct.unpack_from(number, wkb, at + 1)
        extra, kind = divmod(code & 0xFFFF, 1000)
        has_z, has_m = code & _HAS_Z or extra in (1, 3), code & _HAS_M or extra in (2, 3)
        point_bytes = 8 * (2 + bool(has_z) + bool(has_m))
        at += 9 if code & _HAS_SRID else 5
        if kind == _POINT:
            at += point_bytes
            continue
        (count,) = struct.unpack_from(number, wkb, at)
        at += 4
        if kind == _LINE:
            at += count * point_bytes
        elif kind == _POLYGON:
            for _ in range(count):
                at += 4 + struct.unpack_from(number, wkb, at)[0] * point_bytes
        elif kind in _COLLECTIONS:
            parts_left.append(count)
        else:
            raise ValueError("a kind of shape that Shapely does not have")
    return bool(parts_left)
