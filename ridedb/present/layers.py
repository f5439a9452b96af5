"""A run's layers, as the catalogue lists them: the relations of schema ridedb with a run_id."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from psycopg import sql

from ridedb.db.queries import Connection, rows, value
from ridedb.db.region import require_region
from ridedb.messages.errors import UsageError, nearest_names
from ridedb.results.runs import Run

OSM_CREDIT = "© OpenStreetMap contributors"
# How the comment starts on a column of schema ridedb that is only there for `verify` and `explain`.
INTERNAL = "Internal:"

# Scripts may count on these, so they are there even when a run leaves them empty.
_ALWAYS = ("rides", "matches", "legs")
_LEAST_MARGIN_DEGREES = 0.002
_FAR_SHARE = 0.015  # of the trips, on each side of the map

_RELATIONS = """
    SELECT relname AS name, coalesce(obj_description(pg_class.oid, 'pg_class'), '') AS about,
        json_agg(json_build_array(
            attname, typname, coalesce(col_description(attrelid, attnum), ''),
            CASE WHEN typname = 'geometry' AND postgis_typmod_srid(atttypmod) = 4326
                THEN substring(
                    postgis_typmod_type(atttypmod) FROM '^(?:Multi)?(?:Point|LineString|Polygon)$')
            END) ORDER BY attnum) AS columns
    FROM pg_class
    JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
    JOIN pg_type ON pg_type.oid = atttypid
    WHERE relnamespace = 'ridedb'::regnamespace AND relkind IN ('r', 'p', 'v', 'm')
        AND relispopulated AND has_table_privilege(pg_class.oid, 'SELECT')
    GROUP BY pg_class.oid
    HAVING bool_or(attname = 'id' AND typname IN ('int4', 'int8'))
    ORDER BY relname
"""


class Column(NamedTuple):
    name: str
    kind: str  # PostgreSQL's short name of its type
    about: str
    shape: str | None  # Point, MultiPolygon and so on, for a typed geometry in EPSG:4326


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def area(self) -> float:
        return (self.east - self.west) * (self.north - self.south)

    def widened(self, share: float) -> "Box":
        lon = max((self.east - self.west) * share, _LEAST_MARGIN_DEGREES)
        lat = max((self.north - self.south) * share, _LEAST_MARGIN_DEGREES)
        return Box(self.west - lon, self.south - lat, self.east + lon, self.north + lat)


@dataclass(frozen=True)
class Layer:
    name: str
    about: str
    fields: tuple[Column, ...]  # all but the geometry
    geometry: Column | None
    where: str  # picks the rows of the run
    count: int = 0
    origin: str = ""  # SQL for its rows, if they are not those of the relation of its name

    @property
    def source(self) -> str:
        """The layer's rows, for a FROM clause. Its name there is `layer`."""
        origin = self.origin or f"ridedb.{quoted(self.name)}"
        return f"(SELECT * FROM {origin} WHERE {self.where}) AS layer"

    @property
    def form(self) -> str | None:
        """Point, LineString or Polygon, whether one or many; None for a plain table."""
        return self.geometry and str(self.geometry.shape).removeprefix("Multi")

    def has(self, field: str) -> bool:
        return any(each.name == field for each in self.fields)


def quoted(name: str) -> str:
    return sql.Identifier(name).as_string()


def run_layers(connection: Connection, run: Run, wanted: tuple[str, ...] = ()) -> list[Layer]:
    """The wanted layers, or else all in which the run has rows."""
    known = {
        name: replace(layer, where=f"{'id' if name == 'runs' else 'run_id'} = {run.id}")
        for name, layer in _relations(connection).items()
        if name == "runs" or any(f.name == "run_id" and "int" in f.kind for f in layer.fields)
    }
    for name in wanted:
        if name not in known:
            nearest = nearest_names(name, known, len(known))
            raise UsageError(f"There is no layer '{name}'.", f"The layers are {nearest}.")
    names = dict.fromkeys(wanted or (*_ALWAYS, *known))
    layers = [_counted(connection, known[name]) for name in names]
    return [layer for layer in layers if wanted or layer.count or layer.name in _ALWAYS]


def street_layer(connection: Connection, box: Box | None = None) -> Layer:
    """Today's streets, as a backdrop: all of them, or those well around a box."""
    streets = _relations(connection)["streets"]
    near = "geom && ST_MakeEnvelope({}, {}, {}, {}, 4326)".format(*box.widened(0.5)) if box else ""
    fields = tuple(each for each in streets.fields if each.name in ("id", "name", "highway", "car"))
    return _counted(connection, replace(streets, fields=fields, where=near or "true"))


def extent(connection: Connection, layers: list[Layer]) -> Box:
    """Around the layers' points and lines. Areas are left out: they can dwarf the region."""
    boxes = " UNION ALL ".join(
        f"SELECT ST_Extent({quoted(layer.geometry.name)}) AS box FROM {layer.source}"
        for layer in layers
        if layer.geometry and layer.form != "Polygon"
    )
    ((*sides,),) = connection.execute(
        "SELECT min(ST_XMin(box)), min(ST_YMin(box)), max(ST_XMax(box)), max(ST_YMax(box))"
        f" FROM ({boxes}) AS boxes"
    )
    return Box(*(require_region(connection).bounds if sides[0] is None else sides)).widened(0.03)


def main_part(connection: Connection, run: Run, whole: Box) -> Box:
    """The whole, unless a few far trips make it much wider: then around all the others."""
    ((*sides,),) = connection.execute(
        "SELECT percentile_disc(%(share)s) WITHIN GROUP (ORDER BY ST_XMin(geom)),"
        " percentile_disc(%(share)s) WITHIN GROUP (ORDER BY ST_YMin(geom)),"
        " percentile_disc(%(share)s) WITHIN GROUP (ORDER BY ST_XMax(geom) DESC),"
        " percentile_disc(%(share)s) WITHIN GROUP (ORDER BY ST_YMax(geom) DESC)"
        " FROM ridedb.matches WHERE run_id = %(run)s",
        {"share": _FAR_SHARE, "run": run.id},
    )
    if run.summary["trips"] * _FAR_SHARE <= 1 or sides[0] is None:
        return whole
    main = Box(*sides).widened(0.08)
    return main if main.area < whole.area / 3 else whole


def credit(connection: Connection, run: Run) -> str:
    """Whom to credit for the streets that the run used, or that are drawn under it."""
    return OSM_CREDIT if run.inputs.get("from_osm") or require_region(connection).from_osm else ""


def _relations(connection: Connection) -> dict[str, Layer]:
    layers = {}
    for name, about, listed in rows(connection, _RELATIONS):
        columns = [Column(*each) for each in listed]
        geometry = next((each for each in columns if each.shape), None)
        fields = tuple(e for e in columns if e is not geometry and not e.about.startswith(INTERNAL))
        layers[name] = Layer(name, about, fields, geometry, "true")
    return layers


def _counted(connection: Connection, layer: Layer) -> Layer:
    return replace(layer, count=value(connection, f"SELECT count(*) FROM {layer.source}"))
