"""Shorthand for a carpool service on the main street, in the set 'offers'."""

import time

from tests.support.town import DAY

_WAITING = """
    SELECT FROM pg_stat_activity WHERE (datname, wait_event_type) = (current_database(), 'Lock')
"""


def until_blocked(town, future):
    """Returns once the future waits for a lock, which it must."""
    while not town.sql(_WAITING):
        assert not future.done(), future.result()
        time.sleep(0.01)


class Service:
    """A way like 'BD' is from one node to another. Times are by the town's clocks."""

    def __init__(self, town, connection):
        self.town, self.connection = town, connection
        connection.execute("SET TimeZone = 'Europe/Berlin'")

    def point(self, node):
        return f"ST_Point({self.town.point(node)})"

    def run(self, statement, *arguments):
        return self.connection.execute(statement, arguments or None)

    def offer(self, name="o", way="AF", seats=1, days="{2}", at="08:00", person="dora"):
        self.run(
            "INSERT INTO ridedb.offers (set_name, offer, person, seats, days, depart_time, origin,"
            f" destination) VALUES ('offers', %s, %s, %s, %s, %s, {self.point(way[0])},"
            f" {self.point(way[1])})",
            *(name, person, seats, days, at),
        )

    def question(self, way, at=f"{DAY} 08:00", more=""):
        return (
            f"ridedb.find_offers('offers', {self.point(way[0])}, {f'{at!r}' if at else 'NULL'},"
            f" destination => {self.point(way[1])}, max_walk_m => 50, min_ride_m => 0"
            f" {more and ','} {more})"
        )

    def find(self, way, at=f"{DAY} 08:00", more=""):
        """Each option, as its offer and the minute of its pick-up."""
        shown = "offer || to_char(pickup_at, ' MM-DD HH24:MI')"
        return [each for (each,) in self.run(f"SELECT {shown} FROM {self.question(way, at, more)}")]

    def take(self, person, way, at=f"{DAY} 08:00", more=""):
        """Book the best option, which there must be."""
        ((booking,),) = self.run(
            "SELECT ridedb.book('offers', offer, pickup_at, pickup, dropoff, %s)"
            f" FROM {self.question(way, at, more)} WHERE rank = 1",
            person,
        )
        return booking

    def book(self, person, way, party=1, offer="o", leaves=f"{DAY} 08:00"):
        """Book without asking first, on a car that leaves A at that time."""
        ((booking,),) = self.run(
            "SELECT ridedb.book('offers', %s, %s::timestamptz + make_interval(secs => %s),"
            f" {self.point(way[0])}, {self.point(way[1])}, %s, %s)",
            *(offer, leaves, 40 * "ABCDEF".find(way[0]), person, party),
        )
        return booking

    def cancel(self, booking):
        return self.run("SELECT ridedb.cancel(%s)", booking).fetchone()[0]

    def skip(self, day, more=""):
        return self.run(f"SELECT ridedb.skip_offer('offers', 'o', %s {more})", day).fetchone()[0]

    def states(self):
        """Each person's last booking: why it was withdrawn, or else its status."""
        query = "SELECT person, coalesce(reason, status) FROM ridedb.bookings ORDER BY id"
        return dict(self.run(query).fetchall())
