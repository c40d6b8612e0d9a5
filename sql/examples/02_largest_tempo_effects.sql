-- Where postponement lowers fertility most, each population in its latest adjusted year.
SELECT source, name, year, tfr, tfr_adj, tempo_effect
FROM fertility_period JOIN populations USING (source, population)
WHERE birth_order = 'all' AND tfr_adj IS NOT NULL
QUALIFY year = max(year) OVER (PARTITION BY source, population)
ORDER BY tempo_effect
