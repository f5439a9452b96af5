"""The building blocks of a QGIS project's XML."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

# XML 1.0 cannot hold these, even escaped.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def element(tag: str, *content: Element | str, **attributes: object) -> Element:
    """An element with children or text. A `_` at the end of an attribute's name is dropped."""
    made = Element(tag, {name.rstrip("_"): _text(each) for name, each in attributes.items()})
    for each in content:
        if isinstance(each, str):
            made.text = _text(each)
        else:
            made.append(each)
    return made


def options(values: Mapping[str, object], **attributes: object) -> Element:
    """Nested settings in the form in which QGIS stores a map of values."""
    children = [
        options(each, name=name)
        if isinstance(each, Mapping)
        else element("Option", name=name, value=each, type=_type(each))
        for name, each in values.items()
    ]
    return element("Option", *children, type="Map", **attributes)


def setting(name: str, content: object) -> Element:
    """One of a project's properties."""
    return element(name, _text(content), type=_type(content))


def computed(**expressions: str) -> Element:
    """Properties that an expression sets for each feature."""
    properties = {
        name: {"active": True, "type": 3, "expression": expression}
        for name, expression in expressions.items()
    }
    return options({"name": "", "type": "collection", "properties": properties})


def rgba(colour: str, opacity: float = 1.0) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), round(opacity * 255))))


def _type(content: object) -> str:
    return {bool: "bool", int: "int"}.get(type(content), "QString")


def _text(content: object) -> str:
    text = str(content).lower() if isinstance(content, bool) else str(content)
    return _UNWRITABLE.sub("\ufffd", text)
