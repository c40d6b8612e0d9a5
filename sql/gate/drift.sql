-- Each yearly headline figure of the last release, and what has become of it.
-- `given_up` lists the years that rested on an input that has since been dropped; without a year, all of them.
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
ORDER BY before.source, before.population, series, before.year
