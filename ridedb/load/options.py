"""The options of the loaders. A loader's own class inherits those that apply to its file."""

import codecs

from ridedb.options import quantities
from ridedb.options.declarations import (
    Options,
    any_text,
    option,
    optional,
    repeated,
    switch,
    written_as,
)


@written_as("FIELD=COLUMN")
def _column(text: str) -> tuple[str, str]:
    field, sign, header = text.partition("=")
    if not sign or not field.strip():
        raise ValueError(f"'{text}' is not understood. Write it like depart=Start.")
    return field.strip().lower(), header.strip()


@written_as("ENCODING")
def _encoding(text: str) -> str:
    try:
        b"text".decode(text.strip(), "ignore")
    except (LookupError, ValueError):
        raise ValueError(f"'{text}' is not an encoding. Write it like cp1250.") from None
    return codecs.lookup(text.strip()).name


@written_as("NAME")
def set_name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("a name needs a letter or digit, and no control characters.")
    return text.strip()


class ReadOptions(Options):
    """For any table."""

    column = repeated(
        _column,
        "Which column holds what: depart=Start, party=#3 (the third), party= (none).",
    )
    strict = switch("Refuse the file if a row cannot be used.")
    sheet = optional(
        any_text("NAME"), "The sheet, layer or zipped file to read, where there are several."
    )
    encoding = optional(_encoding, "The text's encoding, if not Unicode or Windows-1252.")
    decimal = optional(
        quantities.choice("point", "comma"), "The decimal sign, where 1,234 could be either."
    )


class CoordinateOptions(ReadOptions):
    """For a table with coordinates or shapes."""

    crs = optional(
        any_text("CRS"), "The coordinates' system if not longitude and latitude, like EPSG:27700."
    )


class SnapOptions(CoordinateOptions):
    """For a table of points that stand at stop nodes."""

    max_snap_m = option(
        "500m", quantities.distance_m, "Set aside points further than this from a stop node."
    )


class TimeOptions(Options):
    """For a table with times."""

    date = optional(quantities.day, "The day of times that have no date. Default: today.")
    timezone = optional(quantities.timezone, "The zone of local times. Default: the region's.")
    ignore_offsets = switch("Read times as local although they carry an offset or Z.")
    date_order = optional(quantities.choice("dmy", "mdy", "ymd"), "How to read 03/04/2026.")
    repeated_hour = optional(
        quantities.choice("first", "second"),
        "Which is meant by a time that occurs twice as the clocks go back.",
    )
    time_unit = optional(
        quantities.choice("seconds", "minutes", "hours", "hhmm", "excel", "unix"),
        "What a time that is a bare number means: seconds, minutes or hours after midnight,"
        " hhmm, excel or unix.",
    )


class SetOptions(Options):
    """For whatever makes a named set of demand."""

    name = optional(set_name, "The set's name. Default: the table's, or the file's less endings.")
    replace = switch("Overwrite a set of that name.")


class DemandOptions(SetOptions, TimeOptions, SnapOptions):
    """For a file of trips, offers, vehicles or days."""

    seed = option("0", quantities.count(0), "Seeds the points that are drawn in zones.")


class CommuteOptions(SetOptions, SnapOptions):
    work = optional(quantities.point, "The workplace of those whose row names none.")
    week = optional(quantities.day, "Any day of the week, Monday to Sunday. Default: this week.")
    time_unit = optional(
        quantities.choice("seconds", "minutes", "hours", "hhmm", "excel"),
        "What a time that is a bare number means. Whole numbers up to 24 are hours.",
    )
    seed = option("0", quantities.count(0), "Seeds the points that are drawn in zones.")


class CheckinOptions(SetOptions, TimeOptions, SnapOptions):
    name = optional(
        set_name, "The sets are NAME-offers and NAME-requests. Default: the file's name."
    )


class ScheduleOptions(DemandOptions):
    add_places = switch("Add the set's destinations as places, for activities that have none.")


class SourceOptions(ReadOptions):
    """For reference data, which replaces what came from a source of the same name."""

    name = optional(set_name, "The source's name. Default: the file's or the table's.")


class ZoneOptions(SourceOptions, CoordinateOptions):
    pass


class PlaceOptions(SourceOptions, SnapOptions):
    category = optional(any_text("CATEGORY"), "The category of the places whose row names none.")


class GtfsOptions(ReadOptions):
    name = optional(set_name, "The feed's name. Default: the file's name without its endings.")
    replace = switch("Overwrite another feed of that name.")
    date = optional(quantities.day, "Also count the trips that run on this day.")


class SpeedOptions(ReadOptions):
    from_ = optional(any_text("SET"), "In place of a file, measure them from this set of trips.")
