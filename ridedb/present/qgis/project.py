"""The project file, in the form that QGIS 3.22 writes and later versions read."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element, indent, tostring

from pyproj import CRS, Transformer

from ridedb.db.queries import Connection
from ridedb.present.files import origin_note, run_title
from ridedb.present.layers import Box, Layer, quoted
from ridedb.present.looks import Look, opening_group
from ridedb.present.qgis.elements import element, setting
from ridedb.present.qgis.symbols import labelling, renderer
from ridedb.present.styles import GROUPS, PAPER
from ridedb.results.runs import Run
from ridedb.results.summary import headline, small_print

_FRAME_MINUTES = 5
_TIME_FROM_EXPRESSIONS = 4  # QGIS's number for that mode


class Source(NamedTuple):
    provider: str
    address: str


@dataclass(frozen=True)
class Project:
    run: Run
    looks: list[Look]
    streets: Look
    tables: list[Layer]
    box: Box
    times: tuple[datetime, datetime] | None
    srid: int
    credit: str
    source: Callable[[Layer], Source]


def time_span(connection: Connection, layers: list[Layer]) -> tuple[datetime, datetime] | None:
    """The first and last time on the map, in the region's zone."""
    spans = " UNION ALL ".join(
        f"SELECT min({quoted(times[0])}) AS first, max({quoted(times[-1])}) AS last"
        f" FROM {layer.source}"
        for layer in layers
        if (times := _time_fields(layer))
    )
    ((first, last),) = connection.execute(
        f"SELECT date_trunc('hour', min(first)), max(last) FROM ({spans}) AS spans"
    )
    return first and (first, max(first, last or first) + timedelta(minutes=_FRAME_MINUTES))


def project_xml(project: Project) -> bytes:
    layers: list[Element] = []

    def entry(layer: Layer, look: Look | None = None) -> Element:
        title = look.style.title if look else layer.name
        key = f"ridedb_{len(layers)}_run_{project.run.id}"
        layers.append(_map_layer(project, key, title, layer, look))
        ticked = look.style.visible and not look.is_hidden if look else True
        return element("layer-tree-layer", id=key, name=title, **_tree_state(ticked))

    opening = opening_group(project.run)
    tree = [
        element("layer-tree-group", *entries, name=group, **_tree_state(group == opening))
        for group in GROUPS
        if (entries := [entry(e.layer, e) for e in project.looks if e.style.group == group])
    ]
    tree.append(entry(project.streets.layer, project.streets))
    tables = [entry(table) for table in project.tables]
    tree.append(element("layer-tree-group", *tables, name="Tables", **_tree_state(False)))

    title = run_title(project.run)
    plane = Transformer.from_crs(4326, project.srid, always_xy=True)
    view = dict(
        zip(("xmin", "ymin", "xmax", "ymax"), plane.transform_bounds(*project.box), strict=True)
    )
    root = element(
        "qgis",
        element("title", title),
        element("projectCrs", _crs(project.srid)),
        element("layer-tree-group", *tree),
        element(
            "mapcanvas",
            element("units", "meters"),
            element("extent", *(element(side, str(at)) for side, at in view.items())),
            element("destinationsrs", _crs(project.srid)),
            name="theMapCanvas",
        ),
        element("projectlayers", *layers),
        _properties(project),
        element(
            "projectMetadata",
            element("title", title),
            element("abstract", _abstract(project.run)),
        ),
        element("ProjectViewSettings", element("DefaultViewExtent", _crs(project.srid), **view)),
        _time_settings(project.times),
        projectname=title,
        version="3.22.0",
    )
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _tree_state(ticked: bool) -> dict[str, object]:
    return {"checked": "Qt::Checked" if ticked else "Qt::Unchecked", "expanded": int(ticked)}


def _map_layer(project: Project, key: str, title: str, layer: Layer, look: Look | None) -> Element:
    source = project.source(layer)
    made = element(
        "maplayer",
        element("id", key),
        element("datasource", source.address),
        element("layername", title),
        element("abstract", layer.about),
        element("provider", source.provider, encoding="UTF-8"),
        element("previewExpression", '"trip"' if layer.has("trip") else '"id"'),
        type="vector",
        readOnly=1,
        labelsEnabled=int(bool(look and look.style.label)),
    )
    if look:
        made.extend([element("srs", _crs(4326)), renderer(look)])
        if look.style.label:
            made.append(labelling(look))
        if project.credit:
            # The first is for QGIS Server, the second for the layer's metadata and print layouts.
            made.append(element("attribution", project.credit))
            made.append(element("resourceMetadata", element("rights", project.credit)))
    if project.times and (times := _time_fields(layer)):
        start, end = (_clock(field, source, project.times[0]) for field in (times[0], times[-1]))
        if len(times) == 1:
            end += f" + make_interval(minutes:={_FRAME_MINUTES})"
        else:  # what takes no time would fall between two frames
            end += f" + make_interval(seconds:=if({quoted(times[0])} = {quoted(times[-1])}, 1, 0))"
        ends = {"startExpression": start, "endExpression": end}
        made.append(element("temporal", enabled=1, mode=_TIME_FROM_EXPRESSIONS, **ends))
    return made


def _clock(field: str, source: Source, first: datetime) -> str:
    """An expression for a time by the region's clocks.

    QGIS's time slider knows only the zone of the computer that it runs on, which may be far away.
    A file's times hold the region's offset, and a server's whichever it likes.
    """
    if source.provider == "ogr":
        return f"to_datetime(format_date({quoted(field)}, 'yyyy-MM-dd HH:mm:ss'))"
    since_s = f"epoch({quoted(field)}) / 1000 - {first.timestamp():.0f}"
    return f"to_datetime('{first:%Y-%m-%d %H:%M:%S}') + make_interval(seconds:={since_s})"


def _time_fields(layer: Layer) -> list[str]:
    times = [column.name for column in layer.fields if column.kind == "timestamptz"]
    return times if layer.geometry else []


def _time_settings(times: tuple[datetime, datetime] | None) -> Element:
    ends = [
        element(end, f"{time:%Y-%m-%dT%H:%M:%S}")
        for end, time in zip(("start", "end"), times or (), strict=False)
    ]
    return element(
        "ProjectTimeSettings",
        element("TemporalRange", *ends),
        timeStep=_FRAME_MINUTES,
        timeStepUnit="min",
        frameRate=4,
    )


def _crs(srid: int) -> Element:
    crs = CRS.from_epsg(srid)
    return element(
        "spatialrefsys",
        element("wkt", crs.to_wkt()),
        element("srid", str(srid)),
        element("authid", f"EPSG:{srid}"),
        element("description", crs.name),
    )


def _properties(project: Project) -> Element:
    paper = dict(zip(("Red", "Green", "Blue"), bytes.fromhex(PAPER[1:]), strict=True))
    corner = {"MarginH": 3, "MarginV": 3, "MarginUnit": "MM"}
    settings: dict[str, dict[str, object]] = {
        "Paths": {"Absolute": False},
        "SpatialRefSys": {"ProjectionsEnabled": 1},
        "Measure": {"Ellipsoid": "EPSG:7030"},
        "Gui": {f"CanvasColor{name}Part": part for name, part in paper.items()},
        # Placements count the corners from the bottom left, clockwise.
        "ScaleBar": {"Enabled": True, "Placement": 0, **corner},
        "CopyrightLabel": {
            "Enabled": bool(project.credit),
            "Label": project.credit,
            "Placement": 3,
            **corner,
        },
    }
    return element(
        "properties",
        *(
            element(scope, *(setting(name, each) for name, each in values.items()))
            for scope, values in settings.items()
        ),
    )


def _abstract(run: Run) -> str:
    return " ".join([headline(run.summary), *small_print(run.summary), origin_note(run)]).strip()
