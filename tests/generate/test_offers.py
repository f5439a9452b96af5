"""Made-up places, offers and requests."""

from tests.support.town import DAY

STREETS = """
    A---B---C---D---E
    |   |   |   |   |
    F---G---H---I---J
"""


def test_places_then_offers_and_requests_that_match(town):
    town.draw(STREETS)
    assert "generate places" in town.error("generate offers --requests 5")
    assert "none are loaded" in town.error("generate places --like-loaded")
    assert town.run("generate places --places 30")["categories"] > 2
    assert "--replace" in town.error("generate places")
    town.run("generate places --places 12 --category Gym --replace")
    line = f"generate offers --people 40 --requests 50 --length 1km --date {DAY} --days 2 --replace"
    offers = "SELECT offer, days, depart_time, seats, distance_m FROM ridedb.offers ORDER BY id"

    made = town.run(line)
    first = town.sql(offers)
    summary = town.run("match offers offers-requests --offers offers")

    assert town.sql("SELECT category, count(*) FROM ridedb.places GROUP BY 1") == [
        {"category": "gym", "count": 12}
    ]
    assert (made["offers"], summary["trips"], first[0]["days"]) == (80, 50, [1, 2, 3, 4, 5])
    assert summary["matched_requests"] > 5
    assert len(town.sql("SELECT DISTINCT depart_at::date FROM ridedb_internal.trips")) <= 3
    town.run(line)
    assert town.sql(offers) == first
    town.run(f"{line} --seed 1")
    assert town.sql(offers) != first


def test_copies_lie_where_their_models_do(town):
    town.draw(STREETS)
    town.load("places", "places", [{"category": "bar", **town.at("H")}])
    ends = town.at("A", "origin_") | town.at("J", "destination_")
    town.load("offers", "sample", [{"depart": "8:00", "days": "Mon", **ends}])

    town.run("generate places --places 5 --like-loaded --scatter 0m")
    made = town.run("generate offers --from sample --scatter 0m --people 3 --offers 20 --seats 2")

    assert len(town.sql("SELECT DISTINCT category, node FROM ridedb_internal.places")) == 1
    assert (made["offers"], made["routes"]) == (20, 2)
    kinds = "SELECT DISTINCT seats, cardinality(days) AS days FROM ridedb.offers WHERE offer ~ %s"
    assert town.sql(kinds, "^o") == [{"seats": 2, "days": 1}]
    town.error("generate offers --people 1 --offers 15", 2)
