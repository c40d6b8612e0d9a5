-- The headline figures that moved most since the release `previous`, relative to their size.
WITH both_releases AS (
    SELECT *, value AS before, NULL AS after FROM previous.indicators
    UNION ALL
    SELECT *, NULL, value FROM indicators
)
SELECT
    source, population, indicator,
    concat_ws(', ', sex, 'order ' || nullif(birth_order, 'all'), 'within ' || within_years) AS series,
    coalesce(year, cohort) AS year, max(before) AS before, max(after) AS after
FROM both_releases
WHERE indicator IN ('tfr', 'tfr_adj', 'cfr', 'tfmr', 'tfmr_adj', 'tdr', 'tdr_adj', 'e0', 'e0_adj', 'e0_adj_gompertz')
GROUP BY ALL
HAVING abs(max(after) - max(before)) > 1e-9
ORDER BY abs(max(after) - max(before)) / greatest(abs(max(before)), 1) DESC, source, population, indicator, series, year
LIMIT 20
