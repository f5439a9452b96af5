"""Small GTFS feeds for tests."""

import csv
import io
import shlex
import zipfile

EVERY_DAY = dict.fromkeys(
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"], 1
) | {"service_id": "all", "start_date": "20260101", "end_date": "20261231"}


def feed_files(points, trips):
    """`trips` maps an id to calls like "A 08:00, B 08:05-08:06, C"; a line is named after each."""
    times = []
    for trip, calls in trips.items():
        for seq, call in enumerate(calls.split(",")):
            stop, _, clock = call.strip().partition(" ")
            both = [(f"{each}:00" if len(each) == 5 else each) for each in clock.split("-")]
            times.append(
                {"trip_id": trip, "stop_id": stop, "stop_sequence": seq}
                | {"arrival_time": both[0], "departure_time": both[-1]}
            )
    return {
        "agency": [{"agency_name": "Buses", "agency_timezone": "Europe/Berlin"}],
        "stops": [
            {"stop_id": stop, "stop_name": f"Stop {stop}", "stop_lon": lon, "stop_lat": lat}
            for stop, (lon, lat) in points.items()
        ],
        "routes": [{"route_id": trip, "route_short_name": trip, "route_type": 3} for trip in trips],
        "trips": [{"trip_id": trip, "route_id": trip, "service_id": "all"} for trip in trips],
        "stop_times": times,
        "calendar": [EVERY_DAY],
    }


def write_feed(path, files, folder=""):
    """Zip the files that have rows, and return the path, quoted for a command."""
    with zipfile.ZipFile(path, "w") as feed:
        for name, rows in files.items():
            if rows:
                text = io.StringIO()
                writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
                writer.writeheader()
                writer.writerows(rows)
                feed.writestr(f"{folder}{name}.txt", text.getvalue())
    return shlex.quote(str(path))
