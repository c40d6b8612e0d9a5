-- Values that are made null where they cannot be meant.
SELECT source, population, year, sex || ' from ' || from_age AS series, e_adj_rate - e_adj AS rate_gap, e_optimistic / e AS upper_bound
FROM mortality_period WHERE tmr IS NOT NULL
UNION ALL BY NAME
SELECT source, population, year, 'birth ' || birth_order AS series, mean_age_shifting FROM fertility_period
UNION ALL BY NAME
SELECT source, population, year, 'first_marriage ' || sex AS series, mean_age_shifting FROM marriage_period
UNION ALL BY NAME
SELECT source, population, max((hazard, year))[2] AS year, event AS series, max(hazard) AS hazard
FROM event_rates WHERE hazard IS NOT NULL
GROUP BY source, population, event
ORDER BY source, population, series, year
