-- The share of the exposure that is at risk, where an input gives it.
CREATE TABLE published_shares AS
WITH best AS (
    SELECT * FROM given_squares SEMI JOIN best_schedules USING (input, place, event, sex, birth_order, quantity, year)
    WHERE quantity IN ('at_risk', 'share_at_risk', 'parity_exposure') AND event <> 'death'
),
women AS (
    SELECT place, year, age, CASE WHEN count(value) = count(*) THEN exact_sum(value) END AS of_all_parities
    FROM best WHERE quantity = 'parity_exposure'
    GROUP BY ALL
),
shares AS (
    SELECT
        place, event, sex, birth_order, year, age, quantity,
        CASE WHEN quantity = 'share_at_risk' THEN value
             WHEN coalesce(of_all_parities, exposure) = 0 THEN 0
             WHEN quantity = 'at_risk' THEN value / exposure
             ELSE value / of_all_parities END AS share_at_risk
    FROM best
    LEFT JOIN women USING (place, year, age)
    LEFT JOIN exposures USING (place, event, sex, year, age)
)
-- A year may have its shares in several forms, and takes one.
SELECT * EXCLUDE (quantity) FROM shares
QUALIFY quantity = min(quantity) FILTER (share_at_risk IS NOT NULL) OVER (PARTITION BY place, event, sex, birth_order, year)
