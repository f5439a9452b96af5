"""An hour of taxis from the airport, with and without a walk at the end."""

from ridedb.generate.options import GenerateTripsOptions
from ridedb.generate.trips import generate_trips
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    name = f"{SET_PREFIX}taxis"
    options = GenerateTripsOptions(
        name=name, trips=120, hub=scene.hub, in_parties="25%", date=scene.day
    )
    generate_trips(scene.database, options)
    taxis: dict[str, object] = {"hub": scene.hub, "max_delay": "2min", "congestion": "observed"}
    return [
        Showing("Taxis from a hub, to the door", name, {**taxis, "max_walk": "0min"}),
        Showing("Taxis from a hub, with a walk", name, taxis),
    ]
