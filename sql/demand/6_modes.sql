-- What surveys and travel models call their modes.

-- 'car', 'taxi' or 'other'; null for a mode that is not understood.
CREATE OR REPLACE FUNCTION ridedb_internal.mode_kind(mode text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT CASE
        -- Models name a ride on transit by the way to it, and these also have drivers and cars.
        WHEN words ~ ('\m([pkt]nr|(park|kiss) ?(and|&|n|\+) ?ride|p ?[+&] ?r|tnc transit'
            '|(drive|drv) (loc|lrf|exp|hvy|com|lrt|brt|cr|trn|access)|(water|air) taxi)\M') THEN 'other'
        WHEN words ~ '\m(taxi\w*|(mini)?cab|uber\w*|lyft|tnc|ride ?hail\w*|ride ?share|limo\w*)\M'
            THEN 'taxi'
        WHEN words ~ ('\m(\w*bus|coach|train|tram|rail\w*|subway|metro|\w*transit|public|cable|street'
            '|ferry|boat|plane|air\w*|moped|scooter|\w*cycle|\w*bike|\w*rickshaw)\M') THEN 'other'
        WHEN words ~ ('\m(cars?|auto(mobile)?|vehicle|driver?|driving|drove|passenger|(car|van)pool\w*'
            '|(car|auto)(driver?|pass(enger)?)|motorcar|suv|crossover|(mini)?van|pick ?up|truck|ute'
            '|4wd|jeep|sedan|hatchback|pov|pkw|miv|(mit)?fahrer(in)?|voiture|coche|carro'
            -- Driving alone and sharing, with or without a toll: DRIVEALONEFREE, SR2, HOV3+.
            '|da|drivealone\w*|(sov|hov|sr|shared ?ride)([2-9]|toll|pay|free|gp|\M)\w*'
            '|shared ?[2-9]\w*)\M')
            OR words ~ '^(ride|rider|riding|pass|shared|s[23]p?\+?)$' THEN 'car'
        WHEN words ~ ('\m(walk\w*|foot|pedestrian|jog\w*|run(ning)?|\w*cycling|biking|pt|lrt|brt|tube'
            '|underground|streetcar|shuttle|amtrak|wheelchair|skate\w*)\M') THEN 'other'
    END
    FROM translate(mode, '_-', '  ') AS words
$$;

-- What --modes may call it, beside its own name.
CREATE OR REPLACE FUNCTION ridedb_internal.mode_family(mode text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(nullif(ridedb_internal.mode_kind(mode), 'other'), mode)
$$;

-- The modes of a set of days that are not understood, commonest first.
CREATE OR REPLACE FUNCTION ridedb_internal.unknown_modes(set_id int)
RETURNS TABLE (mode text, trips bigint)
LANGUAGE sql STABLE AS $$
    WITH counted AS MATERIALIZED (
        SELECT mode, count(*) AS trips FROM ridedb_internal.stays
        WHERE stays.set_id = unknown_modes.set_id AND seq > 0 AND mode IS NOT NULL
        GROUP BY mode
    )
    SELECT * FROM counted WHERE ridedb_internal.mode_kind(mode) IS NULL ORDER BY trips DESC, mode
$$;
