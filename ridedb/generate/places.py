"""Made-up places on the loaded streets, clustered as real ones are."""

import numpy as np
from scipy.spatial import KDTree

from ridedb.db.database import Database
from ridedb.db.queries import Connection, columns
from ridedb.db.region import require_region
from ridedb.formats.arrays import Columns
from ridedb.generate.options import GeneratePlacesOptions
from ridedb.generate.sets import GeneratedSet
from ridedb.generate.sites import Sites, planar, take
from ridedb.load.places import store_places
from ridedb.load.reference import remove_source
from ridedb.messages.errors import RidedbError

_SOURCE = "generated"
_CATEGORY_ODDS = {
    **{"restaurant": 8, "cafe": 5, "bar": 4, "convenience": 4, "fast_food": 4, "clothes": 3},
    **{"supermarket": 2, "pharmacy": 2, "bank": 2, "gym": 2, "park": 2, "fuel": 1},
}
_PLACES_PER_CENTRE = 40
_LIKES_PER_VISIT = 0.2


def generate_places(
    database: Database, options: GeneratePlacesOptions | None = None
) -> GeneratedSet:
    """Add places at stop nodes, around centres of all sizes or around the loaded places."""
    options = options or GeneratePlacesOptions()
    random = np.random.default_rng(options.seed)
    count = options.places
    with database.changing() as connection:
        require_region(connection)
        if remove_source(connection, "places", _SOURCE) and not options.replace:
            raise RidedbError("There are generated places already.", "Add --replace for new ones.")
        sites = Sites(connection, random)
        if options.like_loaded:
            models = _loaded(connection)
            models = take(models, random.integers(len(models["x"]), size=count))
        else:
            models = _centres(sites, count, random)
        if options.category:
            models["category"] = random.choice(np.array(options.category, object), count)
        visits = np.floor(random.lognormal(2, 1.2, count)) + 1
        places = {
            **sites.scatter(planar(models), options.scatter_m),
            "place": np.array([f"{_SOURCE}-{number + 1}" for number in range(count)], object),
            "category": models["category"],
            "name": np.full(count, None),
            "visits": visits,
            "likes": random.binomial(visits.astype(np.int64), _LIKES_PER_VISIT).astype(np.float64),
        }
        store_places(connection, _SOURCE, places)
    facts: dict[str, object] = {"places": count, "categories": len(set(places["category"]))}
    return GeneratedSet("places", _SOURCE, facts)


def _loaded(connection: Connection) -> Columns:
    query = "SELECT ST_X(xy) AS x, ST_Y(xy) AS y, category FROM ridedb_internal.places ORDER BY id"
    places = columns(connection, query)
    if not len(places["x"]):
        raise RidedbError(
            "--like-loaded needs places to copy, and none are loaded.",
            "Run `ridedb load places FILE` first, or leave it out.",
        )
    return places


def _centres(sites: Sites, count: int, random: np.random.Generator) -> Columns:
    """A centre for each place. The nearer a centre is to the others, the more places it has."""
    centres = planar(sites.homes(max(3, count // _PLACES_PER_CENTRE)))
    rank = np.argsort(np.argsort(np.asarray(KDTree(centres).query(centres, [3])[0]).ravel()))
    odds = 1 / np.sqrt(rank + 1)
    x, y = centres[random.choice(len(centres), count, p=odds / odds.sum())].T
    shares = np.array([*_CATEGORY_ODDS.values()]) / sum(_CATEGORY_ODDS.values())
    category = random.choice(np.array([*_CATEGORY_ODDS], object), count, p=shares)
    return {"x": x, "y": y, "category": category}
