"""The keywords of each job, for editors and type checkers.

Generated from the options' declarations by `python -m tests.api.typed_keywords`. Do not edit.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict
from zoneinfo import ZoneInfo

from ridedb.api import values


class Alternative(TypedDict, total=False):
    alternatives: (
        Literal["none", "all", "nearest", "popular", "liked", "preferred", "similar", "random"]
        | str
        | None
    )
    """Which other places a flexible activity may move to: none, all, nearest, popular, liked,
    preferred, similar, random. Default: nearest."""
    max_places: values.Count | None
    """How many other places the ranked kinds allow. Default: 5."""


class Congestion(TypedDict, total=False):
    congestion: Literal["observed", "hourly"] | str | None
    """Cars drive at this share of free-flow speed, or as recorded times show: observed. If it is
    not given and speeds are loaded, they apply: hourly. Default: 100%."""


class Run(Congestion, total=False):
    sample: values.Count | None
    """Match only a random sample of this many trips."""
    seed: values.Count | None
    """Seeds every random choice. Default: 0."""
    no_filter: bool | str | None
    """Skip the straight-line screens: slower, with the same answer."""
    fuel: str | None
    """How far a car gets on a litre. Default: 7.449km/l."""
    co2: str | None
    """The CO2 that a litre gives off. Default: 2.31kg/l."""


class Search(Run, total=False):
    time_limit: values.Duration | None
    """Stop the search after this long, with the best plan so far. Default: 2min."""
    gap: str | None
    """Stop once the plan is proven this close to the best. Default: 0%."""


class MatchSchedules(Alternative, Search, total=False):
    max_detour: str | None
    """How much longer a trip may take. Default: 30%."""
    split_after: values.Duration | None
    """A longer stay at a fixed place cuts the day into chains. Default: 1h."""
    max_chain_time: values.Duration | None
    """Detours may not take a chain's driving past this. Default: 3h."""
    objective: Literal["pairs", "distance"] | str | None
    """The most pairs, or the least distance. Default: pairs."""
    min_saving: str | None
    """Allow only pairs that save this much driving, such as 0m."""
    modes: Sequence[str] | None
    """The modes whose trips pair and count, or all. Default: car,taxi."""
    sample: values.Count | None
    """Match only a random sample of this many people."""


class MatchHub(Search, total=False):
    hub: values.Location | None
    """Where the airport or station is, like -73.872,40.774."""
    radius: str | None
    """Take up the trips that start this near the hub. Default: 1km."""
    pool: values.Duration | None
    """Pool the departures of an interval this long. Default: 5min."""
    max_walk: values.Duration | None
    """The longest walk. Default: 5min."""
    max_delay: values.Duration | None
    """The most by which drive and walk may exceed the direct drive. Default: 10%."""
    seats: values.Count | None
    """Seats for passengers in a taxi. Default: 4."""
    max_trips: values.Count | None
    """The most trips in a taxi, up to 4. Default: 2."""
    objective: Literal["taxis", "time"] | str | None
    """taxis: the fewest, and then the least delay. time: the least driving. Default: taxis."""
    willing: str | None
    """The share of trips, drawn by --seed, that would share. Default: 100%."""
    roll_over: values.Count | None
    """Unmatched trips wait for up to this many later pools. Default: 0."""
    max_pool_size: values.Count | None
    """A pool closes early once this many trips have joined it."""
    to_hub: bool | str | None
    """The mirror image: people walk to pick-ups, and are pooled by arrival."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    max_snap: str | None
    """How far the hub may lie from a stop node. Default: 500m."""
    sample: values.Count | None
    """Match only a random sample of this many pools."""


class MatchOffers(Alternative, Search, total=False):
    offers: str | None
    """The set of offers, as `ridedb sets` lists them."""
    alternatives: (
        Literal["none", "all", "nearest", "popular", "liked", "preferred", "similar", "random"]
        | str
        | None
    )
    """Which other places a flexible activity may move to: none, all, nearest, popular, liked,
    preferred, similar, random. Default: all."""
    max_walk: values.Duration | None
    """The longest walk, at each end. Default: 500m."""
    max_delay: values.Duration | None
    """How early or late the car may pass the pick-up, or how long before a deadline to arrive.
    Default: 60min."""
    min_ride: str | None
    """The shortest ride that is worth it. Default: 500m."""
    walk: Literal["network", "straight"] | str | None
    """network: on streets to a stop node. straight: to the nearest point of the route's line.
    Default: network."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    top: values.Count | None
    """How many suggestions are stored for each request. Default: 10."""
    weights: Mapping[str, float] | str | None
    """How much each feature counts; 0 if left out. Default: delay=1,walk=1,duration=1,length=1."""
    allocate: bool | str | None
    """Give out the seats, so that no car is overfull."""
    declined: values.File | None
    """A table of trip and offer: pairs that people have turned down."""


class MatchGroups(Search, total=False):
    method: Literal["auto", "exact", "grouped", "nearest-place", "solo"] | str | None
    """How to search: auto, exact, grouped, nearest-place, solo. Default: auto."""
    seats: values.Count | None
    """People in a car, the driver included. Default: 4."""
    max_detour: str | None
    """How much further anyone may go than to their nearest place. Default: 50%."""
    max_shift: values.Duration | None
    """How far apart the departures of a party may lie. Default: 15min."""
    meet_at: str | None
    """Meet only at places of this category, such as parking."""
    group_size: values.Count | None
    """With --method grouped: the people in a group. Default: 8."""
    sample_places: values.Count | None
    """Use only a random sample of this many of each activity's places."""


class Rules(Congestion, total=False):
    max_detour: values.Duration | None
    """How much longer the driver may take. Default: 30min."""
    max_journey: values.Duration | None
    """How long before the car comes a passenger may set out. Default: 90min."""
    wait_tolerance: values.Duration | None
    """How long the car may wait for a passenger. Negative: how early they must be there. Default:
    0min."""
    max_walk: values.Duration | None
    """The longest walk from the door. Default: 800m, or the preparation's if that is less."""
    vote: Literal["range", "minimax"] | str | None
    """range: the least time in all. minimax: the least for whoever is worst off. Default: range."""
    wait_weight: float | str | None
    """What a minute of waiting for the car counts for. Default: 1."""
    drop_off: bool | str | None
    """The passengers arrive in the car, and go on to their doors."""
    stops: values.Count | None
    """2 allows two points in turn. Default: 1."""
    delay: str | Iterable[str] | Mapping[str, values.Duration] | None
    """A hold-up at a point or inlet, like north=5min."""
    walk_speed: str | None
    """How fast people walk. Must be as prepared."""
    max_snap: str | None
    """How far a point may lie from the streets. Default: 500m."""


class MatchMeet(Rules, Run, total=False):
    parties: values.Count | None
    """How many parties to make up. Default: 1000."""
    homes: values.File | None
    """A table of name, lon, lat. Default: residential streets near a stop."""
    sample: values.Count | None
    """Answer only the first so many of the parties."""
    no_filter: bool | str | None
    """Changes nothing here: no straight-line screen is used."""
    date: values.Day | None
    """The day. Default: the first that is prepared."""


class MatchTrips(Alternative, Search, total=False):
    max_delay: values.Duration | None
    """How much later a trip may arrive, or earlier leave for a deadline: a time, or a share of its
    drive. Default: 5min."""
    seats: values.Count | None
    """People in a car at once, a driver with a role included. Default: 4."""
    max_trips: values.Count | None
    """The most trips in a ride, up to 8. Default: 4."""
    stop_time: values.Duration | None
    """How long a car stands at each stop between its first and last. Default: 0s."""
    max_early: values.Duration | None
    """A pick-up may come this much before the trip's departure. Default: 0s."""
    objective: Literal["time", "distance", "rides"] | str | None
    """The least driving time, the least distance, or the fewest rides. Default: time."""
    fixed_groups: values.Count | None
    """Split people into groups of at most this many, who share only with each other. The plan
    without groups is sought first, with a time limit of its own."""
    one_way_rides: bool | str | None
    """A rider may have a ride one way only, and take the bus the other."""


class MatchFleet(Alternative, Run, total=False):
    vehicles: values.Count | None
    """Name a set from `load vehicles`, or say how many to place where demand is."""
    no_filter: bool | str | None
    """Changes nothing here: no straight-line screen is used."""
    max_wait: values.Duration | None
    """How long after `depart` a pick-up may be. Default: 5min."""
    max_delay: values.Duration | None
    """How much later than by a direct drive a trip may arrive: a time, or a share of the drive.
    Default: 10min."""
    seats: values.Count | None
    """Seats for passengers, where a vehicle has none given. Default: 4."""
    stop_time: values.Duration | None
    """How long a pick-up takes, and how long a drop-off. Default: 0s."""
    max_walk: values.Duration | None
    """The longest walk to a better stop, at either end. Default: 0m."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    live: bool | str | None
    """Answer each trip when it becomes known, with no look at later ones."""
    steps: values.Count | None
    """Live, the steps of search after each request. Default: 60."""
    time_limit: values.Duration | None
    """Stop the search after this long, with the best plan so far. Unless it is given: a second for
    every 25 trips, from 20 s to 90 s. A live run has no limit."""


class MatchAny(TypedDict, total=False):
    sample: values.Count | None
    """Match only a random sample of this many people."""
    seed: values.Count | None
    """Seeds every random choice. Default: 0."""
    no_filter: bool | str | None
    """Skip the straight-line screens: slower, with the same answer."""
    fuel: str | None
    """How far a car gets on a litre. Default: 7.449km/l."""
    co2: str | None
    """The CO2 that a litre gives off. Default: 2.31kg/l."""
    congestion: Literal["observed", "hourly"] | str | None
    """Cars drive at this share of free-flow speed, or as recorded times show: observed. If it is
    not given and speeds are loaded, they apply: hourly. Default: 100%."""


class Sweep(TypedDict, total=False):
    vary: str | Iterable[str] | Mapping[str, Iterable[object]] | None
    """The values to compare. Put ';' between values that hold commas. For one weight, write
    weights.walk=0,1,2. Repeat it for a grid."""
    samples: values.Count | None
    """Runs for each value, each with a new seed. Default: 1."""
    sample_size: values.Count | None
    """How many to draw for a sample, as --sample does."""
    figure: str | None
    """The key of the runs' summary to compare."""


class SweepSchedules(Sweep, MatchSchedules, total=False):
    pass


class SweepHub(Sweep, MatchHub, total=False):
    pass


class SweepOffers(Sweep, MatchOffers, total=False):
    pass


class SweepGroups(Sweep, MatchGroups, total=False):
    pass


class SweepMeet(Sweep, MatchMeet, total=False):
    pass


class SweepTrips(Sweep, MatchTrips, total=False):
    pass


class SweepFleet(Sweep, MatchFleet, total=False):
    pass


class SweepAny(Sweep, MatchAny, total=False):
    pass


class Worker(TypedDict, total=False):
    name: str | None
    """The service, as ridedb.requests names it."""
    max_snap: str | None
    """How far a point may lie from a stop node. Default: 500m."""
    stop_after: values.Duration | None
    """Stop after serving or standing by this long."""
    until: Literal["answered", "ended"] | str | None
    """Stop once every request is answered, or once every one has ended."""


class ServeHub(Worker, total=False):
    hub: values.Location | None
    """Where the airport or station is, like -73.872,40.774."""
    radius: str | None
    """Take up the trips that start this near the hub. Default: 1km."""
    pool: values.Duration | None
    """Pool the departures of an interval this long. Default: 5min."""
    max_walk: values.Duration | None
    """The longest walk. Default: 5min."""
    max_delay: values.Duration | None
    """The most by which drive and walk may exceed the direct drive. Default: 10%."""
    seats: values.Count | None
    """Seats for passengers in a taxi. Default: 4."""
    max_trips: values.Count | None
    """The most trips in a taxi, up to 4. Default: 2."""
    objective: Literal["taxis", "time"] | str | None
    """taxis: the fewest, and then the least delay. time: the least driving. Default: taxis."""
    willing: str | None
    """The share of trips, drawn by --seed, that would share. Default: 100%."""
    roll_over: values.Count | None
    """Unmatched trips wait for up to this many later pools. Default: 0."""
    max_pool_size: values.Count | None
    """A pool closes early once this many trips have joined it."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    seed: values.Count | None
    """Seeds every random choice. Default: 0."""
    no_filter: bool | str | None
    """Skip the straight-line screens: slower, with the same answer."""
    fuel: str | None
    """How far a car gets on a litre. Default: 7.449km/l."""
    co2: str | None
    """The CO2 that a litre gives off. Default: 2.31kg/l."""
    congestion: Literal["observed", "hourly"] | str | None
    """Cars drive at this share of free-flow speed, or as recorded times show: observed. If it is
    not given and speeds are loaded, they apply: hourly. Default: 100%."""


class ServeFleet(Worker, total=False):
    vehicles: values.Count | None
    """Name a set from `load vehicles`, or say how many to place where demand is."""
    no_filter: bool | str | None
    """Changes nothing here: no straight-line screen is used."""
    max_wait: values.Duration | None
    """How long after `depart` a pick-up may be. Default: 5min."""
    max_delay: values.Duration | None
    """How much later than by a direct drive a trip may arrive: a time, or a share of the drive.
    Default: 10min."""
    seats: values.Count | None
    """Seats for passengers, where a vehicle has none given. Default: 4."""
    stop_time: values.Duration | None
    """How long a pick-up takes, and how long a drop-off. Default: 0s."""
    max_walk: values.Duration | None
    """The longest walk to a better stop, at either end. Default: 0m."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    steps: values.Count | None
    """Live, the steps of search after each request. Default: 60."""
    alternatives: (
        Literal["none", "all", "nearest", "popular", "liked", "preferred", "similar", "random"]
        | str
        | None
    )
    """Which other places a flexible activity may move to: none, all, nearest, popular, liked,
    preferred, similar, random. Default: nearest."""
    max_places: values.Count | None
    """How many other places the ranked kinds allow. Default: 5."""
    seed: values.Count | None
    """Seeds every random choice. Default: 0."""
    fuel: str | None
    """How far a car gets on a litre. Default: 7.449km/l."""
    co2: str | None
    """The CO2 that a litre gives off. Default: 2.31kg/l."""
    congestion: Literal["observed", "hourly"] | str | None
    """Cars drive at this share of free-flow speed, or as recorded times show: observed. If it is
    not given and speeds are loaded, they apply: hourly. Default: 100%."""


class Street(TypedDict, total=False):
    replace: bool | str | None
    """Replace the region's streets, and snap all that is loaded again."""
    timezone: ZoneInfo | str | None
    """Like Europe/London. Default: found from the coordinates."""
    hov: bool | str | None
    """Open OpenStreetMap's car pool (hov) roads, to every car, even with one aboard."""
    no_index: bool | str | None
    """Build no index: a quicker load, the same drives, and far slower matching."""


class Osm(Street, total=False):
    bbox: values.Bounds | None
    """Load only what lies in this box, in degrees."""
    max_snap: str | None
    """Leave out places further than this from a stop node. Default: 500m."""
    driving_side: Literal["left", "right"] | str | None
    """Where traffic keeps. Default: as in that country."""


class Read(TypedDict, total=False):
    column: str | Iterable[str] | Mapping[str, str] | None
    """Which column holds what: depart=Start, party=#3 (the third), party= (none)."""
    strict: bool | str | None
    """Refuse the file if a row cannot be used."""
    sheet: str | None
    """The sheet, layer or zipped file to read, where there are several."""
    encoding: str | None
    """The text's encoding, if not Unicode or Windows-1252."""
    decimal: Literal["point", "comma"] | str | None
    """The decimal sign, where 1,234 could be either."""


class Coordinate(Read, total=False):
    crs: str | None
    """The coordinates' system if not longitude and latitude, like EPSG:27700."""


class Network(Street, Coordinate, total=False):
    directed: bool | str | None
    """Cars drive an edge only from source to target, unless `oneway` says no."""
    speed: str | None
    """For edges with no speed or time. Default: 40km/h."""
    turns: values.File | None
    """A table of from_node, via_node, to_node (or from_edge, to_edge) and delay_s. A turn with no
    delay is banned."""
    turn_round: values.Duration | None
    """What turning round costs, and every drive with it. Default: 50s if a turn is banned."""


class Source(Read, total=False):
    name: str | None
    """The source's name. Default: the file's or the table's."""


class Snap(Coordinate, total=False):
    max_snap: str | None
    """Set aside points further than this from a stop node. Default: 500m."""


class Place(Source, Snap, total=False):
    category: str | None
    """The category of the places whose row names none."""


class Zone(Source, Coordinate, total=False):
    pass


class Gtfs(Read, total=False):
    name: str | None
    """The feed's name. Default: the file's name without its endings."""
    replace: bool | str | None
    """Overwrite another feed of that name."""
    date: values.Day | None
    """Also count the trips that run on this day."""


class Set(TypedDict, total=False):
    name: str | None
    """The set's name. Default: the table's, or the file's less endings."""
    replace: bool | str | None
    """Overwrite a set of that name."""


class Time(TypedDict, total=False):
    date: values.Day | None
    """The day of times that have no date. Default: today."""
    timezone: ZoneInfo | str | None
    """The zone of local times. Default: the region's."""
    ignore_offsets: bool | str | None
    """Read times as local although they carry an offset or Z."""
    date_order: Literal["dmy", "mdy", "ymd"] | str | None
    """How to read 03/04/2026."""
    repeated_hour: Literal["first", "second"] | str | None
    """Which is meant by a time that occurs twice as the clocks go back."""
    time_unit: Literal["seconds", "minutes", "hours", "hhmm", "excel", "unix"] | str | None
    """What a time that is a bare number means: seconds, minutes or hours after midnight, hhmm,
    excel or unix."""


class Demand(Set, Time, Snap, total=False):
    seed: values.Count | None
    """Seeds the points that are drawn in zones. Default: 0."""


class Schedule(Demand, total=False):
    add_places: bool | str | None
    """Add the set's destinations as places, for activities that have none."""


class Commute(Set, Snap, total=False):
    work: values.Location | None
    """The workplace of those whose row names none."""
    week: values.Day | None
    """Any day of the week, Monday to Sunday. Default: this week."""
    time_unit: Literal["seconds", "minutes", "hours", "hhmm", "excel"] | str | None
    """What a time that is a bare number means. Whole numbers up to 24 are hours."""
    seed: values.Count | None
    """Seeds the points that are drawn in zones. Default: 0."""


class Checkin(Set, Time, Snap, total=False):
    name: str | None
    """The sets are NAME-offers and NAME-requests. Default: the file's name."""


class Speed(Read, total=False):
    from_: str | None
    """In place of a file, measure them from this set of trips."""


class LoadAny(TypedDict, total=False):
    pass


class GeneratePlaces(TypedDict, total=False):
    places: values.Count | None
    """How many places. Default: 300."""
    category: str | Iterable[str] | None
    """A category to draw from. Default: a dozen everyday ones."""
    like_loaded: bool | str | None
    """Cluster them around the loaded places, with those places' categories."""
    scatter: str | None
    """How far a place lies from its cluster's centre. Default: 400m."""
    seed: values.Count | None
    """Another number gives other places. Default: 0."""
    replace: bool | str | None
    """Overwrite the places that were generated before."""


class GenerateOffers(Set, total=False):
    people: values.Count | None
    """How many commute, there and back. Default: 200."""
    offers: values.Count | None
    """So many offers, of one weekday each. Default: two a person, Mon-Fri."""
    name: str | None
    """The set's name. Default: offers."""
    seats: values.Count | None
    """Free seats in each car. Default: 3."""
    length: str | None
    """About how far people go. Default: 6km."""
    from_: str | None
    """A set of offers whose ends and times to copy."""
    scatter: str | None
    """With --from: how far an end moves. Default: 500m."""
    requests: values.Count | None
    """Also make NAME-requests: so many trips to places."""
    date: values.Day | None
    """The first day of the requests. Default: today."""
    days: values.Count | None
    """Over how many days the requests are spread. Default: 7."""
    seed: values.Count | None
    """Another number gives other offers. Default: 0."""


class GenerateSchedules(Set, total=False):
    people: values.Count | None
    """How many people. Default: 200."""
    name: str | None
    """The set's name. Default: days, or SET-PEOPLE with --from."""
    date: values.Day | None
    """The day that they fall on. Default: today, or the sample's with --from."""
    seed: values.Count | None
    """Another number gives other days. Default: 0."""
    from_: str | None
    """A set of schedules to copy, each day as often as its weight says."""
    scatter: str | None
    """With --from: how far a point without a zone moves. Default: 500m."""
    jitter: values.Duration | None
    """With --from: how far a time or a stay's length moves. Default: 5min."""
    add_places: bool | str | None
    """Add the set's destinations as places, for activities that have none."""


class GenerateTrips(Set, total=False):
    trips: values.Count | None
    """How many trips. Default: 500."""
    name: str | None
    """The set's name. Default: trips."""
    date: values.Day | None
    """The day that they fall on. Default: today."""
    start: values.TimeOfDay | None
    """When the first may depart; with --to-hub, arrive. Default: 8:00."""
    span: values.Duration | None
    """They are spread evenly over this long. Default: 1h."""
    length: str | None
    """About how far a trip goes, without a hub. Default: 4km."""
    hub: values.Location | None
    """All start here."""
    to_hub: bool | str | None
    """With --hub: all end there instead."""
    activity: str | None
    """All want this activity, and have no destination."""
    at_places: bool | str | None
    """With --activity: each has one of its places as a destination."""
    in_parties: str | None
    """The share of trips by two to four people. Default: 0%."""
    drivers: str | None
    """The share with the role driver."""
    riders: str | None
    """The share with the role rider. Default: all but the drivers, if given."""
    seed: values.Count | None
    """Another number gives other trips. Default: 0."""


class GenerateCommutes(Set, total=False):
    people: values.Count | None
    """How many staff. Default: 80."""
    name: str | None
    """The set's name. Default: staff."""
    work: values.Location | None
    """Where they work. Default: a workplace amid their homes."""
    week: values.Day | None
    """Any day of the week, Monday to Sunday. Default: this week."""
    shifts: values.Count | None
    """1 is office hours; 2 and 3 start at 6:00, 14:00 and 22:00. Default: 1."""
    without_car: str | None
    """The share who have no car. Default: 15%."""
    file: values.File | None
    """Also write the list as CSV, as `load commutes` reads it."""
    seed: values.Count | None
    """Another number gives other staff. Default: 0."""
    replace: bool | str | None
    """Overwrite a set of that name, and the file."""


class GenerateAny(TypedDict, total=False):
    seed: values.Count | None
    """Another number gives other places. Default: 0."""
    replace: bool | str | None
    """Overwrite the places that were generated before."""


class Town(TypedDict, total=False):
    size: str | None
    """How far it is across the built-up area. Default: 5km."""
    centre: values.Location | None
    """Where its centre lies. Default: -3.7,52.25."""
    seed: values.Count | None
    """Another number gives another town. Default: 0."""
    replace: bool | str | None
    """Overwrite the files without asking."""


class Route(TypedDict, total=False):
    mode: Literal["drive", "walk"] | str | None
    """How to travel. Default: drive."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    max_snap: str | None
    """How far a point may lie from the streets. Default: 500m."""
    at: values.Moment | None
    """When a drive begins, for the speeds by the hour: '2026-03-10 08:20'."""
    date: values.Day | None
    """The day of an --at that has none. Default: today."""


class Prepare(Snap, total=False):
    date: values.Day | Iterable[values.Day] | None
    """A day to prepare. Repeat it for several."""
    max_walk: values.Duration | None
    """The longest walk between two vehicles, or at either end. Default: 800m."""
    change_time: values.Duration | None
    """The least time to change vehicles. Default: 2min."""
    walk_speed: str | None
    """How fast people walk. Default: 5km/h."""
    inlets: values.File | None
    """A table of name, lon, lat. Default: where major roads end."""
    points: values.File | None
    """A table of name, lon, lat. Default: fuel stations and free car parks."""
    exclude: values.File | Iterable[values.File] | None
    """No points inside these zones: a file, or a loaded zone's id or name."""
    keep_all: bool | str | None
    """Do not thin out the points that were found."""
    seed: values.Count | None
    """Seeds the parties that thin the points. Default: 0."""
    max_snap: str | None
    """Points, inlets and stops must be this near a street. Default: 500m."""


class Find(Rules, total=False):
    at: values.Moment | None
    """When the driver is at --from, like '2026-03-10 08:20'."""
    passenger: values.Location | Iterable[values.Location] | None
    """A passenger's door as lon,lat. Repeat it for each."""
    date: values.Day | None
    """The day of an --at that has none. Default: today."""
    top: values.Count | None
    """How many points to list. Default: 3."""


class Store(TypedDict, total=False):
    date: values.Day | None
    """Store the requests that depart on this day. Default: today."""


class Chain(TypedDict, total=False):
    max_gap: values.Duration | None
    """The longest from one ride's end to the next one's start, the empty drive included. Default:
    30min."""
