"""What `load` and `generate` call for each kind, and the class of its options."""

from collections.abc import Callable
from typing import Any

from ridedb.generate.commutes import generate_commutes
from ridedb.generate.offers import generate_offers
from ridedb.generate.options import (
    GenerateCommutesOptions,
    GenerateOffersOptions,
    GeneratePlacesOptions,
    GenerateSchedulesOptions,
    GenerateTripsOptions,
)
from ridedb.generate.places import generate_places
from ridedb.generate.schedules import generate_schedules
from ridedb.generate.trips import generate_trips
from ridedb.load.activities import load_activities
from ridedb.load.checkins import load_checkins
from ridedb.load.commutes import load_commutes
from ridedb.load.gtfs.loader import load_gtfs
from ridedb.load.loaded import Loaded
from ridedb.load.network.loader import load_network
from ridedb.load.offers import load_offers
from ridedb.load.options import (
    CheckinOptions,
    CommuteOptions,
    DemandOptions,
    GtfsOptions,
    PlaceOptions,
    ReadOptions,
    ScheduleOptions,
    SourceOptions,
    SpeedOptions,
    ZoneOptions,
)
from ridedb.load.osm.loader import load_osm
from ridedb.load.places import load_places
from ridedb.load.schedules import load_schedules
from ridedb.load.speeds import load_speeds
from ridedb.load.streets.options import NetworkOptions, OsmOptions
from ridedb.load.survey import load_survey
from ridedb.load.tastes import load_preferences, load_similarities
from ridedb.load.trips import load_trips
from ridedb.load.vehicles import load_vehicles
from ridedb.load.zones import load_zones
from ridedb.options.declarations import Options

LOADERS: dict[str, tuple[Callable[..., Loaded], type[Options]]] = {
    "osm": (load_osm, OsmOptions),
    "network": (load_network, NetworkOptions),
    "places": (load_places, PlaceOptions),
    "activities": (load_activities, ReadOptions),
    "zones": (load_zones, ZoneOptions),
    "gtfs": (load_gtfs, GtfsOptions),
    "schedules": (load_schedules, ScheduleOptions),
    "survey": (load_survey, ScheduleOptions),
    "trips": (load_trips, DemandOptions),
    "offers": (load_offers, DemandOptions),
    "vehicles": (load_vehicles, DemandOptions),
    "commutes": (load_commutes, CommuteOptions),
    "checkins": (load_checkins, CheckinOptions),
    "preferences": (load_preferences, SourceOptions),
    "similarities": (load_similarities, SourceOptions),
    "speeds": (load_speeds, SpeedOptions),
}
GENERATORS: dict[str, tuple[Callable[..., Any], type[Options]]] = {
    "places": (generate_places, GeneratePlacesOptions),
    "offers": (generate_offers, GenerateOffersOptions),
    "schedules": (generate_schedules, GenerateSchedulesOptions),
    "trips": (generate_trips, GenerateTripsOptions),
    "commutes": (generate_commutes, GenerateCommutesOptions),
}
