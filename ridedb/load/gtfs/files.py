"""The files of a feed, and the columns that are read from each."""

import hashlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ridedb.load.options import GtfsOptions
from ridedb.load.table import Layout, Source, Table, read_source, zip_members
from ridedb.load.table.layout import check_choices
from ridedb.messages.errors import RidedbError

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# A call with these is on demand, at no set time.
WINDOWS = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")


def _layout(needs: str, may_have: str = "", one_of: Sequence[Sequence[str]] = ()) -> Layout:
    """Ids and names are any text, `NA` too."""
    fields = [*needs.split(), *may_have.split()]
    typed = [name for name in needs.split() if name.endswith("_id")]
    typed += [name for name in fields if name.endswith(("_name", "_headsign"))]
    return Layout(needs.split(), may_have.split(), one_of, as_typed=typed)


_LAYOUTS = {
    "agency": _layout("agency_timezone"),
    "stops": _layout("stop_id", "stop_name location_type parent_station", [["stop_lon stop_lat"]]),
    "routes": _layout("route_id", "route_short_name route_long_name route_type"),
    "trips": _layout("route_id service_id trip_id", "trip_headsign block_id"),
    "stop_times": _layout(
        "trip_id stop_sequence",
        f"pickup_type drop_off_type shape_dist_traveled {' '.join(WINDOWS)}",
        [["stop_id"], ["arrival_time", "departure_time"]],
    ),
    "calendar": _layout(f"service_id {' '.join(WEEKDAYS)} start_date end_date"),
    "calendar_dates": _layout("service_id date exception_type"),
    "frequencies": _layout("trip_id start_time end_time headway_secs"),
    "transfers": _layout(
        "",
        "from_stop_id to_stop_id transfer_type min_transfer_time from_route_id to_route_id"
        " from_trip_id to_trip_id",
    ),
}
_REQUIRED = ("agency", "stops", "routes", "trips", "stop_times")


def read_feed(path: Path, options: GtfsOptions) -> tuple[dict[str, Table], str]:
    """The tables that have rows, by their file's stem, and a digest of the files."""
    check_choices(list(_LAYOUTS.values()), options.column)
    members = _members(path)
    tables, digest = {}, hashlib.sha256(repr(options.column).encode())
    for name, layout in _LAYOUTS.items():
        source = members.get(f"{name}.txt") or members.get(f"{name}.csv")
        if source is None or not source.start(64).strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n"):
            continue
        if len(table := read_source(source, layout, options)):
            table.is_optional = name not in _REQUIRED
            tables[name] = table
        for chunk in source.chunks():
            digest.update(chunk)
    missing = [f"{name}.txt" for name in _REQUIRED if name not in tables]
    if not tables.keys() & {"calendar", "calendar_dates"}:
        missing.append("calendar.txt or calendar_dates.txt")
    if missing:
        raise RidedbError(
            f"{path.name} is not a whole GTFS feed: it has no rows for {', '.join(missing)}.",
            "Give the operator's GTFS Schedule zip, or a folder with its files.",
        )
    return tables, digest.hexdigest()


def _members(path: Path) -> dict[str, Source]:
    """The files of the folder that holds the feed, by their names in lower case."""
    members = {PurePosixPath(name.lower()): source for name, source in zip_members(path).items()}
    folders = sorted({name.parent for name in members if name.stem == "stop_times"})
    if len(folders) > 1:
        raise RidedbError(
            f"{path.name} holds several feeds, in {', '.join(map(str, folders))}.",
            "Unpack it, and load each folder.",
        )
    if not folders and (zips := [str(name) for name in members if name.suffix == ".zip"]):
        raise RidedbError(
            f"{path.name} is not a GTFS feed, but holds other zips, such as {zips[0]}.",
            "Unpack it, and load each of those.",
        )
    folder = folders[0] if folders else PurePosixPath()
    return {name.name: source for name, source in members.items() if name.parent == folder}
