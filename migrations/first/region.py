"""The region: its streets, places, activities and zones."""

import sqlalchemy as sa
from alembic import op

from ridedb.migrations.columns import (
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    PUBLIC,
    TEXT,
    index,
    key,
    maybe,
    needed,
    planar,
    shape,
    table,
)

# activity: (fixed in time, fixed in place, OSM categories)
BUILT_IN_ACTIVITIES = {
    "home": (False, True, "home"),
    "work": (True, True, "office"),
    "school": (True, True, "school kindergarten"),
    "education": (True, True, "school college university"),
    "escort": (True, True, "escort"),
    "health": (True, True, "doctors dentist clinic hospital"),
    "visit": (False, True, "visit"),
    "groceries": (False, False, "supermarket convenience greengrocer"),
    "shopping": (False, False, "mall department_store clothes shoes electronics variety_store"),
    "eat": (False, False, "restaurant fast_food food_court"),
    "coffee": (False, False, "cafe"),
    "drink": (False, False, "pub bar biergarten"),
    "fuel": (False, False, "fuel"),
    "pharmacy": (False, False, "pharmacy chemist"),
    "cash": (False, False, "atm bank"),
    "post": (False, False, "post_office"),
    "sport": (False, False, "fitness_centre sports_centre swimming_pool"),
    "gym": (False, False, "fitness_centre gym"),
    "park": (False, False, "park"),
    # The purposes of VISTA, the travel survey of Victoria.
    "at home": (False, True, "home"),
    "go home": (False, True, "home"),
    "work related": (True, True, "office"),
    "buy something": (False, False, "shop supermarket convenience mall department_store"),
    "recreational": (False, False, "recreation park fitness_centre sports_centre"),
    "pick-up or drop-off someone": (True, True, "escort"),
    "accompany someone": (False, True, "escort"),
    "social": (False, True, "visit"),
    "personal business": (False, True, "errand"),
    "pick-up or deliver something": (False, True, "errand"),
}


def create() -> None:
    _streets()
    _places()
    _activities()
    table(
        INTERNAL,
        "zones",
        "Areas that files name instead of points.",
        key(),
        needed("source", TEXT),
        maybe("zone", TEXT, "The id in the user's file."),
        maybe("name", TEXT),
        needed("geom", shape("MULTIPOLYGON")),
    )


def _streets() -> None:
    table(
        INTERNAL,
        "installation",
        "One row: which ridedb wrote the functions and views.",
        needed("version", TEXT),
        needed("checksum", TEXT),
    )
    table(
        INTERNAL,
        "demo",
        "One row, in a database that the demo filled.",
        needed("digest", TEXT, "Of the other tables as it left them."),
    )
    table(
        INTERNAL,
        "region",
        "One row, once there are streets.",
        needed("source", TEXT, "The name of the file that the streets came from."),
        needed("from_osm", FLAG),
        needed("streets_version", TEXT, "A digest of the nodes and edges."),
        needed("timezone", TEXT),
        needed("srid", INT, "The UTM zone of all planar geometry."),
        needed("bounds", shape("POLYGON")),
        needed("extent", planar("POLYGON")),
    )
    table(
        INTERNAL,
        "straight_line_bounds",
        "A path of some cost ends within rate * cost + excess_m of its start.",
        sa.Column("metric", TEXT, primary_key=True),
        needed("rate", FLOAT, "Metres of straight line per second, or per metre of street."),
        needed("excess_m", FLOAT, "By how much the edges that beat the rate do so, summed."),
    )
    table(
        INTERNAL,
        "nodes",
        "Street nodes, numbered from 1 along a space-filling curve: close ids lie close together.",
        sa.Column("id", INT, primary_key=True, autoincrement=False),
        needed("x", FLOAT),
        needed("y", FLOAT),
        needed("is_stop", FLAG, "A car may stop here."),
        needed("is_walkable", FLAG, "A walk from a door may start here."),
        needed("is_drivable", FLAG, "An edge for cars touches it, a motorway perhaps."),
        needed("xy", planar("POINT")),
        needed("geom", shape("POINT")),
        maybe("source_id", TEXT, "The id in the user's file; null where an edge was cut."),
    )
    index(INTERNAL, "nodes", "xy", using="gist")
    index(INTERNAL, "nodes", "xy", using="gist", where="is_stop")
    table(
        INTERNAL,
        "edges",
        "Street edges, numbered from 1 in the order of their source nodes.",
        sa.Column("id", INT, primary_key=True, autoincrement=False),
        needed("source", INT),
        needed("target", INT),
        needed("forward", FLAG, "Cars may drive from source to target."),
        needed("backward", FLAG, "Cars may drive from target to source."),
        needed("foot", FLAG, "People may walk it, both ways."),
        needed("length_m", FLOAT, "In whole centimetres; see sql/routing."),
        needed("drive_s", FLOAT, "In whole tenths of a millisecond; 0 where no car may go."),
        needed("source_xy", planar("POINT")),
        needed("geom", shape("LINESTRING")),
        maybe("highway", TEXT),
        maybe("name", TEXT),
        maybe("source_id", TEXT, "The id of the OSM way, or in the user's file."),
    )
    index(INTERNAL, "edges", "source_xy", using="gist")


def _places() -> None:
    table(
        INTERNAL,
        "places",
        "Where activities can be done. A place with two categories has two rows.",
        key(),
        needed("place", TEXT, "The id that users know."),
        needed("category", TEXT, "In lower case."),
        needed("source", TEXT, "'osm', or the file or set that brought it."),
        maybe("name", TEXT),
        maybe("visits", FLOAT),
        maybe("likes", FLOAT),
        needed("is_restricted", FLAG, "Tagged as paid or private.", default="false"),
        needed("node", INT, "The nearest stop node."),
        needed("snap_m", FLOAT),
        needed("geom", shape("POINT")),
        maybe("walk_node", INT, "The nearest walkable node. A trigger sets it and the next two."),
        maybe("walk_snap_m", FLOAT),
        maybe("xy", planar("POINT")),
        sa.UniqueConstraint("place", "category"),
    )
    index(INTERNAL, "places", "walk_node")
    index(INTERNAL, "places", "xy", using="gist")
    index(INTERNAL, "places", "category")
    index(INTERNAL, "places", "node")
    table(
        INTERNAL,
        "covered_places",
        "Places as they were before another source updated them. They come back when that goes.",
        key(),
        needed("place", TEXT),
        needed("category", TEXT),
        needed("source", TEXT),
        maybe("name", TEXT),
        maybe("visits", FLOAT),
        maybe("likes", FLOAT),
        needed("is_restricted", FLAG, default="false"),
        needed("geom", shape("POINT")),
    )


def _activities() -> None:
    table(
        PUBLIC,
        "activities",
        "Which categories of place serve which activity. Edit it freely.",
        key("Unique number of the row."),
        needed("activity", TEXT, "The activity's name, in lower case."),
        needed("category", TEXT, "A category of place that serves it, in lower case."),
        needed("fixed_time", FLAG, "It starts and ends at set times.", default="false"),
        needed("fixed_place", FLAG, "No other place will do.", default="false"),
        sa.UniqueConstraint("activity", "category"),
    )
    op.get_bind().execute(
        sa.text(
            "INSERT INTO ridedb.activities (activity, category, fixed_time, fixed_place)"
            " VALUES (:activity, :category, :time, :place)"
        ),
        [
            {"activity": activity, "category": category, "time": time, "place": place}
            for activity, (time, place, categories) in BUILT_IN_ACTIVITIES.items()
            for category in categories.split()
        ],
    )
