-- Three mean ages at death, females, 1970–90, with no deaths under age 30.
SELECT population, 30 + avg(mad) AS mad, 30 + avg(e) AS e, 30 + avg(e_adj) AS e_adj, avg(tempo_effect) AS tempo_effect
FROM mortality_period
WHERE source = 'hmd' AND population IN ('DNK', 'GBRTENW', 'SWE') AND sex = 'female' AND from_age = 30 AND year BETWEEN 1970 AND 1990
GROUP BY ALL
ORDER BY ALL
