-- Each yearly figure of users' own populations that differs between two releases, or that only one of them has.
WITH both_releases AS (
    SELECT *, true AS is_new FROM indicators
    UNION ALL BY NAME
    SELECT *, false AS is_new FROM previous.indicators
)
SELECT
    source, population, event, sex, year, indicator LIKE '%adj' AS is_adjusted,
    max(value) FILTER (NOT is_new) AS before, max(value) FILTER (is_new) AS after
FROM both_releases
WHERE list_contains($sources, source) AND regexp_full_match(indicator, '(tfr|tfmr|tdr|e0)(_adj)?')
    AND birth_order = 'all' AND coalesce(within_years, 10) = 10
GROUP BY source, population, event, sex, year, indicator
HAVING coalesce(abs(after - before) >= $smallest, true)
ORDER BY ALL
