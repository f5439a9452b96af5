"""`ridedb export`, `qgis`, `report` and `roster`: a run as files."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ridedb.cli.command import Db, Yes, command, confirm, group
from ridedb.cli.reply import Reply, facts, paragraphs, table
from ridedb.matchers import MATCHERS
from ridedb.messages.spoken import listed

if TYPE_CHECKING:
    from ridedb.present.files import Written

app = group("")

RunOption = Annotated[str, typer.Option("--run", metavar="RUN", help="A run's id, or last.")]


@command(app, "export", "export run.gpkg --run 3")
def export(
    db: Db,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .gpkg, .geojson or .csv file to write.")
    ],
    run: RunOption = "last",
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="What to write. Default: all for .gpkg, rides for .geojson, matches for .csv.",
        ),
    ] = None,
    yes: Yes = False,
) -> Reply:
    """Write a run as GeoPackage, GeoJSON or CSV."""
    from ridedb.present.export import export

    written = export(db, file, run, layer or (), agreed_to_replace([file], yes))
    return _reply(written, _layers(written), f"report run-{written.run}.html --run {written.run}")


@command(app, "qgis", "qgis run.qgz --offline")
def qgis(
    db: Db,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .qgz or .qgs file to write.")],
    run: RunOption = "last",
    offline: Annotated[
        bool, typer.Option("--offline", help="Put the data in a GeoPackage beside the project.")
    ] = False,
    yes: Yes = False,
) -> Reply:
    """Write a styled QGIS project that shows a run."""
    from ridedb.present.qgis import project_files, write_project

    replace = agreed_to_replace(project_files(file, offline), yes)
    written = write_project(db, MATCHERS, file, run, offline, replace)
    if offline:
        advice = "Open the project in QGIS. Keep the two files together."
    elif db.is_embedded:
        advice = "Open it in QGIS. It reads the database: after a restart, run `ridedb db start`."
    else:
        advice = "Open it in QGIS. It reads the database, and holds no password."
    return _reply(written, paragraphs(_layers(written), advice))


@command(app, "report", "report run.html --run 3")
def report(
    db: Db,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .html file to write.")],
    runs: Annotated[
        list[str],
        typer.Option(
            "--run", metavar="RUN", help="A run's id, or last. Repeat it to compare several."
        ),
    ] = ["last"],  # noqa: B006
    yes: Yes = False,
) -> Reply:
    """Write a run, or several side by side, as one web page that needs no network."""
    from ridedb.present.report import write_report

    written = write_report(db, MATCHERS, file, runs, agreed_to_replace([file], yes))
    which = f"run{'s' * (len(written.runs) > 1)} {listed([*map(str, written.runs)])}"
    return Reply(
        written.as_json(),
        paragraphs(f"Wrote {which} to {file}.", f"Open it in a browser: {file.resolve().as_uri()}"),
        f"qgis run-{written.run}.qgz --run {written.run}",
    )


@command(app, "roster", "roster week.ics --person ann")
def roster(
    db: Db,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An .html, .xlsx or .ics file to write.")
    ],
    run: RunOption = "last",
    person: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this person's rides.")
    ] = None,
    vehicle: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this vehicle's sheet, of a fleet.")
    ] = None,
    each: Annotated[
        bool,
        typer.Option(
            "--each",
            help="A file for each person, or each vehicle of a fleet, named after them.",
        ),
    ] = False,
    yes: Yes = False,
) -> Reply:
    """Write who drives whom and when, or a fleet's drivers' sheets, to print or for calendars."""
    from ridedb.present.roster import write_roster

    written = write_roster(
        db, file, run, person, each, lambda paths: agreed_to_replace(paths, yes), vehicle
    )
    return _reply(written, facts(written.layers))


def agreed_to_replace(paths: Iterable[Path], yes: bool) -> bool:
    if existing := [str(path) for path in paths if path.is_file()]:
        confirm(f"Replace {listed(existing)}?", yes)
    return bool(existing)


def _layers(written: "Written") -> str:
    return table([{"layer": name, "rows": count} for name, count in written.layers.items()])


def _reply(written: "Written", more: str, next_command: str = "") -> Reply:
    done = f"Wrote run {written.run} to {listed(written.files)}."
    return Reply(written.as_json(), paragraphs(done, more), next_command)
