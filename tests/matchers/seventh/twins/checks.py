from ridedb.results.verify import Violation, stored_matches


def checks(job, run, parameters):
    for trip, match in stored_matches(job, run).items():
        if match.delay_s > parameters.max_wait_s:
            yield Violation("max_wait", f"trip {trip}", "It waits too long.")
