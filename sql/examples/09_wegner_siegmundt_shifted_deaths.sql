-- Sweden's shifted deaths and their timing (2013, figures 20 to 25).
SELECT year, tsdr, tsdr_postponed, tsdr_preponed, mad, mahd, alt, e_delay, e, e_optimistic
FROM mortality_period
WHERE source = 'hmd' AND population = 'SWE' AND sex = 'total' AND from_age = 0 AND year BETWEEN 1861 AND 2011
ORDER BY year
