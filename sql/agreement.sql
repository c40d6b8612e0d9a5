-- Our figures beside the newest that the publisher gives. `published` holds the inputs' summary cells.
WITH theirs AS (
    SELECT
        source, population, sex, birth_order, year AS time, value AS published, input,
        CASE quantity WHEN 'cfr' THEN 'fertility_cohort' WHEN 'tfmr' THEN 'marriage_period'
                      WHEN 'e0' THEN 'life_expectancy' WHEN 'cohort_e0' THEN 'mortality_cohort'
                      ELSE 'fertility_period' END AS table_name,
        CASE quantity WHEN 'cohort_e0' THEN 'e' ELSE quantity END AS indicator
    FROM published
    QUALIFY 1 = row_number() OVER (
        PARTITION BY source, population, quantity, sex, birth_order, year ORDER BY vintage DESC, sequence DESC
    )
)
SELECT
    source, population, table_name, indicator, sex, birth_order, year, cohort,
    value AS ours, published, value - published AS difference, input
FROM (SELECT *, coalesce(year, cohort) AS time FROM indicators WHERE coalesce(from_age, 0) = 0)
JOIN theirs USING (source, population, table_name, indicator, sex, birth_order, time)
ORDER BY ALL
