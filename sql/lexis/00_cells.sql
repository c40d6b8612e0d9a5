-- The measurements of one batch of populations. Keys are small integers and enums, which join fastest.
CREATE TABLE cells AS
SELECT
    inputs.input,
    places.place,
    event::event AS event,
    sex::sex AS sex,
    birth_order::birth_order AS birth_order,
    quantity::quantity AS quantity,
    shape::shape AS shape,
    year, age, cohort, open_age, value, flags
FROM parsed
JOIN inputs ON inputs.input = parsed.file_index
JOIN places ON places.source = inputs.source AND places.population = parsed.population
SEMI JOIN (SELECT input, unnest(populations) AS population FROM inputs) AS held
    ON held.input = inputs.input AND held.population = parsed.population
WHERE shape <> 'year' OR quantity = 'marriages'
