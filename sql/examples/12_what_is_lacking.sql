-- Why a population has no headline adjustment.
SELECT source, population, indicator, years_lacking, reason
FROM coverage
WHERE indicator IN ('tfr_adj', 'e0_adj') AND years = 0
ORDER BY ALL
