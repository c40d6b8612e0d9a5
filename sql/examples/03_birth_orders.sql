-- The tempo effect on each birth order, side by side.
PIVOT (SELECT year, birth_order, tempo_effect FROM fertility_period WHERE source = 'hfd' AND population = 'SWE' AND tempo_effect IS NOT NULL)
ON birth_order IN ('1', '2', '3', '4', '5+', 'all') USING first(tempo_effect)
ORDER BY year
