-- The finished squares, with rates of both kinds.
CREATE VIEW squares AS
WITH with_shares AS (
    SELECT with_totals.* REPLACE (coalesce(share_at_risk, share) AS share_at_risk)
    FROM (FROM whole_squares UNION ALL BY NAME FROM order_totals) AS with_totals
    LEFT JOIN rebuilt_shares USING (place, event, sex, birth_order, year, age)
)
SELECT
    *,
    CASE WHEN event = 'death' THEN exposure ELSE exposure * share_at_risk END AS at_risk,
    CASE WHEN event = 'death' THEN rate
         WHEN share_at_risk = 0 THEN 0
         ELSE rate / share_at_risk END AS hazard
FROM with_shares
