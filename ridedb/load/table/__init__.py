"""The one reader of tables under every loader.

    NODES = Layout(needs=("id", "lon", "lat"), may_have=("height",))

    table = read_table(path, NODES, options)
    lon, lat = table.points(crs=options.crs)
    height = table.numbers("height", least=0)
    table.drop_repeats("id")
    store(table.text("id")[table.ok], lon[table.ok], lat[table.ok], height[table.ok])
    return finish_load(connection, "nodes", path.name, [table])

Every array has one element for each row of the file, usable or not. Asking for a column as numbers,
flags, points or times sets aside the rows where it is none, so read `ok` last.
"""

from ridedb.load.table.layout import Layout
from ridedb.load.table.read import read_source, read_table
from ridedb.load.table.sources import Source, stem, zip_members
from ridedb.load.table.table import Table
from ridedb.load.table.times import Clock, seconds_of_day

__all__ = [
    "Clock",
    "Layout",
    "Source",
    "Table",
    "read_source",
    "read_table",
    "seconds_of_day",
    "stem",
    "zip_members",
]
