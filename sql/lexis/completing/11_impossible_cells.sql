-- Nobody at one age, between thousands a year younger and older. It would halve an exposure and pass for data.
-- From age 80 one cell hardly counts, and publishers do print such zeros.
CREATE VIEW impossible_cells AS
WITH empty AS (FROM januaries WHERE is_best AND opening = 0 AND age < old_age())
SELECT source, population, min(format('the {} population aged {} on 1 January {} is 0', sex::VARCHAR, empty.age, year)) AS fault
FROM empty
JOIN januaries AS younger USING (input, place, sex, year)
JOIN januaries AS older USING (input, place, sex, year)
JOIN parts USING (place)
WHERE younger.age = empty.age - 1 AND older.age = empty.age + 1 AND least(younger.opening, older.opening) >= 1000
GROUP BY ALL
