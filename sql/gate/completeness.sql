-- For each population, how well its absent values are accounted for.
SELECT
    source, population,
    count(indicator) AS indicators_listed,
    count(*) FILTER (years = 0 AND reason IS NULL) AS absent_without_reason,
    coalesce(max(years), 0) AS years_with_results
FROM populations LEFT JOIN coverage USING (source, population)
GROUP BY ALL
ORDER BY ALL
