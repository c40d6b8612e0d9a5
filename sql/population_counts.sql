-- For the summary of a refresh: populations with results, by source and subject.
SELECT
    CASE indicator WHEN 'tfr' THEN 'fertility' WHEN 'tfmr' THEN 'marriage' WHEN 'tdr' THEN 'divorce' ELSE 'mortality' END
        || ' (' || source || ')' AS subject,
    count(DISTINCT population) FILTER (years > 0) AS populations
FROM coverage
WHERE indicator IN ('e0', 'tfr', 'tfmr', 'tdr') OR (table_name, indicator) = ('mortality_cohort', 'e')
GROUP BY ALL
ORDER BY populations DESC, subject
