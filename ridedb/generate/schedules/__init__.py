"""Made-up days on the loaded region, from nothing or from a sample."""

import numpy as np

from ridedb.db.database import Database
from ridedb.db.region import require_region, require_set
from ridedb.db.routing import route_costs
from ridedb.db.tasks import open_workers
from ridedb.formats.arrays import Columns, Floats
from ridedb.generate.options import GenerateSchedulesOptions
from ridedb.generate.schedules import copied, invented
from ridedb.generate.sets import MAX_SNAP_M, GeneratedSet, midnight_s
from ridedb.generate.sites import Sites
from ridedb.load.sets import create_set
from ridedb.load.stays import store_stays


def generate_schedules(
    database: Database, options: GenerateSchedulesOptions | None = None
) -> GeneratedSet:
    """Store a named set of days, each of which can be driven in its times."""
    options = options or GenerateSchedulesOptions()
    random = np.random.default_rng(options.seed)
    with database.changing() as connection:
        region = require_region(connection)
        sample = require_set(connection, options.from_, "schedules") if options.from_ else None
        set_id = create_set(
            connection, options.set_name, "schedules", "generated", MAX_SNAP_M, options.replace
        )
        sites = Sites(connection, random)
        if sample:
            stays = copied.copy_days(connection, sample, sites, options, random)
            stays |= copied.drivable_times(
                stays, _driving_s(database, stays), *copied.jitters(stays, options.jitter_s, random)
            )
        else:
            stays = invented.invent_days(options.people, sites, random)
            first_s = midnight_s(options.date, region.timezone)
            stays |= invented.times(stays, _driving_s(database, stays), first_s, random)
        facts = store_stays(connection, set_id, stays, options.add_places)
    return GeneratedSet("schedules", options.set_name, facts)


def _driving_s(database: Database, stays: Columns) -> Floats:
    """The time that it takes to reach each stay, rounded up to a second; 0 for a day's first."""
    seconds = np.zeros(len(stays["node"]))
    origins = np.roll(stays["node"], 1)
    if (moves := (stays["seq"] > 0) & (origins != stays["node"])).any():
        with open_workers(database) as workers:
            costs = route_costs(workers, "drive", origins[moves], stays["node"][moves])
        seconds[moves] = np.ceil(costs.seconds)
    return seconds
