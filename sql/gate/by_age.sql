-- The cohorts' and the parity tables by age, beside the summaries that they must add up to.
WITH parities AS (
    SELECT source, population, birth_order, year, sum(bx) AS births FROM fertility_tables GROUP BY ALL
),
lives AS (
    SELECT source, population, sex, cohort, sum(person_years) / 100000 AS years_lived FROM cohort_life_tables GROUP BY ALL
)
SELECT
    source, population, year, birth_order AS series, table_quantum - births AS parity_residual
FROM parities JOIN fertility_period USING (source, population, birth_order, year)
UNION ALL BY NAME
SELECT source, population, cohort AS year, birth_order AS series, cfr40 - coalesce(cumulated, 0) AS cumulated_residual
FROM (FROM cohort_rates WHERE event = 'birth' AND age = 39) JOIN fertility_cohort USING (source, population, birth_order, cohort)
WHERE cfr40 IS NOT NULL
UNION ALL BY NAME
SELECT source, population, cohort AS year, sex AS series, e - coalesce(years_lived, 0) AS cohort_life_residual
FROM mortality_cohort LEFT JOIN lives USING (source, population, sex, cohort)
WHERE from_age = 0
ORDER BY source, population, series, year
