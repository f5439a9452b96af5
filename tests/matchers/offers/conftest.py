"""One main street with side streets, and shorthand for what is offered and asked on it."""

import pytest

from tests.matchers.offers.service import Service
from tests.support.town import DAY

# From A, the nodes of the main street lie at 400 m steps, 40 s apart.
STREETS = """
    A---B---C---D---E---F
        |       |       |
        h       g       k
"""


class Seats:
    def __init__(self, town):
        self.town = town
        town.draw(STREETS)
        places = {"gym-g": ("gym", "g", 5), "gym-k": ("gym", "k", 9), "gym-C": ("gym", "C", 1)}
        places |= {"bar-E": ("bar", "E", 2)}
        rows = [
            {"id": name, "category": category, "visits": visits, "likes": 9 - visits, **town.at(at)}
            for name, (category, at, visits) in places.items()
        ]
        town.load("places", "places", rows)

    def offer(self, name, way="AF", depart=f"{DAY} 08:00", **more):
        ends = self.town.at(way[0], "origin_") | self.town.at(way[1], "destination_")
        return {"id": name, "depart": depart, **ends, **more}

    def request(self, name, at="h", depart=f"{DAY} 08:00", **more):
        return {"id": name, "depart": depart, **self.town.at(at, "origin_"), **more}

    def load(self, offers, requests):
        self.town.load("offers", "offers", offers, "--replace")
        self.town.load("trips", "requests", requests, "--replace")

    def match(self, options=""):
        """The summary of a run, which must verify."""
        summary = self.town.run(f"match offers requests --offers offers {options}")
        assert self.town.run("verify")["details"] == []
        return summary

    def suggested(self, options=""):
        """Each trip's suggestions in order, as 'offer>place'."""
        run = self.match(options)["run"]
        query = (
            "SELECT trip, array_agg(offer || '>' || coalesce(place, '') ORDER BY rank) AS listed"
            " FROM ridedb.suggestions WHERE run_id = %s GROUP BY trip"
        )
        return {row["trip"]: row["listed"] for row in self.town.sql(query, run)}


@pytest.fixture
def seats(town):
    return Seats(town)


@pytest.fixture
def service(seats):
    with seats.town.database.connect() as connection:
        yield Service(seats.town, connection)
