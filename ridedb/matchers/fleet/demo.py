"""A morning's trips, and a few vans."""

from ridedb.generate.options import GenerateTripsOptions
from ridedb.generate.trips import generate_trips
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    name = f"{SET_PREFIX}requests"
    generate_trips(scene.database, GenerateTripsOptions(name=name, trips=60, date=scene.day))
    return [Showing("Six vans on demand", name, {"vehicles": 6, "time_limit": "2s"})]
