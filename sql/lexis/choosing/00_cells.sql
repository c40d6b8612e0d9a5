-- The measurements of one batch of populations. Keys are small integers and enums, which join fastest.
CREATE TABLE cells AS
SELECT
    parts.input,
    parts.place,
    as_event(event) AS event,
    as_sex(sex) AS sex,
    as_birth_order(birth_order) AS birth_order,
    as_quantity(quantity) AS quantity,
    as_shape(shape) AS shape,
    year, age, cohort, open_age, value, flags
FROM parsed
JOIN parts ON parts.input = parsed.file_index AND parts.population = parsed.population
WHERE shape <> 'year' OR quantity IN ('marriages', 'compilation')
