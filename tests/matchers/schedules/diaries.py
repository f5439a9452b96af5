"""Days written as text: "home@A >8:00, 8:05> shop@B >8:20, 8:30> home@A"."""

import re

from tests.support.town import DAY

_STAY = re.compile(r"(?:([\d:]+)> )?(\w+)@(\w+)(?: >([\d:]+))?(?: by (\w+))?")


def load_days(town, options="", **days):
    rows = []
    for person, day in days.items():
        for stay in day.split(", "):
            arrive, activity, node, depart, mode = _STAY.fullmatch(stay).groups()
            rows.append(
                {
                    "person": person,
                    "activity": activity,
                    **town.at(node),
                    "arrive": arrive and f"{DAY} {arrive}",
                    "depart": depart and f"{DAY} {depart}",
                    "mode": mode,
                }
            )
    return town.load("schedules", "days", rows, options)


def load_shops(town, **shops):
    """Each shop is named after its node, and has the columns given for it."""
    rows = [{"id": node, "category": "shop", **town.at(node), **own} for node, own in shops.items()]
    town.load("places", "shops", rows)


def two_shoppers(town):
    """Ann and Bob set out together for shops at B and C, each as far as the other."""
    town.draw("""
        A---------B-D
        |
        |
        |
        |
        |
        |
        |
        |
        |
        C
    """)
    load_shops(town, B={}, C={})
    load_days(
        town,
        ann="home@A >8:00, 8:02> shop@B >8:20, 8:22> home@A",
        bob="home@A >8:00, 8:02> shop@C >8:20, 8:22> home@A",
    )
