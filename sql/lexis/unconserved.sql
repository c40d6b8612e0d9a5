-- The places whose squares in `finished` do not hold the events that were read, each with its first such year.
-- It starts again from the parsed cells, so that a fault in any step between them shows.
WITH counted AS MATERIALIZED (
    SELECT
        parts.input, place, as_event(event) AS event, as_sex(sex) AS sex, as_birth_order(birth_order) AS birth_order,
        as_shape(shape) AS shape, year, age, value
    FROM parsed JOIN parts ON parts.input = parsed.file_index AND parts.population = parsed.population
    WHERE quantity = 'events'
),
with_totals AS NOT MATERIALIZED (
    FROM counted
    UNION ALL
    SELECT input, place, event, 'total'::sex, birth_order, shape, year, age, sum(value)
    FROM counted ANTI JOIN (FROM counted WHERE sex = 'total') USING (input, place, event, year)
    WHERE event = 'death'
    GROUP BY ALL
),
squares AS MATERIALIZED (
    SELECT
        place, as_event(event) AS event, as_sex(sex) AS sex, as_birth_order(birth_order) AS birth_order,
        year, age, open_age, events
    FROM finished JOIN (SELECT DISTINCT place, source, population FROM parts) USING (source, population)
    WHERE shape = 'square'
),
slanted AS MATERIALIZED (
    SELECT cell.*, intensity, if(is_count, NULL, exposure) AS exposure
    FROM with_totals AS cell
    LEFT JOIN (FROM parallelograms WHERE quantity = 'events') USING (input, place, event, sex, birth_order, year, age)
    WHERE cell.shape IN ('cohort_age', 'cohort_year') AND age IS NOT NULL
),
halves AS MATERIALIZED (
    -- Half of a parallelogram lies in the next square. Where the input has no cell there, that half is left out.
    FROM slanted
    UNION ALL
    SELECT cell.* REPLACE (coalesce(next.year, cell.year) AS year, coalesce(next.age, cell.age) AS age)
    FROM slanted AS cell
    LEFT JOIN slanted AS next
        ON (next.input, next.place, next.event, next.sex, next.birth_order)
            = (cell.input, cell.place, cell.event, cell.sex, cell.birth_order)
        AND next.year = cell.year + (cell.shape = 'cohort_age')::INT
        AND next.age = cell.age - (cell.shape = 'cohort_year')::INT
    WHERE next.age IS NOT NULL OR (cell.shape = 'cohort_year' AND cell.age <= starting_age(cell.event))
),
pieces AS NOT MATERIALIZED (
    FROM with_totals WHERE shape IN ('square', 'triangle') OR age IS NULL
    UNION ALL
    SELECT * EXCLUDE (intensity, exposure) REPLACE (value / 2 AS value) FROM halves
),
read AS (
    -- What falls into a square that is null, as one is that lacks a part, is left out.
    SELECT
        input, place, event, sex, birth_order, year,
        sum(value) FILTER (void.age IS NULL) AS read,
        bool_or(pieces.age IS NULL OR birth_order = 'unknown') AS has_unknowns,
        bool_or(void.age IS NOT NULL) AS has_nulls,
        min(pieces.age) FILTER (shape IN ('cohort_age', 'cohort_year')) > starting_age(event) OR bool_or(shape = 'cohort_age') AS is_cut
    FROM pieces
    LEFT JOIN (
        SELECT DISTINCT place, event, sex, birth_order, year, unnest(range(age, if(open_age, 200, age + 1))) AS age
        FROM squares SEMI JOIN (FROM chosen WHERE quantity = 'events') USING (place, event, sex, birth_order, year)
        WHERE events IS NULL
    ) AS void USING (place, event, sex, birth_order, year, age)
    GROUP BY input, place, event, sex, birth_order, year
),
allowances AS (
    -- The mean of two cohorts' rates, on the mean of their exposures, is this far at most from the mean of their counts.
    SELECT input, place, event, sex, birth_order, year, sum(allowance) AS allowance
    FROM (
        SELECT
            input, place, event, sex, birth_order, year, age,
            (max(exposure) - min(exposure)) * if(count(*) = 2, (max(intensity) - min(intensity)) / 4, max(intensity) / 2) AS allowance
        FROM halves
        GROUP BY input, place, event, sex, birth_order, year, age
    )
    GROUP BY ALL
),
placed AS (
    SELECT place, event, sex, birth_order, year, sum(events) AS placed
    FROM squares ANTI JOIN tail_fills USING (place, event, sex, birth_order, year, age)
    GROUP BY ALL
),
series AS (
    SELECT
        *,
        -- Unknown ages and orders are spread over all orders, so those are then added up.
        bool_or(has_unknowns) OVER (PARTITION BY input, place, event, sex, year, birth_order = 'all') AS is_spread,
        chosen.quantity IS NOT NULL OR birth_order = 'unknown' AS is_used
    FROM read
    LEFT JOIN (SELECT input, place, event, sex, birth_order, year, quantity FROM chosen WHERE quantity = 'events') AS chosen
        USING (input, place, event, sex, birth_order, year)
    LEFT JOIN allowances USING (input, place, event, sex, birth_order, year)
    LEFT JOIN placed USING (place, event, sex, birth_order, year)
),
years AS (
    SELECT
        place, event, sex, year, if(is_spread AND birth_order <> 'all', 'unknown'::birth_order, birth_order) AS orders,
        sum(read) AS read, sum(placed) AS placed, sum(allowance) AS allowance
    FROM series
    GROUP BY input, place, event, sex, year, orders
    HAVING bool_and(is_used) AND bool_or(birth_order <> 'unknown')
        AND NOT bool_or(is_spread AND (has_nulls OR coalesce(is_cut, false)))
    UNION ALL
    SELECT
        place, event, sex, year, 'all'::birth_order,
        sum(events) FILTER (birth_order <> 'all'), sum(events) FILTER (birth_order = 'all'), 0
    FROM squares SEMI JOIN order_totals USING (place, event, year)
    GROUP BY place, event, sex, year
    HAVING count(events) = count(*)
)
SELECT
    source, population,
    arg_min(
        format(
            'its counts are not conserved: of {} {}s, {:.1f} were read for {}, and the Lexis tables hold {:.1f}',
            sex::VARCHAR, replace(event::VARCHAR, '_', ' '), coalesce(read, 0), year, coalesce(placed, 0)
        ),
        (year, event, sex, orders)
    ) AS fault
FROM years JOIN (SELECT DISTINCT place, source, population FROM parts) USING (place)
WHERE abs(coalesce(placed, 0) - coalesce(read, 0)) > rounding() * (1 + coalesce(read, 0)) + coalesce(allowance, 0)
GROUP BY ALL
