-- Each year's life expectancy beside a summary of its life table.
WITH tables AS (
    SELECT
        source, population, sex, year,
        count(qx) AS ages,
        CASE WHEN min(qx) < 0 THEN min(qx) ELSE max(qx) END AS furthest_q,
        median(mx) FILTER (age BETWEEN 30 AND 79) AS adult_rate,
        list(lx ORDER BY age) AS survivors,
        sum(dx) AS deaths,
        sum(person_years) / 100000 AS years_lived
    FROM life_tables
    GROUP BY ALL
)
SELECT
    source, population, year, sex AS series, e0, furthest_q, adult_rate,
    CASE WHEN e0 IS NOT NULL AND source NOT IN $without_life_tables THEN coalesce(ages, 0) END AS ages,
    (survivors = list_reverse_sort(survivors))::INT AS survivors_fall,
    deaths / 100000 - 1 AS deaths_residual,
    e0 - years_lived AS e0_residual,
    e0 - e0_adj - tempo_effect AS effect_residual,
    e0 - lag(e0) OVER (PARTITION BY source, population, sex ORDER BY year) AS e0_change
FROM life_expectancy LEFT JOIN tables USING (source, population, sex, year)
ORDER BY source, population, series, year
