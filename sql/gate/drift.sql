-- Each yearly headline figure of the last release, and what has become of it.
-- `given_up` lists the years that rested on an input that has since been dropped; without a year, all of them.
-- `with_all_inputs` lists users' populations that have kept every input, so that a birth order can only have been displaced.
WITH before AS (FROM previous.indicators WHERE indicator IN ('tfr', 'tfmr', 'tdr', 'e0')),
after AS (FROM indicators WHERE indicator IN ('tfr', 'tfmr', 'tdr', 'e0'))
SELECT
    before.source, before.population, before.year,
    concat_ws(' ', before.indicator, before.sex, before.birth_order, before.within_years) AS series,
    after.value AS now,
    abs(after.value - before.value) / greatest(abs(before.value), 0.1) AS revision
FROM (
    FROM before
    ANTI JOIN given_up USING (source, population, event, year)
    ANTI JOIN (FROM given_up WHERE year IS NULL) AS wholly USING (source, population)
) AS before
LEFT JOIN after
    ON after.source = before.source AND after.population = before.population AND after.indicator = before.indicator
    AND after.sex = before.sex AND after.birth_order = before.birth_order AND after.year = before.year
    AND after.within_years IS NOT DISTINCT FROM before.within_years
WHERE after.value IS NOT NULL OR before.birth_order = 'all'
    OR (before.source, before.population) NOT IN (SELECT (source, population) FROM with_all_inputs)
ORDER BY before.source, before.population, series, before.year
