-- For each series of `timing`, how far it is at worst from the period tables, and from the means of its single years.
WITH periods AS (
    SELECT source, population, 'birth' AS event, 'female' AS sex, birth_order, 0 AS within_years, year, tfr AS figure
    FROM fertility_period
    UNION ALL SELECT source, population, 'first_marriage', sex, 'all', 0, year, tfmr FROM marriage_period
    UNION ALL SELECT source, population, 'divorce', 'total', 'all', within_years, year, tdr FROM divorce_period
    UNION ALL SELECT source, population, 'death', sex, 'all', 0, year, e0 FROM life_expectancy
),
means AS (
    SELECT * REPLACE (coalesce(within_years, 0) AS within_years), replace(event, 'first_birth', 'birth') AS of_periods
    FROM timing
),
residuals AS (
    SELECT
        m.source, m.population, m.year,
        concat_ws(' ', m.event, m.sex, m.birth_order, m.method, m.window_years) AS series,
        m.within_years,
        -- A year that is lacking counts as 0.
        any_value(m.observed) - coalesce(sum(p.figure), 0) / m.window_years AS observed,
        any_value(m.adjusted) - coalesce(sum(single.adjusted), 0) / m.window_years AS adjusted
    FROM (SELECT *, unnest(range(year - window_years // 2, year + window_years // 2 + 1)) AS within FROM means) AS m
    LEFT JOIN periods AS p
        ON (p.source, p.population, p.event, p.sex, p.birth_order, p.within_years, p.year)
        = (m.source, m.population, m.of_periods, m.sex, m.birth_order, m.within_years, m.within)
    LEFT JOIN (FROM means WHERE window_years = 1) AS single
        ON (single.source, single.population, single.event, single.sex, single.birth_order, single.within_years)
        = (m.source, m.population, m.event, m.sex, m.birth_order, m.within_years)
        AND single.method = m.method AND single.year = m.within
    GROUP BY m.source, m.population, m.year, series, m.within_years, m.window_years
)
SELECT
    source, population, series,
    max(abs(observed)) AS observed_residual,
    max(abs(adjusted)) AS adjusted_residual
FROM residuals
GROUP BY ALL
ORDER BY ALL
