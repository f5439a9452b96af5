"""The files of a feed, and the columns that are read from each."""

import hashlib
from pathlib import Path, PurePosixPath

from ridedb.errors import RidedbError
from ridedb.load.options import GtfsOptions
from ridedb.load.table import Layout, Table, read_source, zip_members
from ridedb.load.table.layout import check_choices

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The columns that tie a transfer to some of the vehicles at its stops.
TRANSFER_VEHICLES = ("from_route_id", "to_route_id", "from_trip_id", "to_trip_id")

_LAYOUTS = {
    "agency": Layout(needs=("agency_timezone",)),
    "stops": Layout(
        needs=("stop_id",),
        one_of=[("stop_lon stop_lat",)],
        may_have=("stop_name", "parent_station"),
    ),
    "routes": Layout(
        needs=("route_id",), may_have=("route_short_name", "route_long_name", "route_type")
    ),
    "trips": Layout(needs=("route_id", "service_id", "trip_id"), may_have=("trip_headsign",)),
    "stop_times": Layout(
        needs=("trip_id", "stop_id", "stop_sequence"),
        one_of=[("arrival_time", "departure_time")],
        may_have=("pickup_type", "drop_off_type", "shape_dist_traveled"),
    ),
    "calendar": Layout(needs=("service_id", *WEEKDAYS, "start_date", "end_date")),
    "calendar_dates": Layout(needs=("service_id", "date", "exception_type")),
    "frequencies": Layout(needs=("trip_id", "start_time", "end_time", "headway_secs")),
    "transfers": Layout(
        may_have=(
            *("from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time"),
            *TRANSFER_VEHICLES,
        )
    ),
}
_REQUIRED = ("agency", "stops", "routes", "trips", "stop_times")


def read_feed(path: Path, options: GtfsOptions) -> tuple[dict[str, Table], str]:
    """The tables that have rows, by their file's stem, and a digest of the files."""
    check_choices(list(_LAYOUTS.values()), options.column)
    members = {PurePosixPath(name.lower()): source for name, source in zip_members(path).items()}
    folders = sorted({name.parent for name in members if name.name == "stop_times.txt"})
    if len(folders) > 1:
        raise RidedbError(
            f"{path.name} holds several feeds, in {', '.join(map(str, folders))}.",
            "Unpack it, and load each folder.",
        )
    folder = folders[0] if folders else PurePosixPath()
    tables, digest = {}, hashlib.sha256(repr(options.column).encode())
    for name, layout in _LAYOUTS.items():
        source = members.get(folder / f"{name}.txt")
        if source is None or not source.start(64).strip(b"\xef\xbb\xbf \r\n"):
            continue
        if len(table := read_source(source, layout, options)):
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
