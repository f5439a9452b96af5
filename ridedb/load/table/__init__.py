"""The one reader of tables under every loader.

    NODES = Layout(needs=("id", "lon", "lat"), may_have=("height",))

    table = read_table(given, NODES, options)
    lon, lat = table.points(crs=options.crs)
    height = table.numbers("height", least=0)
    table.drop_repeats("id")
    store(table.text("id")[table.ok], lon[table.ok], lat[table.ok], height[table.ok])
    return finish_load(connection, "nodes", table.file, [table])

`given` is a path, or the data frame, table or query of `table_inputs`.

Every array has one element for each row of the file, usable or not. Asking for a column as numbers,
flags, points or times sets aside the rows where it is none, so read `ok` last.
"""

from ridedb.load.table.inputs import TableInput, input_name, input_stem, table_inputs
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
    "TableInput",
    "input_name",
    "input_stem",
    "read_source",
    "read_table",
    "seconds_of_day",
    "stem",
    "table_inputs",
    "zip_members",
]
