-- The input that each year of each series is built from.
-- Among equally whole years, counts win, then rates of the 2nd kind, of the 1st kind, and life tables.
CREATE TABLE chosen AS
WITH candidates AS (
    SELECT
        own.* REPLACE (concat_ws(
            ',',
            CASE WHEN outer_ages.input IS NULL THEN own.flags ELSE replace(own.flags, 'no_outer_ages', '') END,
            CASE WHEN own.quantity = 'events' THEN denominators.flags END
        ) AS flags),
        outer_ages.input AS outer_input,
        compilation,
        denominators.input AS exposure_input,
        -- Deaths and exposure are pooled from the lower of their open ages.
        CASE WHEN own.event = 'death' AND own.quantity = 'events' THEN least(own.open_from, denominators.open_from)
             WHEN own.event = 'death' AND own.open_from IS NOT NULL THEN own.open_from END AS pooled_from,
        denominators.open_from AS exposure_open_from,
        least(
            whole_ages(own.event, own.main_ages, own.younger_ages),
            CASE own.quantity WHEN 'events' THEN coalesce(denominators.ages, 0)
                              WHEN 'hazard' THEN coalesce(parities.main_ages, 0) END
        ) AS ages
    FROM schedules AS own
    LEFT JOIN denominators USING (place, event, sex, year)
    LEFT JOIN (FROM best_schedules WHERE quantity = 'parity_exposure') AS parities
        USING (place, event, sex, birth_order, year)
    LEFT JOIN (FROM best_schedules WHERE quantity = 'outer_rate') AS outer_ages USING (place, event, sex, birth_order, year)
    LEFT JOIN (SELECT input, place, year, value AS compilation FROM cells WHERE quantity = 'compilation') AS compilations
        ON (compilations.input, compilations.place, compilations.year) = (own.input, own.place, own.year)
    WHERE own.quantity IN ('events', 'rate', 'hazard', 'life_table_rate')
),
ranked AS (
    -- A user's input stands or falls with all its orders. The greater `standing` wins.
    SELECT *, CASE WHEN is_own AND event = 'birth' THEN (min(ages) OVER its_orders, -enum_code(quantity)::INT, max(precedence) OVER its_orders) END AS standing
    FROM candidates
    WINDOW its_orders AS (PARTITION BY input, place, event, year, quantity, birth_order = 'all')
),
outranked AS (
    SELECT own.input, own.place, own.event, own.birth_order, own.quantity, own.year
    FROM ranked AS own JOIN ranked AS rival USING (place, event, year)
    WHERE rival.input <> own.input AND rival.standing > own.standing
        AND own.birth_order <> 'all' AND rival.birth_order <> 'all' AND orders_overlap(own.birth_order, rival.birth_order)
),
winners AS (
    SELECT * FROM ranked ANTI JOIN outranked USING (input, place, event, birth_order, quantity, year)
    QUALIFY 1 = row_number() OVER (
        PARTITION BY place, event, sex, birth_order, year ORDER BY ages DESC, quantity, compilation, precedence DESC
    )
),
origins AS (
    -- The inputs of a year's events and of its exposure, as one number.
    SELECT *, CASE WHEN ages > 0 AND compilation IS NULL
                   THEN (input::BIGINT << 32) + coalesce(CASE WHEN quantity = 'events' THEN exposure_input END, -1) END AS origin
    FROM winners
),
flagged AS (
    -- Both years beside a change of input have a tempo rate that reaches across it.
    SELECT * REPLACE (concat_ws(
        ',',
        flags,
        CASE WHEN min(origin) OVER neighbours <> max(origin) OVER neighbours THEN 'spliced' END,
        CASE WHEN compilation <> first_value(compilation) OVER neighbours THEN 'new_basis' END
    ) AS flags)
    FROM origins
    WINDOW neighbours AS (
        PARTITION BY place, event, sex, birth_order ORDER BY year RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING
    )
)
SELECT
    place, event, sex, birth_order, year, input, quantity, shape, pooled_from, exposure_open_from, outer_input, standing,
    CASE WHEN trim(flags, ',') = '' THEN ''
         ELSE array_to_string(list_sort(list_distinct(list_filter(string_split(flags, ','), lambda flag: flag <> ''))), ',')
         END AS flags
FROM flagged
