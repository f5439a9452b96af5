"""A caller's values, as parameters of a query."""

from collections.abc import Mapping, Sequence

import shapely

from ridedb.messages.errors import UsageError


def sql_parameters(given: object) -> list[object] | dict[str, object] | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        return {name: _for_sql(each) for name, each in given.items()}
    if isinstance(given, Sequence) and not isinstance(given, str | bytes):
        return [_for_sql(each) for each in given]
    raise UsageError(
        "The parameters of a query are a list or a dict.", "Write one value like [value]."
    )


def _for_sql(value: object) -> object:
    if not isinstance(value, shapely.Geometry):
        return value
    located = value if shapely.get_srid(value) else shapely.set_srid(value, 4326)
    return shapely.to_wkb(located, hex=True, include_srid=True)
