"""The records of an XML file as a table."""

import numpy as np

from ridedb.load.streets.options import NetworkOptions
from ridedb.load.table import Layout, Table
from ridedb.load.table.grid import Body, cells
from ridedb.load.table.layout import assign, chosen_columns
from ridedb.load.table.xml_reader import LINE, Record

REMEDY = "Save it again, or give two tables: `ridedb load network NODES EDGES`."


def records_table(
    file: str, records: list[Record], layout: Layout, options: NetworkOptions
) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record if name != LINE))
    choices = [
        (field, wanted)
        for field, wanted in options.column
        if field in layout.fields and (field != "id" or chosen_columns(names, wanted))
    ]
    taken = {field: names[at] for field, at in assign(file, names, layout, choices)[0].items()}
    body = Body(
        [cells([record.get(name) for record in records]) for name in taken.values()],
        np.array([int(record[LINE]) for record in records]),
    )
    return Table(file, taken, body, layout, options.but(decimal="point"))
