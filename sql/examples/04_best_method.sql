-- Which method came nearest to what a population's cohorts went on to do.
-- All are judged on the same cohorts. Compare only those that have the same information.
SELECT information, method, common_cohorts, common_abs_error, flags
FROM method_scores
WHERE source = 'hfd' AND population = 'USA' AND birth_order = 'all' AND direction = 'period_to_cohort' AND measure = 'quantum'
ORDER BY information, common_abs_error
