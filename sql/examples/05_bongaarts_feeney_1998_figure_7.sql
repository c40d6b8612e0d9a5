-- Completed fertility of US cohorts beside the period rates averaged over their lives.
SELECT cohort, cfr, tfr_weighted, tfr_adj_weighted
FROM fertility_cohort
WHERE source = 'hfd' AND population = 'USA' AND birth_order = 'all' AND cohort BETWEEN 1919 AND 1941
ORDER BY cohort
