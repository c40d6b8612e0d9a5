-- Flags the ages that have events but no exposure, in the years in which those events are more than a thin tail.
-- Such a year gets no total, since its sum of rates would leave them out.
UPDATE chosen_squares
SET flags = concat_ws(',', nullif(chosen_squares.flags, ''), 'unexposed_refused')
FROM (
    WITH counted AS NOT MATERIALIZED (
        SELECT place, event, sex, birth_order, year, age, events, rate IS NULL AS is_unexposed
        FROM chosen_squares
        UNION ALL
        -- Where a cohort's count has no exposure, its squares have no events either.
        SELECT place, event, sex, birth_order, year, age, value, true
        FROM parallelograms SEMI JOIN chosen USING (input, place, event, sex, birth_order, quantity, year)
        WHERE quantity = 'events' AND intensity IS NULL AND NOT is_bare
    ),
    summed AS NOT MATERIALIZED (
        FROM counted WHERE event = 'birth' OR (event = 'first_marriage' AND age <= last_main_age())
    ),
    unexposed AS (
        FROM summed ANTI JOIN tail_fills USING (place, event, sex, birth_order, year, age)
        WHERE is_unexposed AND events > 0
    ),
    years AS (
        SELECT place, event, sex, year, birth_order = 'all' AS is_total, exact_sum(events) AS all_events
        FROM summed SEMI JOIN unexposed USING (place, event, sex, year)
        GROUP BY ALL
        -- A year without any exposure has no rates to add up.
        HAVING NOT bool_and(is_unexposed)
    )
    SELECT DISTINCT place, event, sex, year, age
    FROM (SELECT *, birth_order = 'all' AS is_total FROM unexposed) JOIN years USING (place, event, sex, year, is_total)
    QUALIFY exact_sum(events) OVER (PARTITION BY place, event, sex, year, is_total) >= thin_share() * all_events
) AS lacking
WHERE chosen_squares.rate IS NULL
    AND (chosen_squares.place, chosen_squares.event, chosen_squares.sex, chosen_squares.year, chosen_squares.age)
        = (lacking.place, lacking.event, lacking.sex, lacking.year, lacking.age)
