-- Inputs by cohort and age, or by cohort and year. Either way, cohort = year − age.
CREATE TABLE parallelograms AS
WITH slanted AS (SELECT * FROM given WHERE shape IN ('cohort_age', 'cohort_year'))
SELECT
    own.*,
    exposure.value AS exposure,
    CASE WHEN own.quantity IN ('events', 'at_risk') THEN own.value / nullif(exposure.value, 0)
         ELSE own.value END AS intensity,
    max(own.age) OVER input_series AS highest_age
FROM slanted AS own
LEFT JOIN (FROM slanted WHERE quantity = 'exposure') AS exposure USING (input, place, event, sex, year, age)
WINDOW input_series AS (PARTITION BY own.input, own.place, own.event, own.sex)
