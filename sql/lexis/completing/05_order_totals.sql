-- The births of all orders together, in the years in which only the orders were given.
CREATE TABLE order_totals AS
WITH orders_alone AS (
    SELECT place, event, year
    FROM chosen
    WHERE event = 'birth'
    GROUP BY ALL
    HAVING is_every_order(birth_order)
),
sums AS (
    SELECT
        place, event, sex, year, age,
        bool_or(open_age) AS open_age,
        CASE WHEN count(events) = max(order_number(birth_order)) THEN exact_sum(events) END AS events,
        max(exposure) AS exposure,
        CASE WHEN count(rate) = max(order_number(birth_order)) AND bool_or(birth_order::VARCHAR LIKE '%+')
             THEN exact_sum(rate) END AS rate,
        arg_min(input, birth_order) AS input,
        arg_min(flags, birth_order) AS flags
    FROM whole_squares SEMI JOIN orders_alone USING (place, event, year)
    GROUP BY place, event, sex, year, age
)
SELECT *, 'all'::birth_order AS birth_order FROM sums
