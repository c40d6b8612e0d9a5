-- Years in which more than everyone seemed to marry for the first time.
SELECT population, sex, year, tfmr, tfmr_adj, table_quantum
FROM marriage_period
WHERE tfmr > 1
ORDER BY ALL
