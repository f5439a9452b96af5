"""A look as QGIS's renderer and labels."""

from uuid import NAMESPACE_OID, uuid5
from xml.etree.ElementTree import Element

from ridedb.present.layers import quoted
from ridedb.present.looks import Look
from ridedb.present.qgis.elements import computed, element, options, rgba
from ridedb.present.styles import INK, PAPER, SLATE, Symbol

_AROUND_POINT, _ALONG_LINE = 6, 3  # QGIS's numbers for placing labels
_ALL_NAMED_FROM_SCALE = 15_000


def renderer(look: Look) -> Element:
    rules, symbols = [], []
    for level, symbol in enumerate(look.style.symbols):
        rules.append(
            element(
                "rule",
                key=_key(symbol.label),
                label=symbol.label,
                filter=symbol.where,
                symbol=level,
                checkstate=int(look.is_hidden or not symbol.hidden),
            )
        )
        symbols.append(_symbol(look, symbol, level))
    return element(
        "renderer-v2",
        element("rules", *reversed(rules), key=_key("")),
        element("symbols", *symbols),
        type="RuleRenderer",
        symbollevels=1,
    )


def labelling(look: Look) -> Element:
    on_lines = look.layer.form == "LineString"
    label = quoted(look.style.label)
    # From afar, only the larger symbols are named, or the lines that are drawn on top.
    stands_out = "true"
    if growth := look.style.growth:
        stands_out = f"{growth.by} > {look.largest / 2}"
    elif on_lines and look.style.symbols:
        stands_out = look.style.symbols[-1].where
    label = f"CASE WHEN @map_scale < {_ALL_NAMED_FROM_SCALE} OR ({stands_out}) THEN {label} END"
    halo = element("text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor=rgba(PAPER))
    return element(
        "labeling",
        element(
            "settings",
            element(
                "text-style",
                halo,
                fieldName=label,
                isExpression=1,
                # No family: QGIS warns of one that the computer lacks. No weight would be thin.
                fontWeight=50 if on_lines else 75,
                fontSize=7.5 if on_lines else 8,
                textColor=rgba(SLATE if on_lines else INK),
            ),
            element("text-format"),
            element(
                "placement",
                placement=_ALONG_LINE if on_lines else _AROUND_POINT,
                placementFlags=10,  # above the line, and upright on the map
                offsetType=1,  # from the edge of a point's symbol
                dist=0.5,
                priority=3 if on_lines else 8,
                maxCurvedCharAngleIn=25,
                maxCurvedCharAngleOut=-25,
            ),
            element(
                "rendering", drawLabels=1, mergeLines=int(on_lines), obstacle=int(not on_lines)
            ),
        ),
        type="simple",
    )


def _symbol(look: Look, symbol: Symbol, level: int) -> Element:
    colour = rgba(symbol.colour)
    if look.layer.form == "Point":
        kind, drawer, size = "marker", "SimpleMarker", "size"
        settings = {
            "name": "circle",
            "color": colour,
            "size": symbol.size_mm,
            "outline_color": rgba("#ffffff"),
            "outline_width": 0.2,
            "scale_method": "diameter",
        }
    elif look.layer.form == "LineString":
        kind, drawer, size = "line", "SimpleLine", "outlineWidth"
        settings = {
            "line_color": colour,
            "line_width": symbol.size_mm,
            "line_style": "dot" if symbol.dashed else "solid",
            "capstyle": "round",
            "joinstyle": "round",
        }
    else:
        kind, drawer, size = "fill", "SimpleFill", "outlineWidth"
        settings = {
            "color": rgba(symbol.colour, look.style.fill_opacity),
            "outline_color": colour,
            "outline_width": symbol.size_mm,
        }
    parts = [options(settings)]
    if look.style.growth:
        grown = computed(**{size: f"{symbol.size_mm} * {look.size_share}"})
        parts.append(element("data_defined_properties", grown))
    strokes = [element("layer", *parts, class_=drawer, enabled=1, pass_=level)]
    if symbol.arrow:
        strokes.append(_arrowhead(symbol, level))
    return element("symbol", *strokes, type=kind, name=level, alpha=look.style.opacity)


def _arrowhead(symbol: Symbol, level: int) -> Element:
    head = {
        "name": "filled_arrowhead",
        "color": rgba(symbol.colour),
        "size": 2.6,
        "outline_style": "no",
    }
    marker = element("layer", options(head), class_="SimpleMarker", enabled=1)
    return element(
        "layer",
        options({"placement": "lastvertex", "rotate": "1"}),
        element("symbol", marker, type="marker", name=f"@{level}@1", alpha=1),
        class_="MarkerLine",
        enabled=1,
        pass_=level,
    )


def _key(label: str) -> str:
    return f"{{{uuid5(NAMESPACE_OID, label)}}}"
