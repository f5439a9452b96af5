"""Weekdays of workers, pupils and people who stay at home between errands.

The shares and durations are chosen to look ordinary, and come from no survey.
"""

from typing import NamedTuple

import numpy as np

from ridedb.formats.arrays import Columns, Floats, Objects
from ridedb.generate.sites import Sites, planar, take

_MINUTE_S, _QUARTER_S, _HOUR_S = 60, 900, 3600


class _Activity(NamedTuple):
    stay_min: float
    trip_m: float
    least_places: int = 1


_ACTIVITIES = {
    "work": _Activity(490, 6000, least_places=10),
    "school": _Activity(390, 1500),
    "groceries": _Activity(25, 2000),
    "shopping": _Activity(45, 3000),
    "eat": _Activity(60, 2500),
    "coffee": _Activity(20, 1500),
    "drink": _Activity(90, 2000),
    "fuel": _Activity(7, 2000),
    "pharmacy": _Activity(10, 1500),
    "sport": _Activity(70, 2500),
    "park": _Activity(45, 1500),
}
_AT_HOME_MIN = 90  # between two outings

_ROLES = {"work": 55, "school": 12, "errand": 33}
_ON_THE_WAY = {"": 78, "coffee": 14, "fuel": 8}
_ERRANDS = {
    **{"groceries": 36, "shopping": 17, "coffee": 11, "eat": 9},
    **{"sport": 9, "fuel": 7, "pharmacy": 6, "park": 5},
}
_AFTER_SCHOOL = {"": 65, "sport": 20, "park": 15}
_SECOND_OUTING = {"": 72, "eat": 10, "sport": 7, "drink": 6, "groceries": 5}

# A day has these slots, some of them empty:
# home, on the way, the main activity, two errands, home, a second outing, home.
_SLOTS, _MAIN = 8, 2


def invent_days(people: int, sites: Sites, random: np.random.Generator) -> Columns:
    """Stays with sites but no times, in the order of person and seq."""
    activity = _activities(people, random)
    # Every slot starts as the person's home; an empty one keeps the site before it.
    where = take(sites.homes(people), np.repeat(np.arange(people), _SLOTS))
    serving = {name: sites.serving(name, each.least_places) for name, each in _ACTIVITIES.items()}
    for slot in range(1, _SLOTS):
        cells = np.arange(people) * _SLOTS + slot
        empty = cells[activity[:, slot] == ""]
        for axis in "xy":
            where[axis][empty] = where[axis][empty - 1]
        for name, each in _ACTIVITIES.items():
            going = cells[activity[:, slot] == name]
            origins = planar(take(where, going - 1))
            for column, values in sites.pick(serving[name], origins, each.trip_m).items():
                where[column][going] = values
    is_used = activity != ""
    person, slot_of = np.nonzero(is_used)
    digits = len(str(people))
    names = np.array([f"p{number:0{digits}}" for number in range(1, people + 1)], object)
    return take(where, np.flatnonzero(is_used)) | {
        "person": names[person],
        "seq": is_used.cumsum(axis=1)[is_used] - 1,
        "activity": activity[is_used],
        "is_main": slot_of == _MAIN,
    }


def _activities(people: int, random: np.random.Generator) -> Objects:
    def draw(odds: dict[str, int]) -> Objects:
        shares = np.array([*odds.values()]) / sum(odds.values())
        return random.choice(np.array([*odds], object), people, p=shares)

    def errand(share: float) -> Objects:
        return np.where(random.random(people) < share, draw(_ERRANDS), "")

    role = draw(_ROLES)
    is_pupil = role == "school"
    main = np.where(role == "errand", draw(_ERRANDS), role)
    first = np.where(is_pupil, draw(_AFTER_SCHOOL), errand(0.55))
    first[first == main] = ""
    second = errand(0.2)
    second[is_pupil | (second == main) | (second == first)] = ""
    before = np.where(role == "work", draw(_ON_THE_WAY), "")
    outing = np.where(is_pupil | (second != ""), "", draw(_SECOND_OUTING))
    home = np.full(people, "home", object)
    back = np.where(outing == "", "", home)
    return np.column_stack([home, before, main, first, second, home, outing, back])


def times(
    stays: Columns, driving_s: Floats, midnight_s: float, random: np.random.Generator
) -> Columns:
    """Arrivals and departures in whole minutes, counted both ways from the main activity."""
    activity, count = stays["activity"], len(driving_s)
    is_first = stays["seq"] == 0
    stay_s = np.full(count, float(_AT_HOME_MIN * _MINUTE_S))
    for name, each in _ACTIVITIES.items():
        stay_s[activity == name] = each.stay_min * _MINUTE_S
    is_work, is_school = activity == "work", activity == "school"
    varied_s = stay_s * random.lognormal(0, np.where(is_work, 0.1, 0.35))
    stay_s = np.where(is_school, stay_s, _up(varied_s, np.where(is_work, _QUARTER_S, _MINUTE_S)))
    start_s = np.select(
        [is_work, is_school],
        [
            _up(random.normal(8.25, 0.7, count) * _HOUR_S, _QUARTER_S),
            random.choice([8.5, 8.75], count) * _HOUR_S,
        ],
        _up(random.triangular(8.5, 10.5, 16.5, count) * _HOUR_S, _MINUTE_S),
    )
    # Nobody drives at free-flow speed all the way.
    trip_s = _up(driving_s * random.uniform(1.1, 1.4, count), _MINUTE_S)
    elapsed_s = np.cumsum(trip_s + stay_s) - stay_s
    day = np.cumsum(is_first) - 1
    arrive_s = midnight_s + elapsed_s + (start_s - elapsed_s)[stays["is_main"]][day]
    return {
        "arrive_s": np.where(is_first, np.nan, arrive_s),
        "depart_s": np.where(np.roll(is_first, -1), np.nan, arrive_s + stay_s),
    }


def _up(seconds: Floats, step_s: Floats | int) -> Floats:
    return np.ceil(seconds / step_s) * step_s
