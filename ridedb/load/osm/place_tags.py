"""Which objects are places, and of what category."""

from ridedb.load.osm.street_tags import Tags

PLACE_KEYS = ("amenity", "shop", "leisure", "tourism", "healthcare", "office")

# Street furniture, and values that name nothing one can go to.
_NOT_PLACES = {
    *("", "yes", "no", "vacant", "disused", "closed", "bench", "waste_basket", "waste_disposal"),
    *("grit_bin", "parking_space", "parking_entrance", "parking_exit", "bicycle_parking", "clock"),
    *("motorcycle_parking", "picnic_table", "outdoor_seating", "information", "hunting_stand"),
}
_SYNONYMS = {"doctor": "doctors"}
_PRIVATE = {"private", "no", "permit", "residents", "employees", "staff", "military"}
_FOR_SOME = {
    *_PRIVATE,
    "customers",
    "customer",
    "visitors",
    "guests",
    "patients",
    "students",
    "members",
    "destination",
    "delivery",
    "disabled",
    "emergency",
    "psv",
    "bus",
    "taxi",
    "hgv",
}
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")


def categories(tags: Tags) -> list[str]:
    """The values of the place keys; any office is `office`, and a shop of no kind `shop`."""
    if "yes" in (tags.get("disused"), tags.get("abandoned")):
        return []
    found = set()
    for key in PLACE_KEYS:
        if key not in tags or (key == "leisure" and _is_in_a_back_garden(tags)):
            continue
        for part in tags[key].lower().split(";"):
            value = part.strip()
            is_office = key == "office" and value not in ("no", "vacant")
            if is_office or (key, value) == ("shop", "yes"):
                value = key
            found.add(_SYNONYMS.get(value, value))
    return sorted(found - _NOT_PLACES)


def is_restricted(tags: Tags) -> bool:
    """Tagged as paid, at any time, or as not for everybody."""
    is_paid = tags.get("fee", "no") not in ("no", "unknown", "donation")
    access = next((tags[key] for key in _ACCESS_KEYS if key in tags), "yes")
    # Whoever calls at a filling station is its customer.
    barred = _PRIVATE if tags.get("amenity") == "fuel" else _FOR_SOME
    is_for_some = {each.strip() for each in access.split(";")} <= barred
    return is_paid or "fee:conditional" in tags or is_for_some


def _is_in_a_back_garden(tags: Tags) -> bool:
    if "name" in tags:
        return False
    # Pools and gardens are traced from the air by the thousand, mostly without an access tag.
    usual = "private" if tags["leisure"] in ("swimming_pool", "garden") else "yes"
    return tags.get("access", usual) in _PRIVATE
