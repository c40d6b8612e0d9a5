-- Person-years in each square; for divorces, the marriages that its two cohorts began with.
CREATE TABLE exposures AS
WITH years AS (
    SELECT denominators.*, coalesce(least(chosen.pooled_from, CASE WHEN event = 'death' OR denominators.quantity = 'population'
        THEN denominators.open_from END), 999) AS pooled_from
    FROM denominators
    LEFT JOIN (FROM chosen WHERE event = 'death') AS chosen USING (place, event, sex, year)
),
marriages AS (
    SELECT place, year, value
    FROM given_squares SEMI JOIN best_schedules USING (input, place, quantity, year)
    WHERE quantity = 'marriages'
),
parts AS (
    SELECT place, years.event, sex, year, age, pooled_from, value, 1 AS needed
    FROM years JOIN given_squares USING (input, place, sex, quantity, year)
    WHERE quantity = 'exposure' AND given_squares.event = given_for
    UNION ALL
    SELECT place, event, sex, year, age, pooled_from, opening / 2, 2
    FROM years JOIN januaries USING (input, place, sex, year)
    WHERE quantity = 'population'
    UNION ALL
    SELECT years.place, event, years.sex, years.year, age, pooled_from, closing / 2, 2
    FROM years JOIN januaries
        ON (januaries.input, januaries.place, januaries.sex) = (next_input, years.place, years.sex) AND januaries.year = years.year + 1
    WHERE quantity = 'population'
    UNION ALL
    SELECT years.place, event, sex, years.year, years.year - marriages.year - older, pooled_from, value / 2, 2
    FROM years JOIN marriages ON marriages.place = years.place, (VALUES (0), (1)) AS cohorts (older)
    WHERE quantity = 'marriages' AND years.year - marriages.year >= older
),
summed AS (
    SELECT place, event, sex, year, age, needed, CASE WHEN count(value) = needed THEN sum(value) END AS exposure
    FROM parts WHERE age < pooled_from
    GROUP BY place, event, sex, year, age, needed
    UNION ALL
    SELECT place, event, sex, year, pooled_from, needed, CASE WHEN count(value) = count(*) THEN exact_sum(value) END
    FROM parts WHERE age >= pooled_from AND event = 'death'
    GROUP BY place, event, sex, year, pooled_from, needed
),
corrections AS (
    -- Those who die in the lower triangle are in neither January count of their age.
    SELECT place, event, sex, year, age, sum(CASE WHEN is_lower THEN events ELSE -events END) / 6 AS correction
    FROM given_triangles WHERE event = 'death'
    GROUP BY ALL
)
SELECT
    place, event, sex, year, age,
    CASE WHEN needed = 2 AND exposure + correction < 0 THEN 0
         WHEN needed = 2 THEN exposure + coalesce(correction, 0)
         ELSE exposure END AS exposure
FROM summed LEFT JOIN corrections USING (place, event, sex, year, age)
