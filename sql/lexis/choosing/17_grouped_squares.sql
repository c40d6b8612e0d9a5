-- The schedules that hold even shares of age groups, with the group of each event and each exposure.
-- warehouse/building/smooth_ages.py smooths them in `chosen_squares` before `completing/` runs.
CREATE VIEW grouped_squares AS
WITH shares AS (
    SELECT input, place, event::event AS event, sex::sex AS sex, birth_order::birth_order AS birth_order,
        quantity IN ('exposure', 'population') AS is_exposure, year, age, group_from
    FROM parsed JOIN parts ON parts.input = parsed.file_index AND parts.population = parsed.population
    WHERE group_from IS NOT NULL AND quantity IN ('events', 'rate', 'life_table_rate', 'outer_rate', 'exposure', 'population')
),
with_totals AS (
    FROM shares UNION ALL SELECT * REPLACE ('total'::sex AS sex) FROM shares WHERE event IN ('death', 'any')
),
of_events AS (
    SELECT input, place, event, sex, birth_order, year, age, min(group_from) AS event_group
    FROM with_totals WHERE NOT is_exposure GROUP BY ALL
),
of_exposures AS (
    SELECT place, denominators.event, sex, year, age, min(group_from) AS exposure_group
    FROM denominators JOIN with_totals USING (input, place, sex, year)
    WHERE is_exposure AND with_totals.event = given_for
    GROUP BY ALL
),
schedules AS (
    SELECT place, event, sex, birth_order, year, quantity = 'events' AS is_counted
    FROM chosen
    -- A thin tail stays as it is.
    WHERE flags LIKE '%grouped_ages%' AND flags NOT LIKE '%tail_filled%'
)
SELECT
    place, event::VARCHAR AS event, sex::VARCHAR AS sex, birth_order::VARCHAR AS birth_order, year, age,
    is_counted, events, exposure, rate, event_group, exposure_group
FROM chosen_squares
JOIN schedules USING (place, event, sex, birth_order, year)
LEFT JOIN of_events USING (input, place, event, sex, birth_order, year, age)
LEFT JOIN of_exposures USING (place, event, sex, year, age)
WHERE rate IS NOT NULL AND (exposure > 0 OR NOT is_counted) AND NOT (open_age AND event IN ('death', 'divorce'))
ORDER BY place, event, sex, birth_order, year, age
