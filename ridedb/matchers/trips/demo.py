"""A morning's commute in shared taxis, and an employer's week in the staff's own cars."""

from ridedb.generate.commutes import generate_commutes
from ridedb.generate.options import GenerateCommutesOptions, GenerateTripsOptions
from ridedb.generate.trips import generate_trips
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    pooled, carpool = f"{SET_PREFIX}commute", f"{SET_PREFIX}carpool"
    generate_trips(scene.database, GenerateTripsOptions(name=pooled, trips=150, date=scene.day))
    staff = GenerateCommutesOptions(name=carpool, people=30, week=scene.day)
    generate_commutes(scene.database, staff)
    options: dict[str, object] = {"gap": "2%", "time_limit": "10s"}
    return [
        Showing("Commuters in shared taxis", pooled, options),
        Showing("A staff list's week, there and back", carpool, options),
    ]
