"""Every limit of `match groups`, checked on the stored plan. sql/groups/4_verify.sql has most."""

from collections.abc import Iterator

import numpy as np
from psycopg.types.json import Jsonb

from ridedb.db.queries import columns, stage_columns
from ridedb.db.routing import route_costs
from ridedb.matchers.groups.parameters import Parameters
from ridedb.results.checked_speeds import RecordedSpeeds
from ridedb.results.job import Job
from ridedb.results.runs import Run
from ridedb.results.verify import (
    Violation,
    coverage_violations,
    figure_violations,
    share_violations,
    stored_matches,
)

_SAMPLED = """
    SELECT trip FROM ridedb_internal.trips WHERE set_id = %s
    ORDER BY ridedb_internal.draw(%s, 'sample:' || trip) LIMIT %s
"""
_WITH_ARRIVALS = """
    SELECT trip, origin_node, coalesce(destination_node, solo_to_node) AS end_node,
        date_part('epoch', coalesce(arrive_by_at, trips.arrive_at)) AS arrive_s
    FROM ridedb_internal.trips JOIN ridedb.matches USING (trip)
    WHERE set_id = %s AND run_id = %s AND coalesce(trips.arrive_at, arrive_by_at) IS NOT NULL
        AND coalesce(destination_node, solo_to_node) IS NOT NULL
"""
# Each trip's speed and those of its rides, and its party's earliest wish or else departure.
_SETTING_OUT = """
    SELECT trip, speed_share || ARRAY(
            SELECT rides.speed_share FROM ridedb.legs JOIN ridedb.rides ON rides.id = legs.ride_id
            WHERE (legs.run_id, legs.trip) = (asked.run_id, asked.trip)),
        coalesce(min(wished_s) OVER party, date_part('epoch', min(depart_at) OVER party))
    FROM pg_temp.asked WHERE ride_id IS NOT NULL
    WINDOW party AS (PARTITION BY ride_id)
"""


def checks(job: Job, run: Run, parameters: Parameters) -> Iterator[Violation]:
    connection, set_id = job.connection, job.use_set("trips").id
    matches = stored_matches(job, run)
    sampled = connection.execute(_SAMPLED, [set_id, parameters.seed, parameters.sample])
    yield from coverage_violations((trip for (trip,) in sampled), matches)

    timed = columns(connection, _WITH_ARRIVALS, [set_id, run.id])
    drives = route_costs(job.workers, "shortest", timed["origin_node"], timed["end_node"])
    own = {"trip": timed["trip"], "seconds": drives.seconds, "hourly_s": drives.seconds * np.nan}
    if speeds := RecordedSpeeds.of(run):
        for at, (arrive_s, seconds) in enumerate(
            zip(timed["arrive_s"], drives.seconds, strict=True)
        ):
            own["hourly_s"][at] = speeds.driving_s(arrive_s, seconds, backwards=True)
    stage_columns(connection, "own_drives", own)
    found = connection.execute(
        "SELECT * FROM ridedb_internal.group_violations(%s, %s, %s) ORDER BY subject, rule",
        [run.id, set_id, Jsonb(parameters.values)],
    )
    yield from (Violation(*row) for row in found)
    if speeds:
        for trip, shares, sets_out_s in connection.execute(_SETTING_OUT):
            for share in set(shares):
                yield from share_violations(f"trip {trip}", share, speeds.share_at(sets_out_s))

    last_rides = [match.ride_id for match in matches.values()]
    solo_km, driven_km = run.summary["solo_km"], run.summary["driven_km"]
    yield from figure_violations(run, "parties", len(set(last_rides) - {None}))
    yield from figure_violations(run, "without_place", last_rides.count(None))
    yield from figure_violations(run, "efficiency", solo_km / driven_km if driven_km else 1.0)
