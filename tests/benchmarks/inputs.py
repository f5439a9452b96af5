"""100,000 rows on Manhattan's streets: from a file, by one INSERT, and from a table."""

import shlex

import psycopg

ROWS = 100_000

# Every point is different, and up to some 70 m from a node.
_TABLES = f"""
    SELECT setseed(0.5);
    CREATE TABLE spots AS
    SELECT n, ST_Translate(nodes[1 + floor(random() * cardinality(nodes))],
        (random() - 0.5) / 1000, (random() - 0.5) / 1000) AS geom
    FROM (SELECT array_agg(geom) AS nodes FROM ridedb_internal.nodes WHERE is_stop) AS every,
        generate_series(0, 2 * {ROWS} - 1) AS n;
    CREATE TABLE my_trips AS
    SELECT 't' || a.n AS trip, 'p' || a.n AS person, a.geom AS origin, b.geom AS destination,
        timestamptz '2026-03-10 12:00Z' + a.n * interval '0.1s' AS depart_at
    FROM spots a JOIN spots b ON b.n = a.n + {ROWS} ORDER BY a.n;
    CREATE TABLE my_days AS
    SELECT 'p' || n / 4 AS person, (ARRAY['home', 'work', 'eat', 'home'])[1 + n % 4] AS activity,
        geom, arrive_at, arrive_at + interval '1h' AS depart_at
    FROM spots, LATERAL (
        SELECT timestamptz '2026-03-10 12:00Z' + n % 4 * interval '2h' + n / 4 * interval '1s'
    ) AS times (arrive_at)
    WHERE n < {ROWS} ORDER BY n;
    CREATE TABLE my_places AS
    SELECT 's' || n AS place, 'shop' AS category, geom FROM spots WHERE n < {ROWS}
"""
_POINT = "ST_X(geom) AS lon, ST_Y(geom) AS lat"
# By view: its loader, and the columns of the file and of the INSERT.
_KINDS = {
    "trips": (
        "trips",
        "trip, person, depart_at, ST_X(origin) AS origin_lon, ST_Y(origin) AS origin_lat,"
        " ST_X(destination) AS destination_lon, ST_Y(destination) AS destination_lat",
        "set_name, trip, person, origin, destination, depart_at",
    ),
    "days": (
        "schedules",
        f"person, activity, arrive_at, depart_at, {_POINT}",
        "set_name, person, activity, geom, arrive_at, depart_at",
    ),
    "places": ("places", f"place, category, {_POINT}", "source, place, category, geom"),
}


def benchmark(bench):
    bench.run("load network $D/nyc/manhattan-nodes.csv $D/nyc/manhattan-edges.csv")
    with psycopg.connect(bench.run("db url")["url"], autocommit=True) as connection:
        connection.execute(_TABLES)
        for view, (loader, in_file, inserted) in _KINDS.items():
            saving = f"COPY (SELECT {in_file} FROM my_{view}) TO STDOUT (FORMAT csv, HEADER)"
            with connection.cursor().copy(saving) as copy:
                (bench.folder / f"{view}.csv").write_bytes(b"".join(copy))
            insert = f"INSERT INTO ridedb.{view} ({inserted}) SELECT 'mine', * FROM my_{view}"
            for line in (
                f"load {loader} {view}.csv --name mine --strict",
                f"sql {shlex.quote(insert)}",
                f"load {loader} --table my_{view} --name mine --strict",
            ):
                bench.measure(line)
                bench.run(f"delete {'places' if view == 'places' else 'set'} mine --yes")
                connection.execute("VACUUM ANALYZE")
