-- The typical distance from the publisher's own figures. Inputs of other vintages make single years differ.
SELECT
    source, population, indicator AS series,
    CASE WHEN indicator IN ('e0', 'e', 'mean_age', 'table_mean_age') THEN median(abs(difference)) END AS gap_in_years,
    CASE WHEN indicator NOT IN ('e0', 'e', 'mean_age', 'table_mean_age') THEN median(abs(difference)) END AS gap_in_quantum
FROM agreement
GROUP BY source, population, indicator
ORDER BY ALL
