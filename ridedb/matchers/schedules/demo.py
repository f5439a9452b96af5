"""The same days twice: with everyone at their own shops, and free to use others."""

from ridedb.generate.options import GenerateSchedulesOptions
from ridedb.generate.schedules import generate_schedules
from ridedb.results.scene import SET_PREFIX, Scene, Showing


def demo(scene: Scene) -> list[Showing]:
    name = f"{SET_PREFIX}days"
    options = GenerateSchedulesOptions(name=name, people=200, date=scene.day)
    generate_schedules(scene.database, options)
    useful = {"min_saving": "0m"}
    return [
        Showing("Whole days, at their own shops", name, {**useful, "alternatives": "none"}),
        Showing("Whole days, at any of 5 more", name, useful),
    ]
