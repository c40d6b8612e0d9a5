-- Where a year's total of births and its whole set of orders come from different inputs of a user's, and disagree,
-- the weaker side is displaced: the orders, or the total, which is then their sum.
CREATE TABLE displaced AS
WITH series AS (
    SELECT
        place, year, birth_order, input, quantity, standing,
        exact_sum(events) AS events, exact_sum(rate) AS rate
    FROM (FROM chosen WHERE standing IS NOT NULL) JOIN chosen_squares USING (input, place, event, sex, birth_order, year)
    GROUP BY ALL
),
orders AS (
    SELECT
        place, year, list(DISTINCT input) AS inputs, max(standing) AS standing, bool_and(quantity = 'events') AS is_counted,
        exact_sum(events) AS events, exact_sum(rate) AS rate
    FROM series WHERE birth_order <> 'all'
    GROUP BY place, year
    HAVING is_every_order(birth_order)
)
SELECT place, 'birth'::event AS event, year, orders.standing > total.standing AS is_total
FROM (FROM series WHERE birth_order = 'all') AS total JOIN orders USING (place, year)
WHERE inputs <> [total.input] AND abs(
    CASE WHEN is_counted AND total.quantity = 'events' THEN orders.events / nullif(total.events, 0)
         ELSE orders.rate / nullif(total.rate, 0) END - 1
) > rounding_of_sums()
