-- Each input's population on 1 January. Where borders moved, `closing` ends the old year and `opening` starts the new.
CREATE TABLE januaries AS
SELECT
    input, place, sex, year, age,
    counted.open_age,
    counted.value AS opening,
    coalesce(before.value, counted.value) AS closing,
    best.quantity IS NOT NULL AS is_best
FROM (FROM given_squares WHERE quantity = 'population') AS counted
LEFT JOIN (SELECT DISTINCT input, place, sex, year, quantity FROM best_schedules WHERE quantity = 'population') AS best
    USING (input, place, sex, year)
LEFT JOIN (FROM given_squares WHERE quantity = 'population_before') AS before USING (input, place, sex, year, age)
