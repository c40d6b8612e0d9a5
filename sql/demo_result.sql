-- One indicator ($2) of a demo population ($1) in one year ($3), observed and adjusted.
SELECT max(value) FILTER (indicator = $2), max(value) FILTER (indicator = $2 || '_adj')
FROM indicators
WHERE population = $1 AND year = $3 AND birth_order = 'all' AND (sex = 'female' OR within_years = 40)
