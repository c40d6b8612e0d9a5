-- A cohort between two birthdays: as given, else from its two triangles, else split from two squares.
CREATE VIEW cohort_ages AS
WITH from_triangles AS (
    SELECT
        place, event, sex, birth_order, cohort, age,
        lower.events + upper.events AS events,
        coalesce(
            lower.exposure + upper.exposure,
            CASE WHEN event = 'death' THEN (lower.january + upper.january) / 2 + (lower.events - upper.events) / 3 END
        ) AS years_lived,
        CASE WHEN years_lived < 0 THEN 0 ELSE years_lived END AS exposure,
        CASE WHEN years_lived IS NULL THEN (lower.rate + upper.rate) / 2
             WHEN years_lived > 0 THEN (lower.events + upper.events) / years_lived END AS rate,
        -- (D_L + D_U)/(P + D_L), in two steps so that it also holds where borders moved on 1 January.
        CASE WHEN event = 'death' AND lower.january + lower.events > 0 AND upper.january + upper.events IS NOT NULL
             THEN 1 - lower.january / (lower.january + lower.events)
                 * CASE WHEN upper.events = 0 THEN 1 WHEN upper.events >= upper.january THEN 0
                        ELSE 1 - upper.events / upper.january END END AS probability,
        lower.events / nullif(lower.events + upper.events, 0) AS lower_share,
        lower.input,
        lower.flags
    FROM (FROM given_triangles WHERE is_lower) AS lower
    JOIN (FROM given_triangles WHERE NOT is_lower) AS upper USING (place, event, sex, birth_order, cohort, age)
),
as_given AS (
    SELECT * EXCLUDE (years_lived) FROM from_triangles WHERE rate IS NOT NULL OR probability IS NOT NULL
    UNION ALL BY NAME
    SELECT
        place, event, sex, birth_order, year - age AS cohort, age, input, exposure, intensity AS rate,
        CASE WHEN quantity = 'events' THEN value ELSE value * exposure END AS events,
        parallelograms.flags
    FROM parallelograms SEMI JOIN chosen USING (input, place, event, sex, birth_order, quantity, year)
    WHERE shape = 'cohort_age' AND NOT open_age AND NOT is_bare
),
unsplit AS (
    FROM as_given
    UNION ALL BY NAME
    SELECT
        place, event, sex, 'all'::birth_order AS birth_order, cohort, age,
        CASE WHEN count(events) = count(*) THEN exact_sum(events) END AS events, max(exposure) AS exposure,
        exact_sum(rate) AS rate, arg_min(input, birth_order) AS input, arg_min(flags, birth_order) AS flags
    FROM as_given WHERE event = 'birth'
    GROUP BY place, event, sex, cohort, age
    -- All orders together, where only the orders were given.
    HAVING count(rate) = count(*) AND is_every_order(birth_order)
),
with_totals AS NOT MATERIALIZED (FROM whole_squares UNION ALL BY NAME FROM order_totals),
split AS (
    SELECT
        this.place, this.event, this.sex, this.birth_order, this.year - this.age AS cohort, this.age, this.input,
        this.open_age OR next.open_age AS open_age,
        (this.rate + next.rate) / 2 AS rate,
        (this.exposure + next.exposure) / 2 AS exposure,
        (this.rate + next.rate) * (this.exposure + next.exposure) / 4 AS events,
        CASE WHEN this.flags = '' THEN 'split_cells' WHEN this.flags LIKE '%split_cells%' THEN this.flags
             ELSE this.flags || ',split_cells' END AS flags
    FROM with_totals AS this
    JOIN with_totals AS next
        ON next.place = this.place AND next.event = this.event AND next.sex = this.sex
        AND next.birth_order = this.birth_order AND next.age = this.age AND next.year = this.year + 1
)
SELECT *, false AS open_age FROM unsplit
UNION ALL BY NAME
SELECT * FROM split ANTI JOIN unsplit USING (place, event, sex, birth_order, cohort, age)
