"""`ridedb qgis`: a run as a styled QGIS project, written without QGIS."""

import zipfile
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

from ridedb.db.database import Database
from ridedb.db.queries import Connection, value
from ridedb.formats.whole_file import check_new, written_whole
from ridedb.messages.errors import UsageError
from ridedb.present.export import check_closed, write_geopackage
from ridedb.present.files import Written, ending
from ridedb.present.layers import Layer, credit, extent, main_part, quoted, run_layers, street_layer
from ridedb.present.looks import fitted, looks
from ridedb.present.qgis.project import Project, Source, project_xml, time_span
from ridedb.present.styles import STREETS
from ridedb.results.matcher import Matcher
from ridedb.results.runs import LAST
from ridedb.results.top_line import find_qualified_run

# What says where the database is and how far to trust it. No secret is among these.
_CONNECTION_KEYS = ("service", "dbname", "host", "port", "user", "sslmode")


def project_files(path: Path, offline: bool) -> list[Path]:
    ending(path, (".qgz", ".qgs"))
    return [path, path.with_suffix(".gpkg")] if offline else [path]


def write_project(
    database: Database,
    matchers: Mapping[str, Matcher],
    path: Path,
    run: str | int = LAST,
    offline: bool = False,
    replace: bool = False,
) -> Written:
    paths = project_files(path, offline)
    if offline and "|" in path.name:
        raise UsageError("QGIS cannot open a GeoPackage with '|' in its name.", "Leave it out.")
    check_new(paths, replace)
    with database.reading() as connection, ExitStack() as drafts:
        found = find_qualified_run(connection, matchers, run)
        layers = run_layers(connection, found)
        box = main_part(connection, found, extent(connection, layers))
        streets = street_layer(connection, box if offline else None)
        rights = credit(connection, found)
        draft = drafts.enter_context(written_whole(path))
        if offline:
            check_closed(paths[1])
            geopackage = drafts.enter_context(written_whole(paths[1]))
            write_geopackage(connection, [*layers, streets], rights, geopackage)
        project = Project(
            run=found,
            looks=looks(connection, found, layers),
            streets=fitted(connection, streets, STREETS),
            tables=[layer for layer in layers if not layer.geometry],
            box=box,
            times=time_span(connection, layers),
            srid=value(connection, "SELECT srid FROM ridedb_internal.region"),
            credit=rights,
            source=partial(_in_file, paths[1]) if offline else partial(_live, connection),
        )
        if path.suffix.lower() == ".qgs":
            draft.write_bytes(project_xml(project))
        else:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(f"{path.stem}.qgs", project_xml(project))
    shown = {layer.name: layer.count for layer in (*layers, streets) if layer.count}
    return Written(found.id, list(map(str, paths)), shown)


def _in_file(geopackage: Path, layer: Layer) -> Source:
    return Source("ogr", f"./{geopackage.name}|layername={layer.name}")


def _live(connection: Connection, layer: Layer) -> Source:
    info = connection.info
    # QGIS may start without the PG* variables of this shell, so what they chose is spelt out.
    given = conninfo_to_dict(info.dsn) | {"host": info.host, "port": info.port, "user": info.user}
    parts = [f"{key}={_literal(str(given[key]))}" for key in _CONNECTION_KEYS if key in given]
    parts += ["key='id'", "checkPrimaryKeyUnicity='0'"]
    table = f'table="ridedb".{quoted(layer.name)}'
    if layer.geometry:
        parts += ["srid=4326", f"type={layer.geometry.shape}"]
        table += f" ({layer.geometry.name})"
    subset = "" if layer.where == "true" else layer.where
    return Source("postgres", " ".join([*parts, table, f"sql={subset}"]))


def _literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
