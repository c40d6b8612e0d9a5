-- For each population, what `coverage` lists.
SELECT
    source, population,
    count(indicator) AS indicators_listed,
    coalesce(max(years), 0) AS years_with_results
FROM populations LEFT JOIN coverage USING (source, population)
GROUP BY ALL
ORDER BY ALL
