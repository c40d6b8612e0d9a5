-- A cohort within one calendar year; `age` is the age that it reaches. At age 0 this is one triangle.
CREATE VIEW cohort_years AS
WITH summed AS (
    SELECT
        place, event, sex, birth_order, year, cohort,
        sum(events) AS events,
        CASE WHEN count(exposure) = count(*) THEN sum(exposure) END AS years_lived,
        CASE WHEN count(january) = 2 THEN sum(january) / 2 END AS january,
        CASE WHEN count(rate) = count(*) THEN sum(rate) / count(*) END AS mean_rate,
        any_value(input) AS input,
        any_value(flags) AS flags
    FROM given_triangles
    GROUP BY place, event, sex, birth_order, year, cohort
    HAVING count(*) = 2 - (cohort = year)::INT AND count(events) IN (0, count(*))
)
SELECT
    * EXCLUDE (years_lived, mean_rate),
    coalesce(years_lived, january) AS exposure,
    coalesce(events / nullif(coalesce(years_lived, january), 0), mean_rate) AS rate
FROM summed
UNION ALL BY NAME
SELECT
    place, event, sex, birth_order, year, year - age AS cohort, input, exposure, intensity AS rate,
    CASE WHEN quantity = 'events' THEN value ELSE value * exposure END AS events,
    '' AS flags
FROM parallelograms SEMI JOIN chosen USING (input, place, event, sex, birth_order, quantity, year)
WHERE shape = 'cohort_year'
