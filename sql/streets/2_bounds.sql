-- Straight-line bounds that hold on the loaded edges, whatever their lengths and times.
--
-- Every edge's ends lie within rate * cost + its own excess of each other, and a route less its
-- loops uses no edge twice. So its ends lie within rate * cost + the summed excess of all edges.

-- Any rate is safe. The tightest for a route of a given cost is the one at which the edges that
-- beat it cost just that much together, so a typical cost picks it.
CREATE OR REPLACE FUNCTION ridedb_internal.measure_straight_line_bounds() RETURNS void
LANGUAGE sql AS $$
    DELETE FROM ridedb_internal.straight_line_bounds;

    WITH spans AS MATERIALIZED (
        SELECT edges.forward OR edges.backward AS car, edges.foot, edges.length_m,
            least(edges.drive_s, edges.reverse_s) AS drive_s,
            sqrt((a.x - b.x) ^ 2 + (a.y - b.y) ^ 2) AS straight_m
        FROM ridedb_internal.edges
        JOIN ridedb_internal.nodes AS a ON a.id = edges.source
        JOIN ridedb_internal.nodes AS b ON b.id = edges.target
    )
    INSERT INTO ridedb_internal.straight_line_bounds (metric, rate, excess_m)
    SELECT metrics.metric, bound.rate, bound.excess_m
    FROM (VALUES ('drive', 120), ('shortest', 1000), ('walk', 200)) AS metrics (metric, typical),
        LATERAL (
            WITH usable AS (
                SELECT straight_m, CASE metric WHEN 'drive' THEN drive_s ELSE length_m END AS cost
                FROM spans
                WHERE CASE metric WHEN 'walk' THEN foot ELSE car END
            ), ranked AS (
                SELECT straight_m / cost AS rate,
                    sum(cost) OVER (ORDER BY straight_m / cost DESC) AS faster_cost
                FROM usable
                WHERE cost > 0
            ), chosen AS (
                SELECT greatest(1e-3, coalesce(
                    max(rate) FILTER (WHERE faster_cost >= typical), min(rate), 1)) AS rate
                FROM ranked
            )
            -- The added centimetre covers rounding and the tolerance of limits.
            SELECT chosen.rate, 0.01 + (
                SELECT coalesce(sum(greatest(0, straight_m - chosen.rate * cost)), 0) FROM usable
            ) AS excess_m
            FROM chosen
        ) AS bound;
$$;

-- How far, in a straight line, `routes` best routes in a row can lead at that total cost.
CREATE OR REPLACE FUNCTION ridedb_internal.reach_m(metric text, cost float8, routes int DEFAULT 1)
RETURNS float8
LANGUAGE sql STABLE STRICT AS $$
    SELECT bound.rate * least(cost, 1e9) + routes * bound.excess_m
    FROM ridedb_internal.straight_line_bounds AS bound
    WHERE bound.metric = reach_m.metric
$$;

-- Whether going from a to b by way of p can take no more than span_m in straight lines.
CREATE OR REPLACE FUNCTION ridedb_internal.in_ellipse(
    px float8, py float8, ax float8, ay float8, bx float8, "by" float8, span_m float8
) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT sqrt((px - ax) * (px - ax) + (py - ay) * (py - ay))
        + sqrt((px - bx) * (px - bx) + (py - "by") * (py - "by")) <= span_m
$$;

-- The smallest upright box around that ellipse.
CREATE OR REPLACE FUNCTION ridedb_internal.ellipse_box(
    ax float8, ay float8, bx float8, "by" float8, span_m float8
) RETURNS geometry
LANGUAGE sql IMMUTABLE AS $$
    SELECT ST_MakeEnvelope(
        (ax + bx - sqrt(greatest(0, span_m * span_m - (ay - "by") * (ay - "by")))) / 2,
        (ay + "by" - sqrt(greatest(0, span_m * span_m - (ax - bx) * (ax - bx)))) / 2,
        (ax + bx + sqrt(greatest(0, span_m * span_m - (ay - "by") * (ay - "by")))) / 2,
        (ay + "by" + sqrt(greatest(0, span_m * span_m - (ax - bx) * (ax - bx)))) / 2)
$$;

-- That ellipse as a polygon for maps: drawn around it, so that nothing inside is cut off, and
-- clipped near the region, as a projection holds only there.
CREATE OR REPLACE FUNCTION ridedb_internal.ellipse(a geometry, b geometry, span_m float8)
RETURNS geometry
LANGUAGE sql STABLE STRICT AS $$
    SELECT ridedb_internal.from_plane(ST_Intersection(
        ST_Translate(
            ST_Rotate(
                ST_Scale(
                    ST_Buffer(ST_MakePoint(0, 0), 1 / cos(pi() / 48), 12),
                    greatest(span_m / 2, 1),
                    sqrt(greatest(span_m ^ 2 - ST_Distance(a, b) ^ 2, 4)) / 2),
                atan2(ST_Y(b) - ST_Y(a), ST_X(b) - ST_X(a))),
            (ST_X(a) + ST_X(b)) / 2, (ST_Y(a) + ST_Y(b)) / 2),
        ST_Expand(region.extent, 20000)))
    FROM ridedb_internal.region
$$;
