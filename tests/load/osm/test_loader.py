import bz2
import gzip

import osmium
import pytest

from ridedb.load.table import limits
from tests.support.town import offset

STREET = "highway=residential"
BLOCK = """
    A B C

    D   E
"""
ROUND_THE_BLOCK = {"ABC": STREET, "ADEC": STREET}


def test_only_junctions_and_ends_are_nodes_and_lines_keep_their_bends(osm):
    osm.load("ABC\n DE", {"ABC": STREET, "BDE": STREET})

    assert osm.letters() == "ABCE"
    route = osm.route("A", "E")
    assert route["metres"] == pytest.approx(300, abs=0.1)
    assert route["seconds"] == pytest.approx(36 + 3 + 50, abs=0.1)  # a right turn, and stopping
    assert len(route["geometry"]["coordinates"]) == 4


def test_a_backward_one_way_binds_cars_and_not_walkers(osm, town):
    osm.load(BLOCK, ROUND_THE_BLOCK | {"ABC": f"{STREET}, oneway=-1, name=O'Neil <Row>"})

    assert (osm.metres("A", "C"), osm.metres("C", "A")) == (800, 400)
    assert osm.metres("A", "C", "walk") == 400
    westward = "ST_X(ST_StartPoint(geom)) > ST_X(ST_EndPoint(geom)) AS westward"
    assert town.sql(f"SELECT DISTINCT name, {westward} FROM ridedb.streets WHERE oneway") == [
        {"name": "O'Neil <Row>", "westward": True}
    ]


def test_a_roundabout_is_driven_one_way_round(osm):
    osm.load(
        "EAB\n DCF", {"ABCDA": "highway=primary, junction=roundabout", "EA": STREET, "DF": STREET}
    )

    assert (osm.metres("A", "D"), osm.metres("D", "A")) == (300, 100)


def test_long_edges_are_cut_into_equal_parts_of_at_most_250_m(osm, town):
    loaded = osm.load("A      B\n\n\n\n       C", {"ABC": STREET})

    assert loaded["stop_nodes"] == 6
    for edge in town.sql(
        "SELECT length_m, ST_Length(geom::geography) AS line_m FROM ridedb.streets"
    ):
        assert list(edge.values()) == pytest.approx([220, 220], abs=0.1)


def test_a_ring_without_a_junction_is_a_street_too(osm):
    assert osm.load(BLOCK, {"ACEDA": STREET})["car_km"] == pytest.approx(1.2, abs=0.001)


def test_nobody_stops_on_a_motorway_a_bridge_or_in_a_tunnel(osm, town):
    osm.load(
        """
        ABC    DE    FG

        H             I
        """,
        {
            "ABC": STREET,
            "CD": f"{STREET}, bridge=yes",
            "DE": STREET,
            "EF": f"{STREET}, tunnel=yes",
            "FG": STREET,
            "AH": "highway=motorway_link",
            "HI": "highway=motorway",
            "IG": "highway=motorway_link",
        },
    )

    assert osm.letters("is_stop") == "CDEF"
    # The rest are cuts that stand in for A and G, where slip roads join.
    assert town.sql("SELECT count(*) FROM ridedb_internal.nodes WHERE is_stop") == [{"count": 5}]


def test_islands_take_no_snaps_and_cut_off_motorways_stay(osm):
    osm.load(
        """
        A       B       C
                D F G
        M N     E   H I
        """,
        {
            "ABC": STREET,
            "BD": STREET,
            "DE": f"{STREET}, oneway=yes",
            "FG": "highway=footway",
            "HI": STREET,
            "MN": "highway=motorway",
        },
    )

    assert osm.letters("is_stop") == "ABCD"
    assert osm.letters("is_walkable") == "ABCDEHI"  # an island with doors of its own
    assert osm.letters("is_drivable") == "ABCDEMN"


def test_a_bank_that_only_a_motorway_leads_to_has_stops_and_a_service_area_has_none(osm, town):
    osm.load(
        """
        A         B C D       E
                    F
                    G
        """,
        {"AB": STREET, "DE": STREET, "FG": "highway=service"}
        | dict.fromkeys(["BCD", "CF"], "highway=motorway, oneway=no"),
    )

    assert osm.letters("is_stop") == "AE"
    assert osm.metres("A", "E") == 2200
    walk = f"route --from {town.point('A')} --to {town.point('E')} --mode walk"
    assert "No walkable streets join" in town.error(walk)


@pytest.mark.parametrize(
    ("barrier", "drive_m", "walk_m"),
    [("gate", 400, 400), ("bollard", 800, 400), ("gate, access=private", 800, 800)],
)
def test_a_barrier_closes_a_street_at_one_spot(osm, barrier, drive_m, walk_m):
    loaded = osm.load(BLOCK, ROUND_THE_BLOCK, {"B": f"barrier={barrier}"})

    assert (osm.metres("A", "C"), osm.metres("A", "C", "walk")) == (drive_m, walk_m)
    assert loaded["car_km"] == pytest.approx(1.2, abs=0.005)


def test_a_way_is_not_joined_across_nodes_that_the_extract_lacks(osm):
    osm.load("AB CD\nE   F", {"?AB?CD?": STREET, "AEFD": STREET})

    assert osm.metres("B", "C") == 800


def test_a_box_keeps_the_streets_and_places_in_it(osm, town):
    box = "{},{},{},{}".format(*offset(-50, 50), *offset(250, -50))
    shops = dict.fromkeys("AC", "shop=bakery")

    loaded = osm.load(BLOCK, ROUND_THE_BLOCK, shops, options=f"--bbox {box}")

    assert (osm.letters(), loaded["places"]) == ("AB", 1)
    load = f"load osm {town.folder}/map.osm --replace --bbox"
    assert "no streets in the box" in town.error(f"{load} 49,8,50,9")
    assert "west,south,east,north" in town.error(f"{load} 9,49,8,50", exit_code=2)


@pytest.mark.parametrize("layout", [{}, {"sign": -1}, {"ways_first": True}])
def test_places_come_from_nodes_ways_and_multipolygons(osm, town, layout):
    loaded = osm.load(
        """
        A   B   C          Z
        D E   H I
         x     y
        G F   K J
        """,
        {"ABC": STREET, "DEFGD": "amenity=parking, fee=yes", "HIJ": "", "JKH": ""},
        {"B": "amenity=fuel, shop=convenience, name=Café 24", "Z": "amenity=cafe"},
        {(3, 4, 99): "leisure=park"},
        **layout,
    )

    assert (loaded["places"], loaded["places_too_far"]) == (3, 1)
    places = town.sql(
        "SELECT replace(place, '-', ''), category, name, is_restricted, ST_X(geom), ST_Y(geom)"
        " FROM ridedb_internal.places ORDER BY id"
    )
    expected = [
        ("n66", "convenience", "Café 24", False, *town.points["B"]),
        ("n66", "fuel", "Café 24", False, *town.points["B"]),
        ("r1", "park", None, False, *town.points["y"]),
        ("w2", "parking", None, True, *town.points["x"]),
    ]
    assert [tuple(row.values()) for row in places] == [pytest.approx(e, abs=1e-6) for e in expected]


def test_max_snap_lets_far_places_in_and_a_new_extract_replaces_the_old_ones(osm, town):
    drawing = ("A B      Z", {"AB": STREET})
    assert osm.load(*drawing, {"Z": "amenity=cafe"}, options="--max-snap 1km")["places"] == 1

    osm.load(*drawing, {"A": "amenity=pub"}, options="--replace")

    assert town.sql("SELECT category FROM ridedb.places") == [{"category": "pub"}]


def encodings(path):
    pbf = path.with_suffix(".osm.pbf")
    with osmium.SimpleWriter(pbf) as writer:
        for each in osmium.FileProcessor(path):
            writer.add(each)
    xml = path.read_bytes()
    return {
        "a.osm": xml,
        "a.osm.gz": gzip.compress(xml),
        "a.osm.bz2": bz2.compress(xml),
        "a.osm.pbf": pbf.read_bytes(),
        "interpreter": xml,
    }


def test_every_encoding_gives_the_same_streets_and_none_loads_when_cut_short(osm, town):
    versions = set()
    for name, content in encodings(osm.write(BLOCK, ROUND_THE_BLOCK)).items():
        path, load = town.folder / name, f"load osm {town.folder / name} --replace --timezone UTC"
        path.write_bytes(content)
        versions.add(town.run(load)["streets_version"])
        path.write_bytes(content[:-12])
        assert f"{name} is damaged or cut short" in town.error(load)

    assert len(versions) == 1
    assert osm.metres("A", "C") == 400


def test_a_file_without_usable_streets_is_refused(osm, town):
    def refusal(content):
        (path := town.folder / "x.osm").write_text(content)
        return town.error(f"load osm {path}")

    assert "no file" in town.error("load osm nowhere.osm")
    assert "is empty" in refusal("")
    assert "load network" in refusal("id,lon,lat\n")
    assert "not OpenStreetMap data" in refusal("<html><body>Too many requests</body></html>")
    assert "has no streets" in refusal("<osm version='0.6'/>")
    for ways in ({"AB": "highway=footway"}, {"AB": "highway=motorway"}, {"AA": STREET}):
        assert "no two places to stop" in refusal(osm.write("AB", ways).read_text())


def test_newport(town, data):
    loaded = town.run(f"load osm {data}/newport/newport.osm.pbf")

    assert loaded["timezone"] == "Europe/London"
    (found,) = town.sql(
        """
        SELECT max(length_m) AS longest_m,
            max(abs(length_m - ST_Length(edges.geom::geography))) AS length_error_m,
            count(*) FILTER (WHERE is_stop AND highway ~ '^motorway') AS motorway_stops,
            (SELECT count(*) FROM ridedb.places WHERE category = 'fuel') AS fuel
        FROM ridedb_internal.edges JOIN ridedb_internal.nodes ON nodes.id IN (source, target)
        """
    )
    assert found["longest_m"] <= 250
    assert found["length_error_m"] < 0.02
    assert (found["motorway_stops"], found["fuel"]) == (0, 11)


def test_a_packed_extract_past_a_limit_is_refused(town, monkeypatch):
    monkeypatch.setattr(limits, "ANY_RATIO_BYTES", 100)
    (town.folder / "town.osm.gz").write_bytes(gzip.compress(b"<osm>" + b" " * 10**6))

    assert "past a limit" in town.error(f"load osm {town.folder}/town.osm.gz")


def test_what_was_deleted_in_josm_is_left_out(osm):
    ways = {"AB": "highway=residential", "BC": "highway=residential"}
    path = osm.write("A B C", ways, {"A": "amenity=cafe", "B": "shop=bakery"})
    text = path.read_text().replace('<way id="2"', "<way id='2' action='delete'")
    path.write_text(text.replace('<node id="65"', '<node action="delete" id="65"'))

    osm.town.run(f"load osm {path} --timezone UTC")

    assert osm.letters() == "AB"
    assert osm.town.sql("SELECT category FROM ridedb.places") == [{"category": "bakery"}]


@pytest.mark.parametrize("streets_again", [False, True])
def test_a_place_is_as_before_once_the_files_that_updated_it_are_gone(osm, streets_again):
    drawing, town = (
        ("A B", {"AB": "highway=residential"}, {"A": "amenity=cafe, name=Kept"}),
        osm.town,
    )
    osm.load(*drawing)
    cafe = {"id": "n65", "category": "cafe", **town.at("A")}
    town.load("places", "one", [cafe | {"name": "One", "visits": 1}])
    town.load("places", "two", [cafe | {"name": "Two", "visits": 2}])
    if streets_again:
        osm.load(*drawing, options="--replace")
    query = "SELECT source, name, visits FROM ridedb.places WHERE place = 'n65'"

    town.load("places", "two", [{"category": "gym", **town.at("B")}])
    assert town.sql(query) == [{"source": "one.csv", "name": "One", "visits": 1}]
    town.run("delete places one.csv --yes")
    assert town.sql(query) == [{"source": "osm", "name": "Kept", "visits": None}]
