-- The indicators that have no value at all.
SELECT source, population, table_name || '.' || indicator AS series, reason
FROM coverage
WHERE years = 0
ORDER BY ALL
