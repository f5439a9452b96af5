import pytest
from pyproj import Transformer

from tests.support.town import offset

POINTS = {"A": offset(0, 0), "B": offset(300, 0), "C": offset(300, 400)}


def edge(ends, **more):
    return {"source": ends[0], "target": ends[1], **more}


def costs(town, ends, options=""):
    found = town.run(f"route --from {town.point(ends[0])} --to {town.point(ends[1])} {options}")
    return pytest.approx((found["seconds"], found["metres"]), abs=0.03)


def letters(town, flag):
    query = f"SELECT source_id FROM ridedb_internal.nodes WHERE {flag} ORDER BY 1"
    return "".join(row["source_id"] for row in town.sql(query))


def test_a_time_beats_a_speed_which_beats_the_default_and_a_missing_length_is_measured(town):
    edges = [edge("AB", length_m=10, speed_kmh=50, drive_s=7), edge("BC", speed_kmh=72)]

    town.load_network(POINTS | {"D": offset(0, 400)}, [*edges, edge("CD")], "--speed 36km/h")

    assert costs(town, "AB") == (7, 10)
    assert costs(town, "BC") == (20, 400)
    assert costs(town, "DC") == (30, 300)


@pytest.mark.parametrize(
    ("oneway", "options", "there_m", "back_m"),
    [
        ("", "", 300, 300),
        ("", "--directed", 300, 900),
        ("no", "--directed", 300, 300),
        ("TRUE", "", 300, 900),
        ("-1", "", 900, 300),
    ],
)
def test_one_ways(town, oneway, options, there_m, back_m):
    round_about = [edge("BC", oneway="no"), edge("CA", oneway="no")]

    town.load_network(POINTS, [edge("AB", oneway=oneway), *round_about], f"--speed 1m/s {options}")

    assert costs(town, "AB") == (there_m, there_m)
    assert costs(town, "BA") == (back_m, back_m)
    assert costs(town, "BA", "--mode walk --walk-speed 2m/s") == (150, 300)


def test_parallel_edges_loops_and_free_edges(town):
    slow, fast = edge("AB", length_m=300, drive_s=90), edge("AB", length_m=500, drive_s=20)

    loaded = town.load_network(
        POINTS, [slow, fast, fast, edge("BB", length_m=5), edge("BC", length_m=0, drive_s=0)]
    )

    assert (loaded["edges"], loaded["repeated"], loaded["rejected"]) == (3, 1, 0)
    assert costs(town, "AC") == (20, 500)
    assert costs(town, "AC", "--mode walk") == (216, 300)


def test_stop_nodes_are_the_largest_strong_part_and_walks_start_where_they_lead_to_one(town):
    town.draw("""
        A---B---C-->D   E-F
        :
        G
    """)

    assert letters(town, "is_stop") == "ABC"
    assert letters(town, "is_walkable") == "ABCDG"
    assert letters(town, "is_drivable") == "ABCDEF"


def test_foot_no_closes_an_edge_to_walkers(town):
    town.load_network(POINTS, [edge("AB", foot="no"), edge("BC"), edge("CA")], "--speed 1m/s")

    assert costs(town, "AB") == (300, 300)
    assert costs(town, "AB", "--mode walk --walk-speed 1m/s") == (900, 900)


def test_bad_rows_are_set_aside_or_refuse_the_file_under_strict(town):
    points = POINTS | {"X": ("east", 49.5), "Z": (0, 0)}
    edges = [
        edge("AB"),
        edge("AQ"),
        edge("XA"),
        edge("BC", length_m=-1),
        edge("BC", speed_kmh=0),
        edge("BC", oneway="maybe"),
        edge("BC", speed_kmh=0, car="no"),
    ]

    assert town.load_network(points, edges)["rejected"] == 7

    rejected = town.sql("SELECT file, line, reason FROM ridedb.rejected_rows ORDER BY id")
    assert [tuple(row.values()) for row in rejected] == [
        ("nodes.csv", 5, "lon is not a number"),
        ("nodes.csv", 6, "lon and lat are both 0"),
        ("edges.csv", 3, "target is not among the nodes"),
        ("edges.csv", 4, "its source node was set aside"),
        ("edges.csv", 5, "length_m is less than 0"),
        ("edges.csv", 6, "speed_kmh is 0"),
        ("edges.csv", 7, "oneway is not yes or no"),
    ]
    again = f"load network {town.folder}/nodes.csv {town.folder}/edges.csv --replace --strict"
    assert "nodes.csv, line 5" in town.error(again)


def test_files_that_make_no_network_are_refused(town):
    def load(points, edges, options=""):
        nodes = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in points]
        return f"load network {town.write('n.csv', nodes)} {town.write('e.csv', edges)} {options}"

    points = list(POINTS.items())
    assert "two different nodes" in town.error(load([*points, ("A", offset(5, 5))], [edge("AB")]))
    assert "not among the nodes" in town.error(load(points, [edge("12")]))
    assert "--directed" in town.error(load(points, [edge("AB")], "--directed"))
    assert "'Q' at 49.5,8.4" in town.error(
        load([*points, ("Q", (49.5, 8.4))], [edge("AB"), edge("BQ")])
    )
    assert "edges must follow" in town.error(f"load network {town.folder}/n.csv", exit_code=2)
    assert town.sql("SELECT * FROM ridedb.streets") == []


def test_lengths_in_another_unit_draw_a_warning(town):
    town.load_network(POINTS, [edge("AB", length=0.3)])
    again = f"load network {town.folder}/nodes.csv {town.folder}/edges.csv --replace"

    assert "'length' is typically 0.001 times" in town.invoke(again).stderr
    assert town.run(f"{again} --column length_m=")["car_km"] == pytest.approx(0.3, abs=1e-4)


def test_projected_nodes_and_drawn_lines(town):
    to_utm = Transformer.from_crs(4326, 25832, always_xy=True).transform
    projected = {name: to_utm(*point) for name, point in POINTS.items()}
    backwards = "LINESTRING({} {}, {} {}, {} {})".format(*(x for n in "CBA" for x in projected[n]))

    town.load_network(projected, [edge("AC", id="007", wkt=backwards)], "--crs EPSG:25832")

    (street,) = town.sql("SELECT source_id, length_m, ST_AsGeoJSON(geom)::json FROM ridedb.streets")
    assert (street["source_id"], street["length_m"]) == ("007", pytest.approx(700, abs=0.02))
    assert street["st_asgeojson"]["coordinates"] == [pytest.approx(POINTS[n]) for n in "ABC"]
