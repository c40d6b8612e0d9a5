-- Life expectancy and its tempo effect in 2001–05.
SELECT sex, population, avg(e0) AS e0, avg(e0_adj_gompertz) AS e0_adj, avg(tempo_effect_gompertz) AS effect
FROM life_expectancy
WHERE source = 'hmd' AND sex <> 'total' AND year BETWEEN 2001 AND 2005
GROUP BY ALL
ORDER BY sex, effect DESC
