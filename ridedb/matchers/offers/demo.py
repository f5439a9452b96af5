"""The same requests twice: for their own places, and for any that will do, with real seats."""

from ridedb.generate.offers import generate_offers
from ridedb.generate.options import GenerateOffersOptions
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    name = f"{SET_PREFIX}commutes"
    options = GenerateOffersOptions(
        name=name, people=150, requests=200, length="3km", date=scene.day, days=1
    )
    requests = str(generate_offers(scene.database, options).facts["requests_set"])
    seated = {"offers": name, "allocate": True}
    return [
        Showing("Seats on commutes, to one place", requests, {**seated, "alternatives": "none"}),
        Showing("Seats on commutes, to any like it", requests, seated),
    ]
