-- The tempo effect on e50 under each type of death rate (2013, figures 7 and 8).
PIVOT (SELECT population, sex, rate_type, tempo_effect FROM death_rate_types WHERE year = 2005)
ON rate_type USING first(tempo_effect)
ORDER BY population, sex
