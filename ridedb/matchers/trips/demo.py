"""A morning's commute twice: in shared taxis, and with a third of the people at the wheel."""

from ridedb.generate.options import GenerateTripsOptions
from ridedb.generate.trips import generate_trips
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    pooled, carpool = f"{SET_PREFIX}commute", f"{SET_PREFIX}carpool"
    commute = GenerateTripsOptions(name=pooled, trips=150, date=scene.day)
    generate_trips(scene.database, commute)
    generate_trips(scene.database, commute.but(name=carpool, drivers="35%"))
    options: dict[str, object] = {"gap": "2%", "time_limit": "10s"}
    return [
        Showing("Commuters in shared taxis", pooled, options),
        Showing("Commuters in each other's cars", carpool, options),
    ]
