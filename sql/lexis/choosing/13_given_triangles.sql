-- The triangles of the chosen inputs, each with its exposure and the January population on its upright side.
CREATE TABLE given_triangles AS
WITH triangles AS (
    SELECT *, cohort = year - age AS is_lower FROM given WHERE shape = 'triangle'
),
exposures AS (
    SELECT * FROM triangles SEMI JOIN denominators USING (input, place, event, sex, quantity, year)
    WHERE quantity = 'exposure'
)
SELECT
    own.place, own.event, own.sex, own.birth_order, own.year, own.age, own.cohort, own.is_lower, own.input,
    CASE WHEN own.quantity = 'events' THEN own.value ELSE own.value * exposures.value END AS events,
    exposures.value AS exposure,
    CASE WHEN own.quantity = 'events' THEN own.value / nullif(exposures.value, 0) ELSE own.value END AS rate,
    CASE WHEN januaries.open_age THEN NULL WHEN own.is_lower THEN januaries.closing ELSE januaries.opening END AS january,
    chosen.flags
FROM triangles AS own
JOIN chosen USING (input, place, event, sex, birth_order, quantity, year)
LEFT JOIN exposures USING (place, event, sex, year, age, cohort)
LEFT JOIN januaries
    ON januaries.is_best AND januaries.place = own.place AND januaries.sex = own.sex AND januaries.age = own.age
    AND januaries.year = own.year + own.is_lower::INT
WHERE NOT own.open_age
