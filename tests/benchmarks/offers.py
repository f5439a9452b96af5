"""`match offers` on Foursquare's New York check-ins, and at the sizes of the paper's two cities."""

from tests.benchmarks.pgbench import pgbench

SHOWN = ["trips", "matched_requests", "matched_at_original", "options", "ridden_km", "allocated"]
# People, offers, requests and places.
SIZES = {"new-york": (1_100, 11_426, 98_008, 38_333), "tokyo": (2_293, 25_306, 160_271, 61_858)}
QUESTION = """
    \\set n random(0, {last})
    SELECT found.* FROM asked, ridedb.find_offers(
        'new-york', origin, depart_at, place, person => person) AS found WHERE seq = :n;
"""


def load_checkins(bench):
    bench.run("load network $D/nyc/region-nodes.csv.gz $D/nyc/region-edges.csv.gz --speed 40km/h")
    line = "load checkins $D/foursquare/nyc-rebuilt.tsv.gz --name nyc"
    return bench.measure(line, ["offers", "routes", "requests", "places"]).answer["places"]


def match(bench, line):
    bench.measure(f"match offers {line}", [*SHOWN, "optimal"])
    bench.measure("verify", ["violations"])


def generate_at_size(bench, city, real_places):
    people, offers, requests, places = SIZES[city]
    bench.measure(f"generate places --places {places - real_places} --like-loaded --replace")
    bench.measure(
        f"generate offers --name {city} --from nyc-offers --people {people} --offers {offers}"
        f" --requests {requests} --date 2012-04-03 --days 320",
        ["offers", "routes", "requests"],
    )


def at_size(bench, city, real_places):
    generate_at_size(bench, city, real_places)
    match(bench, f"{city}-requests --offers {city}")


def list_requests(bench):
    bench.run(
        'sql "DROP TABLE IF EXISTS asked; CREATE TABLE asked AS SELECT trips.*'
        " FROM ridedb_internal.trips JOIN ridedb.sets ON sets.id = set_id"
        " WHERE name = 'new-york-requests'; CREATE INDEX ON asked (seq); ANALYZE asked\""
    )


def ask_live(bench, seconds=30):
    """Random requests of the set, from two clients at once, in read-only transactions."""
    list_requests(bench)
    question = QUESTION.format(last=SIZES["new-york"][2] - 1)
    pgbench(bench, {"find_offers": (1, question)}, 2, seconds, "default_transaction_read_only=on")


def benchmark(bench):
    real_places = load_checkins(bench)
    for options in ("--alternatives none --walk straight", "--walk straight", "--allocate"):
        match(bench, f"nyc-requests --offers nyc-offers {options}")
    at_size(bench, "new-york", real_places)
    ask_live(bench)
    at_size(bench, "tokyo", real_places)
