"""Every command once, on a small town. It leaves a run of each matcher, and a sweep."""

from contextlib import chdir

from tests.support.town import DAY

LIFTS = f"--people 40 --requests 60 --length 1.5km --date {DAY}"
RUNS = {
    "schedules": "match schedules days --max-detour 100%",
    "hub": "match hub taxis --hub -3.7,52.25 --max-delay 2min",
    "offers": "match offers lifts-requests --offers lifts --allocate",
    "groups": "match groups shoppers",
    "meet": "meet simulate --parties 10",
    "trips": "match trips commutes",
    "fleet": "match fleet few --vehicles 3 --max-wait 10min",
}

_WEST, _EAST = "-3.709,52.25", "-3.691,52.25"
_ENDS = "origin_lon,origin_lat,destination_lon,destination_lat"
_FILES = {
    "nodes": f"id,lon,lat\na,{_WEST}\nb,{_EAST}",
    "edges": "source,target,speed_kmh\na,b,30",
    "places": f"id,category,lon,lat\nwest,gym,{_WEST}\neast,gym,{_EAST}",
    "activities": "activity,category\nexercise,gym",
    "zones": 'id,geometry\nall,"POLYGON((-3.8 52.2, -3.6 52.2, -3.7 52.3, -3.8 52.2))"',
    "trips": f"{_ENDS},depart\n{_WEST},{_EAST},{DAY} 08:00\n{_WEST},{_EAST},soon",
    "vehicles": f"id,lon,lat,seats\nvan,{_WEST},6",
    "offers": f"{_ENDS},depart\n{_WEST},{_EAST},{DAY} 08:00",
    "schedules": "person,activity,lon,lat,arrive,depart\n"
    f"ann,home,{_WEST},,{DAY} 08:00\nann,work,{_EAST},{DAY} 08:10,",
    "survey": f"person,{_ENDS},depart,activity\nann,{_WEST},{_EAST},{DAY} 08:00,work",
    "checkins": "user,venue,category,lon,lat,time\n"
    + "".join(
        f"ann,{venue},{category},{point},2026-03-{day} {hour}:00\n"
        for day in (10, 11)
        for venue, category, point, hour in (("h", "Home", _WEST, 7), ("w", "Office", _EAST, 9))
    ),
    "preferences": "person,place,visits\nann,west,3",
    "similarities": "place,other,similarity\nwest,east,0.5",
    "commutes": f"person,home_lon,home_lat,start,end,days\nann,{_WEST},9:00,17:00,Tue",
    "speeds": "hour,share\n8,50%",
}
_BY_FILE = ("places", "zones", "preferences", "similarities")
_APART = ("nodes", "edges", "speeds", "commutes")
_LINES = (
    "db upgrade",
    "load network nodes.csv edges.csv",
    *(f"load {kind} {kind}.csv" for kind in _BY_FILE),
    *(f"delete {kind} {kind}.csv --yes" for kind in _BY_FILE),
    "load trips trips.csv",
    *("load speeds speeds.csv", "delete speeds --yes"),
    "sweep trips trips --vary max-delay=1min,5min --no-chart",
    *("delete run last --yes", "delete sweep last --yes"),
    'sql "INSERT INTO ridedb.requests (service, origin, destination)'
    " SELECT 'rank', origin, destination FROM ridedb.trips\"",
    f"serve hub --name rank --hub {_WEST} --pool 0.1s --until answered",
    *("serve store rank", "delete service rank --yes"),
    "db drop --yes",
    "generate town town.osm.pbf --size 2km",
    "load osm town.osm.pbf",
    *("load gtfs town-gtfs.zip --name spare", "delete feed spare --yes"),
    f"load gtfs town-gtfs.zip --date {DAY}",
    *(f"load {kind} {kind}.csv" for kind in _FILES if kind not in _APART),
    f"load commutes commutes.csv --name staff --work {_EAST} --week {DAY}",
    f"generate commutes --name colleagues --people 4 --week {DAY}",
    "serve fleet --name cabs --vehicles vehicles --until ended",
    "delete set survey --yes",
    "generate places --places 10",
    f"generate schedules --name days --people 25 --date {DAY}",
    f"generate trips --name taxis --trips 30 --hub -3.7,52.25 --date {DAY}",
    f"generate trips --name commutes --trips 25 --date {DAY}",
    f"generate trips --name shoppers --trips 20 --activity groceries --span 20min --date {DAY}",
    f"generate trips --name few --trips 7 --span 10min --date {DAY}",
    f"generate offers --name lifts {LIFTS}",
    f"route --from {_WEST} --to {_EAST}",
    f"meet prepare --date {DAY}",
    f"meet find --from {_WEST} --to {_EAST} --at '{DAY} 08:20' --passenger -3.7,52.256",
    *RUNS.values(),
    "sweep trips commutes --vary max-delay=1min,5min --samples 2 --sample-size 10",
    "chain 1",
    *("sets", "runs", "show 1", "verify 1", "sql 'SELECT 1 AS one'"),
    *("compare 6 last", "report both.html --run 6 --run last"),
    *("export run.gpkg", "qgis run.qgz", "report run.html", "roster roster.html"),
    *("db status", "db url", "db backup saved.dump", "db restore saved.dump --yes"),
)
_ONE_OF_EACH = """
    SELECT min(trip) AS trip FROM ridedb.matches WHERE run_id = 1 GROUP BY reason ORDER BY reason
"""


def tour(town):
    """Each command line with its JSON."""
    for kind, text in _FILES.items():
        (town.folder / f"{kind}.csv").write_text(text)
    with chdir(town.folder):
        said = {line: town.run(line) for line in _LINES}
    questions = [f"explain {row['trip']} --run 1" for row in town.sql(_ONE_OF_EACH)]
    return said | {line: town.run(line) for line in questions}
