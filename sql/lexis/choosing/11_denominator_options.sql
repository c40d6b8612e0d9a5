-- Each way to a year's exposure: one given for the event or for any, two Januaries, or for divorces the marriages.
CREATE TABLE denominator_options AS
WITH needed AS (
    SELECT DISTINCT place, event, sex, year FROM schedules WHERE event <> 'any' AND quantity <> 'marriages'
),
people AS (
    -- Users' people compete for each event apart, since women of 15 to 49 are whole for births and not for deaths.
    FROM schedules WHERE is_own AND quantity IN ('exposure', 'population')
    UNION ALL
    FROM best_schedules WHERE NOT is_own AND quantity IN ('exposure', 'population')
),
counts AS (
    SELECT events.event, given.* EXCLUDE (event), given.event AS given_for, whole_ages(events.event, main_ages, younger_ages) AS ages
    FROM (SELECT DISTINCT place, event FROM needed WHERE event <> 'divorce') AS events
    JOIN (FROM people WHERE quantity = 'population') AS given USING (place)
    QUALIFY 1 = row_number() OVER (PARTITION BY place, events.event, sex, year ORDER BY ages DESC, precedence DESC)
)
SELECT
    needed.*, quantity, input, input AS next_input, open_from, flags,
    whole_ages(needed.event, main_ages, younger_ages) AS ages, given.event AS given_for, is_own, precedence
FROM needed JOIN people AS given USING (place, sex, year)
WHERE quantity = 'exposure' AND (given.event = needed.event OR (given.event = 'any' AND needed.event <> 'divorce'))
UNION ALL
SELECT
    needed.*, this.quantity, this.input, next.input, least(this.open_from, next.open_from), this.flags || ',' || next.flags,
    least(this.ages, next.ages), this.given_for, this.is_own, least(this.precedence, next.precedence)
FROM needed
JOIN counts AS this USING (place, event, sex, year)
JOIN counts AS next ON (next.place, next.event, next.sex) = (needed.place, needed.event, needed.sex) AND next.year = needed.year + 1
UNION ALL
SELECT needed.*, 'marriages'::quantity, NULL, NULL, NULL, '', old_age(), needed.event, false, NULL
FROM needed SEMI JOIN (FROM best_schedules WHERE quantity = 'marriages') USING (place, event)
