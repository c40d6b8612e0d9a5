-- Every shape in one table. `input` is the digest of an input's cells on the place, so it outlasts an edition.
CREATE VIEW lexis AS
WITH shapes AS (
    SELECT *, 'square'::shape AS shape FROM squares
    UNION ALL BY NAME
    SELECT * EXCLUDE (is_lower), 'triangle'::shape AS shape, false AS open_age FROM given_triangles
    UNION ALL BY NAME
    SELECT *, 'cohort_age'::shape AS shape FROM cohort_ages
    UNION ALL BY NAME
    SELECT *, 'cohort_year'::shape AS shape, year - cohort AS age, false AS open_age FROM cohort_years
)
SELECT
    source, population, event, sex, birth_order, shape, year, age, cohort, open_age,
    events, exposure, at_risk, share_at_risk, january, rate, hazard, probability, lower_share,
    digest AS input, flags
FROM shapes JOIN parts USING (place, input)
