-- The three types of death rate from age 50 (Wegner-Siegmundt 2013, table 2), each over January populations.
CREATE VIEW death_rates AS
WITH triangles AS (FROM given_triangles WHERE event = 'death' AND age >= 49 AND january + events IS NOT NULL),
types AS (
    -- Each type pairs a lower triangle with another upper one: beside it, below it, or in the next year.
    SELECT
        lower.place, lower.sex, rate_type, lower.year, lower.age, lower.flags,
        lower.events + upper.events AS events,
        (lower.january + upper.january) / 2 AS exposure
    FROM (FROM triangles WHERE is_lower) AS lower
    CROSS JOIN (VALUES (1, 0, 0), (2, 0, -1), (3, 1, 0)) AS offsets (rate_type, years_on, ages_on)
    JOIN (FROM triangles WHERE NOT is_lower) AS upper
        ON upper.place = lower.place AND upper.sex = lower.sex
        AND upper.year = lower.year + years_on AND upper.age = lower.age + ages_on
    WHERE lower.age >= 50
)
SELECT source, population, sex, rate_type, year, age, events, exposure, events / nullif(exposure, 0) AS rate, flags
FROM types JOIN (SELECT DISTINCT place, source, population FROM parts) USING (place)
