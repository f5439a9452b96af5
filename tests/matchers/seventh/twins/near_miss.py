from ridedb.results.near_miss import Blocked, Limit, Partner
from ridedb.results.verify import stored_matches


def near_miss(job, run, parameters, question):
    own = question.match
    wait_s, twin = min(
        (abs(other.depart_s - own.depart_s), other.trip)
        for other in stored_matches(job, run).values()
        if other.trip != own.trip
    )
    return Blocked(Partner(twin), [Limit("max_wait", "s", parameters.max_wait_s, wait_s)])
