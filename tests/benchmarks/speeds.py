"""How well hourly speeds, measured from half of a day's yellow taxis, predict the other half."""

import shlex

HALF = """
    SELECT trip AS id, origin, destination, depart_at AS depart, arrive_at AS arrive
    FROM ridedb.trips
    WHERE set_name = 'yellow' AND depart_at::date = '2016-03-10' AND trip::int % 2 = 0
"""
ERRORS = """
    WITH timed AS MATERIALIZED (
        SELECT * FROM ridedb_internal.trips
        WHERE set_id = (SELECT id FROM ridedb_internal.sets WHERE name = 'yellow')
            AND arrive_at > depart_at AND origin_node <> destination_node
    ), routed AS MATERIALIZED (
        SELECT depart_at, arrive_at, seconds,
            date_part('epoch', arrive_at - depart_at) AS recorded_s,
            depart_at::date = '2016-03-10' AS is_that_day, trip::int % 2 = 0 AS is_measured
        FROM (SELECT array_agg(origin_node) AS a, array_agg(destination_node) AS b FROM timed)
            AS ends
        CROSS JOIN ridedb_internal.route_costs('drive', a, b)
        JOIN timed ON (source, target) = (origin_node, destination_node)
    ), factors AS (
        SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY seconds / recorded_s) AS of_file,
            percentile_cont(0.5) WITHIN GROUP (ORDER BY seconds / recorded_s)
                FILTER (WHERE is_that_day AND is_measured) AS of_half
        FROM routed
    )
    SELECT model, count(*) AS trips,
        percentile_cont(0.5) WITHIN GROUP (ORDER BY abs(predicted_s - recorded_s)) AS error_s,
        percentile_cont(0.5) WITHIN GROUP (ORDER BY abs(predicted_s / recorded_s - 1)) AS error
    FROM routed, factors, LATERAL (VALUES
        ('free flow', seconds),
        (format('one factor for the file, %s', round(of_file::numeric, 3)), seconds / of_file),
        (format('one factor for the half, %s', round(of_half::numeric, 3)), seconds / of_half),
        ('hourly', date_part('epoch', ridedb.arrival(depart_at, seconds) - depart_at))
    ) AS models (model, predicted_s)
    WHERE is_that_day AND NOT is_measured
    GROUP BY model ORDER BY error_s DESC
"""


def benchmark(bench):
    bench.run("load network $D/nyc/region-nodes.csv.gz $D/nyc/region-edges.csv.gz --speed 50km/h")
    bench.run("load trips $D/nyc-taxi/yellow-2016-03.csv.gz --name yellow")
    bench.run(shlex.join(["load", "trips", "--query", HALF, "--name", "half"]))
    bench.measure("load speeds --from half", ["loaded", "least_share", "largest_share"])
    for row in bench.run(shlex.join(["sql", ERRORS])):
        print(
            "{model}: median error {error_s:.1f} s, {error:.1%}, over {trips:,} trips".format(**row)
        )
