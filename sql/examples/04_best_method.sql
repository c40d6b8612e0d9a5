-- Which method came nearest to what a population's cohorts went on to do.
SELECT method, cohorts, bias, mean_abs_error, unadjusted_abs_error
FROM method_scores
WHERE source = 'hfd' AND population = 'USA' AND birth_order = 'all' AND direction = 'period_to_cohort' AND measure = 'quantum'
ORDER BY mean_abs_error
