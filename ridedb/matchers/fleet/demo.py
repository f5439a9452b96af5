"""A morning's trips, and a few vans."""

from ridedb.generate.options import GenerateTripsOptions
from ridedb.generate.trips import generate_trips
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    name = f"{SET_PREFIX}requests"
    generate_trips(scene.database, GenerateTripsOptions(name=name, trips=150, date=scene.day))
    return [Showing("Commuters in a fleet of 15 vans", name, {"vehicles": 15, "time_limit": "2s"})]
