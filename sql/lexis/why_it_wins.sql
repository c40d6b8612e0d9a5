-- The rule by which one schedule is used instead of another, for overlaps.sql.
CREATE MACRO why_it_wins(ages, other_ages, is_other_quantity, precedence, other_precedence) AS
    CASE WHEN ages > other_ages THEN 'ages'
         WHEN is_other_quantity THEN 'counts'
         WHEN precedence[1] = other_precedence[1] AND precedence[4] < other_precedence[4] THEN 'finer'
         ELSE 'later' END
