-- Each headline figure of the last release, and what has become of it. `given_up` lists places whose inputs were dropped.
WITH before AS (FROM previous.indicators WHERE indicator IN ('tfr', 'tfmr', 'tdr', 'e0')),
now AS (FROM indicators WHERE indicator IN ('tfr', 'tfmr', 'tdr', 'e0'))
SELECT
    before.source, before.population, before.year,
    concat_ws(' ', before.indicator, before.sex, before.birth_order, before.within_years) AS series,
    (now.value IS NULL AND given_up.population IS NULL)::INT AS lost,
    abs(now.value - before.value) / greatest(abs(before.value), 0.1) AS revision
FROM before
LEFT JOIN now
    ON now.source = before.source AND now.population = before.population AND now.indicator = before.indicator
    AND now.sex = before.sex AND now.birth_order = before.birth_order AND now.year = before.year
    AND now.within_years IS NOT DISTINCT FROM before.within_years
LEFT JOIN given_up ON given_up.source = before.source AND given_up.population = before.population
ORDER BY before.source, before.population, series, before.year
