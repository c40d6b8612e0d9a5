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
),
abridged AS (
    SELECT
        source, population, sex, year,
        sum(person_years) / 100000 AS abridged_years_lived,
        any_value(ex) FILTER (age = 0) AS abridged_e0,
        any_value(ex) FILTER (age = 65) AS abridged_e65
    FROM abridged_life_tables
    GROUP BY ALL
)
SELECT
    source, population, year, sex AS series, e0, furthest_q, adult_rate,
    CASE WHEN e0 IS NOT NULL AND source NOT IN $without_life_tables THEN coalesce(ages, 0) END AS ages,
    (survivors = list_reverse_sort(survivors))::INT AS survivors_fall,
    deaths / 100000 - 1 AS deaths_residual,
    e0 - years_lived AS e0_residual,
    CASE WHEN e0 IS NOT NULL THEN greatest(
        abs(e0 - coalesce(abridged_e0, 0)), abs(e0 - abridged_years_lived), abs(e65 - abridged_e65)
    ) END AS abridged_residual,
    contains(flags, 'collapsed_ages')::INT AS has_collapsed_ages,
    e0 - e0_adj - tempo_effect AS effect_residual,
    e0 - lag(e0) OVER (PARTITION BY source, population, sex ORDER BY year) AS e0_change
FROM life_expectancy
LEFT JOIN tables USING (source, population, sex, year)
LEFT JOIN abridged USING (source, population, sex, year)
ORDER BY source, population, series, year
