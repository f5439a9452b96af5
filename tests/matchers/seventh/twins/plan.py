from ridedb.db.queries import rows
from ridedb.results.plan import CarLeg, Ends, Outcome, Plan, Reason, Ride, Stop


def plan(job, parameters):
    trips = rows(
        job.connection, "SELECT * FROM ridedb_internal.twin_trips(%s)", [job.use_set("trips").id]
    )
    rides, outcomes = [], []
    while trips:
        first = trips[0]
        ends = Ends(first.source, first.target)
        aboard = [
            each
            for each in trips[:2]
            if (each.source, each.target) == ends
            and each.depart_s - first.depart_s <= parameters.max_wait_s
        ]
        del trips[: len(aboard)]
        leave_s = aboard[-1].depart_s
        arrive_s = leave_s + first.drive_s
        outcomes += [
            Outcome(
                trip=each.trip,
                person=each.trip,
                ends=ends,
                original_ends=ends,
                legs=[CarLeg(len(rides), 0, 1)],
                reason=None if len(aboard) == 2 else Reason.NO_PARTNER,
                delay_s=leave_s - each.depart_s,
            )
            for each in aboard
        ]
        rides.append(Ride([Stop(ends[0], leave_s, leave_s), Stop(ends[1], arrive_s, arrive_s)]))
    return Plan(rides=rides, outcomes=outcomes, optimal=False, gap=None)
