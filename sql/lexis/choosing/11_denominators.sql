-- Where each year's exposure comes from. Among users' inputs the later wins, however its people were counted.
-- A publisher's exposure is made from its population, and comes first.
CREATE TABLE denominators AS
FROM denominator_options
QUALIFY 1 = row_number() OVER (
    PARTITION BY place, event, sex, year
    ORDER BY ages DESC, CASE WHEN is_own THEN precedence END DESC NULLS LAST, quantity, given_for
)
