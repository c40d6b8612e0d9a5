-- Observed and adjusted fertility of one population.
SELECT year, tfr, tfr_adj, tfr_adj_se, flags
FROM fertility_period
WHERE source = 'hfd' AND population = 'USA' AND birth_order = 'all'
ORDER BY year
