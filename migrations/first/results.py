"""Runs and their plans. Nothing here refers to streets, places or sets, which may be replaced."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY

from ridedb.migrations.columns import (
    BIGINT,
    FLAG,
    FLOAT,
    INT,
    INTERNAL,
    INTS,
    JSON,
    PUBLIC,
    TEXT,
    TIME,
    index,
    key,
    maybe,
    needed,
    owner,
    shape,
    table,
)


def create() -> None:
    _runs()
    _rides()
    _matches()
    _legs()
    _street_load()
    _sweeps()
    table(
        INTERNAL,
        "run_details",
        "What only one matcher has to tell. Its views give the facts their names and types.",
        key(kind=BIGINT),
        _run_id(),
        needed("kind", TEXT),
        maybe("trip", TEXT),
        needed("facts", JSON, default="'{}'"),
        maybe("geom", shape("GEOMETRY")),
    )
    index(INTERNAL, "run_details", "run_id", "kind", "trip")


def _run_id() -> sa.Column[Any]:
    return owner("run_id", "ridedb.runs", "The run that it belongs to.")


def _runs() -> None:
    table(
        PUBLIC,
        "runs",
        "One run of a matcher. Deleting it deletes its plan.",
        key("Unique number of the run."),
        needed("matcher", TEXT, "The matcher that made it."),
        maybe("set_name", TEXT, "The set of demand that it matched."),
        needed("parameters", JSON, "Every option, as it would be typed."),
        needed("summary", JSON, "What `ridedb match --json` printed."),
        needed("timings", JSON, "Seconds spent in each phase; their names may change."),
        needed(
            "inputs", JSON, "Internal: the versions of the streets, places and sets that it used."
        ),
        needed("timezone", TEXT, "The region's time zone."),
        needed("metric", TEXT, "How cars were routed: 'drive' (fastest) or 'shortest'."),
        needed("created_at", TIME, "When it was made.", default="now()"),
    )


def _rides() -> None:
    table(
        PUBLIC,
        "rides",
        "One vehicle's journey, shared or not.",
        key("Unique number of the ride."),
        _run_id(),
        needed("depart_at", TIME, "When it leaves its first stop."),
        needed("arrive_at", TIME, "When it reaches its last stop."),
        needed("distance_m", FLOAT, "Metres driven."),
        needed("duration_s", FLOAT, "Seconds of driving, without any waiting at stops."),
        needed("riders", INT, "People who use it for some of the way."),
        needed("trips", INT, "Trips that use it for some of the way."),
        needed("speed_share", FLOAT, "Its speed as a share of free flow: 1 without congestion."),
        maybe("offer", TEXT, "The offer whose route it is. Such a ride is driven anyway."),
        needed("geom", shape("LINESTRING"), "Its way along the streets."),
    )
    index(PUBLIC, "rides", "run_id")
    table(
        INTERNAL,
        "ride_stops",
        "Where a ride stops, and the edges by which it got there.",
        key(kind=BIGINT),
        _run_id(),
        needed("ride_id", INT),
        needed("seq", INT, "From 1."),
        needed("node", INT),
        needed("arrive_at", TIME),
        needed("depart_at", TIME),
        needed("path", INTS, "Negative where an edge is driven from its target."),
        needed("geom", shape("POINT")),
    )
    index(INTERNAL, "ride_stops", "run_id")
    index(INTERNAL, "ride_stops", "ride_id", "seq")


def _matches() -> None:
    table(
        PUBLIC,
        "matches",
        "The outcome of one input trip.",
        key("Unique number of the row.", BIGINT),
        _run_id(),
        needed("trip", TEXT, "The trip's id, as it was given."),
        maybe("person", TEXT, "Whose trip it is."),
        needed("party", INT, "People who travel on it."),
        maybe("activity", TEXT, "What it leads to."),
        maybe("ride_id", INT, "The last ride that it uses; null if it has none."),
        needed("shared", FLAG, "It shares a vehicle for some of the way."),
        maybe("reason", TEXT, "Why it does not share; null if it does."),
        maybe("place", TEXT, "The id of the place where it ends, if that is a known place."),
        needed("moved", FLAG, "It ends at another place than its original one."),
        maybe("depart_at", TIME, "When it sets out, or wished to if it has no journey."),
        maybe("arrive_at", TIME, "When it reaches its destination."),
        needed("walk_m", FLOAT, "Metres walked."),
        needed("delay_s", FLOAT, "Seconds lost by sharing, as the matcher's page defines them."),
        needed("solo_m", FLOAT, "Metres of the original trip, driven alone."),
        needed("solo_s", FLOAT, "Seconds of the original trip, driven alone."),
        needed("direct_m", FLOAT, "Metres of driving alone between the places chosen."),
        needed("speed_share", FLOAT, "The share of free-flow speed behind solo_s."),
        maybe("cost_share", FLOAT, "Its share of its ride, 0 to 1, in proportion to solo_m."),
        needed("from_node", INT, "Internal: the street node where it starts."),
        maybe("to_node", INT, "Internal: the street node where it ends."),
        needed("solo_from_node", INT, "Internal: the street node where the original trip starts."),
        maybe("solo_to_node", INT, "Internal: the street node where the original trip ends."),
        needed("geom", shape("LINESTRING"), "A straight line from from_node to to_node."),
        sa.UniqueConstraint("run_id", "trip"),
    )
    index(PUBLIC, "matches", "ride_id")


def _legs() -> None:
    table(
        PUBLIC,
        "legs",
        "One piece of a traveller's journey.",
        key("Unique number of the leg.", BIGINT),
        _run_id(),
        needed("trip", TEXT, "The trip that it is part of."),
        needed("seq", INT, "Its place in the journey, from 1."),
        needed("mode", TEXT, "walk, drive (at the wheel), ride (as a passenger) or transit."),
        maybe("ride_id", INT, "The ride, for drive and ride."),
        maybe("from_stop", INT, "Internal: the ride's stop where it begins, from 1."),
        maybe("to_stop", INT, "Internal: the ride's stop where it ends."),
        maybe("from_node", INT, "Internal: the street node where it begins, if it does at one."),
        maybe("to_node", INT, "Internal: the street node where it ends, if it does at one."),
        needed("depart_at", TIME, "When it begins."),
        needed("arrive_at", TIME, "When it ends."),
        needed("distance_m", FLOAT, "Its length in metres."),
        maybe("label", TEXT, "The line and stops of a transit leg, or where another leads."),
        needed("geom", shape("LINESTRING"), "Its way."),
        sa.UniqueConstraint("run_id", "trip", "seq"),
        sa.CheckConstraint("mode IN ('walk', 'drive', 'ride', 'transit')"),
    )
    index(PUBLIC, "legs", "ride_id")


def _street_load() -> None:
    table(
        PUBLIC,
        "street_load",
        "Cars on each street edge that a run touches, both directions together.",
        key("Unique number of the row.", BIGINT),
        _run_id(),
        maybe("name", TEXT, "The street's name."),
        needed("cars_before", INT, "Cars if every original trip drives alone."),
        needed("cars_after", INT, "Cars under the plan."),
        needed("length_m", FLOAT, "The edge's length in metres."),
        needed("geom", shape("LINESTRING"), "The edge."),
    )
    index(PUBLIC, "street_load", "run_id")


def _sweeps() -> None:
    table(
        PUBLIC,
        "sweeps",
        "One comparison of runs, made by `ridedb sweep`.",
        key("Unique number of the sweep."),
        needed("matcher", TEXT, "The matcher that made its runs."),
        maybe("set_name", TEXT, "The set of demand that they matched."),
        needed("varied", ARRAY(TEXT), "The options that it varied. Tests are along the first."),
        needed("figure", TEXT, "The key of runs.summary that it compared, which names the unit."),
        needed("samples", INT, "Runs for each setting."),
        needed("created_at", TIME, "When it was made.", default="now()"),
    )
    table(
        PUBLIC,
        "sweep_results",
        "One setting of a sweep: a value for each varied option. Figures are in the sweep's unit.",
        key("Unique number of the row, in the order of the values."),
        owner("sweep_id", "ridedb.sweeps", "The sweep that it belongs to."),
        needed("setting", JSON, "The value of each varied option, as it would be typed."),
        needed("runs", INTS, "The ids of its runs, by sample. Some may have been deleted since."),
        needed("figures", ARRAY(FLOAT), "The figure of each of those runs."),
        needed("proven", INT, "How many of those runs are proven optimal."),
        maybe("mean", FLOAT, "The mean of the figures."),
        maybe("deviation", FLOAT, "Their sample standard deviation; null for one sample."),
        maybe("difference", FLOAT, "The mean gain over the first varied option's first value."),
        maybe("t", FLOAT, "The paired t statistic of that gain; null if the gain never varies."),
        maybe("p", FLOAT, "Its two-sided p-value."),
        maybe("ratio_to_optimum", FLOAT, "Where methods are varied: the mean ratio to the best."),
    )
    index(PUBLIC, "sweep_results", "sweep_id")
