-- The yearly and cohort tables in long form.
CREATE VIEW indicators AS
WITH wide AS (
    SELECT *, 'fertility_period' AS table_name, 'birth' AS event FROM fertility_period
    UNION ALL BY NAME SELECT *, 'fertility_cohort' AS table_name, 'birth' AS event FROM fertility_cohort
    UNION ALL BY NAME SELECT *, 'marriage_period' AS table_name, 'first_marriage' AS event FROM marriage_period
    UNION ALL BY NAME SELECT *, 'marriage_cohort' AS table_name, 'first_marriage' AS event FROM marriage_cohort
    UNION ALL BY NAME SELECT *, 'divorce_period' AS table_name, 'divorce' AS event FROM divorce_period
    UNION ALL BY NAME SELECT *, 'divorce_cohort' AS table_name, 'divorce' AS event FROM divorce_cohort
    UNION ALL BY NAME SELECT *, 'life_expectancy' AS table_name, 'death' AS event FROM life_expectancy
    UNION ALL BY NAME SELECT *, 'mortality_period' AS table_name, 'death' AS event FROM mortality_period
    UNION ALL BY NAME SELECT *, 'mortality_cohort' AS table_name, 'death' AS event FROM mortality_cohort
    UNION ALL BY NAME SELECT *, 'death_rate_types' AS table_name, 'death' AS event FROM death_rate_types
)
SELECT
    source, population, event, table_name, indicator,
    coalesce(sex, CASE WHEN event = 'birth' THEN 'female' ELSE 'total' END) AS sex,
    coalesce(birth_order, 'all') AS birth_order,
    within_years, from_age, rate_type, year, cohort, value, flags
FROM wide UNPIVOT (
    value FOR indicator IN (COLUMNS(* EXCLUDE (
        source, population, event, table_name, sex, birth_order, within_years, from_age, rate_type, year, cohort, flags
    )))
)
