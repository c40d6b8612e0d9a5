-- Fertility and mean age in France, in five-year periods.
SELECT year // 5 * 5 AS period_from, avg(tfr) AS tfr, avg(mean_age) AS mean_age
FROM fertility_period
WHERE source = 'hfd' AND population = 'FRATNP' AND birth_order = 'all' AND year BETWEEN 1975 AND 1999
GROUP BY ALL
ORDER BY ALL
