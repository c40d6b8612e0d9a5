-- The yearly and cohort tables in long form. Each table is filled in with its `table_name` and `event`.
CREATE VIEW indicators AS
WITH wide AS (
    $tables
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
