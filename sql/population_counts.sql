-- For the summary of a refresh: populations with results, by source and subject.
SELECT
    CASE indicator WHEN 'e0' THEN 'mortality' WHEN 'tfr' THEN 'fertility' WHEN 'tfmr' THEN 'marriage' ELSE 'divorce' END
        || ' (' || source || ')' AS subject,
    count(DISTINCT population) FILTER (years > 0) AS populations
FROM coverage
WHERE indicator IN ('e0', 'tfr', 'tfmr', 'tdr')
GROUP BY ALL
ORDER BY populations DESC, subject
