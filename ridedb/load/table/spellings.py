"""What columns are called in the wild. Case, accents, spaces and punctuation do not count.

A field's own name is best, then each group of spellings between the `|` in turn. Two columns
that fit equally well are an error.
"""

from itertools import product


def _each(starts: str, ends: str) -> str:
    return " ".join(start + end for start, end in product(starts.split(), ends.split()))


def _either_way(starts: str, ends: str) -> str:
    return f"{_each(starts, ends)} {_each(ends, starts)}"


_LON = "lon lng long longitude"
_LAT = "lat latitude"
_DEGREES = "deg degrees dd wgs84"
_X = "x easting xcoord"
_Y = "y northing ycoord"
_ZONE = "zone zoneid zonename locationid taz lga sa1 sa2 tract"
_NODE = "node nodeid nodeindex"
_PURPOSE = "activity purpose purp act purp1"
_WHEN = "time datetime timestamp at"
_ORIGIN = "origin orig o from start pickup pu source home pickupcentroid"
_DESTINATION = "destination dest d to end dropoff do target dropoffcentroid"
_DEPART = "depart departure dep departs leave"
_ARRIVE = "arrive arrival arr arrives"
_PICKUP = "pickup tpeppickup lpeppickup trippickup start tripstart trip"
_DROPOFF = "dropoff tpepdropoff lpepdropoff tripdropoff end tripend"


def point_spellings(names: str) -> dict[str, str]:
    """For lon, lat, zone and node, of a point that goes by one of those names."""
    return {
        "lon": f"{_either_way(names, _LON)} | {_either_way(names, _X)}",
        "lat": f"{_either_way(names, _LAT)} | {_either_way(names, _Y)}",
        "zone": _either_way(names, _ZONE),
        "node": _either_way(names, _NODE),
    }


# These are a person only beside a household: alone, they could be how many travel.
MEMBER_SPELLINGS = frozenset(
    [*_each("person pers per p member", "no nr num number id").split(), "member"]
)

SPELLINGS = {
    "lon": f"{_LON} {_each(_LON, _DEGREES)} stoplon | {_X} pointx",
    "lat": f"{_LAT} {_each(_LAT, _DEGREES)} stoplat | {_Y} pointy",
    "origin_lon": f"{_either_way(_ORIGIN, _LON)} | {_either_way(_ORIGIN, _X)} | {_LON}",
    "origin_lat": f"{_either_way(_ORIGIN, _LAT)} | {_either_way(_ORIGIN, _Y)} | {_LAT}",
    "destination_lon": f"{_either_way(_DESTINATION, _LON)} | {_either_way(_DESTINATION, _X)}",
    "destination_lat": f"{_either_way(_DESTINATION, _LAT)} | {_either_way(_DESTINATION, _Y)}",
    "zone": _ZONE,
    "node": "nodeid nodeindex",
    "origin_node": _either_way(_ORIGIN, _NODE),
    "destination_node": _either_way(_DESTINATION, _NODE),
    "origin_zone": _either_way(_ORIGIN, _ZONE),
    "destination_zone": _either_way(_DESTINATION, _ZONE),
    # VISTA's STARTIME is the trip's departure; its DEPTIME is the next trip's.
    "depart": f"startime | {_DEPART} {_each(f'{_DEPART} {_PICKUP}', _WHEN)}"
    " start startedat strttime"
    f" | {_WHEN} {_each(f'{_DEPART} {_PICKUP}', 'date')}",
    "arrive": f"{_ARRIVE} {_each(f'{_ARRIVE} {_DROPOFF}', _WHEN)} end endedat"
    f" | {_each(f'{_ARRIVE} {_DROPOFF}', 'date')}",
    "date": "traveldate travdate surveydate servicedate datum | day",
    "depart_date": _each(f"{_DEPART} {_PICKUP}", "date day"),
    "arrive_date": _each(f"{_ARRIVE} {_DROPOFF}", "date day"),
    "person": "personid persid user userid traveller traveler respondent respondentid | pid",
    "household": "householdid | hhid | houseid | hh hid sampn sampno"
    f" | {_each('household hh', 'no nr num number')}",
    "party": "partysize passengers passengercount numberpassenger pax people"
    f" | {_each('no noof num number numberof', 'passengers pax people')}",
    "seats": "freeseats capacity",
    "activity": "activitytype activityname act purpose",
    "origin_activity": _either_way(_ORIGIN, _PURPOSE),
    "destination_activity": f"{_either_way(_DESTINATION, _PURPOSE)} | {_PURPOSE} trippurpose",
    "mode": "mainmode linkmode travelmode tripmode transportmode | modename modetype trptrans",
    "place": "placeid poi poiid venue venueid",
    "category": "categoryname placecategory venuecategory | type kind amenity fclass",
    "name": "placename label title",
    "visits": "visitcount checkins checkincount popularity",
    "likes": "likecount",
    "fixed_time": "timefixed isfixedtime",
    "fixed_place": "placefixed isfixedplace fixedlocation",
    "weight": "personweight perswgt expansionfactor | tripweight wdtripwgt",
    "geometry": "wkt geom thegeom shape polygon",
}
