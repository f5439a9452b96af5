"""People with cars who want groceries after work, from any shop."""

from ridedb.generate.options import GenerateTripsOptions
from ridedb.generate.trips import generate_trips
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    name = f"{SET_PREFIX}shoppers"
    options = GenerateTripsOptions(
        name=name, trips=80, activity="groceries", date=scene.day, start="17:00", span="20min"
    )
    generate_trips(scene.database, options)
    return [Showing("Shoppers who meet on the way", name, {})]
