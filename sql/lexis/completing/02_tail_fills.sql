-- Rates for missing ages under 20 and over 44, from the nearest year within three, if they are a thin tail.
CREATE TABLE tail_fills AS
WITH main_ages AS (
    FROM chosen_squares
    WHERE event IN ('birth', 'first_marriage') AND age BETWEEN first_main_age() AND last_main_age() AND rate IS NOT NULL
),
years AS (
    SELECT place, event, sex, birth_order, year, min(input) AS input, min(flags) AS flags, count(*) AS ages,
        count(*) FILTER (age BETWEEN first_core_age() AND last_core_age()) AS core_ages, exact_sum(rate) AS quantum
    FROM main_ages
    GROUP BY place, event, sex, birth_order, year
),
lacking AS (
    -- A high order is thin as a whole, so its tail is measured against the year's largest series.
    SELECT *, max(quantum) OVER (PARTITION BY place, event, sex, year) AS largest FROM years
    -- An input by cohort lacks no cell at its edge; it ends there.
    QUALIFY core_ages = last_core_age() - first_core_age() + 1 AND ages < last_main_age() - first_main_age() + 1
        AND flags NOT LIKE '%split_cells%'
),
nearest AS (
    SELECT lacking.*, other.age, other.rate
    FROM lacking JOIN main_ages AS other USING (place, event, sex, birth_order)
    WHERE abs(other.year - lacking.year) <= 3 AND other.age NOT BETWEEN first_core_age() AND last_core_age()
    QUALIFY 1 = rank() OVER (PARTITION BY place, event, sex, birth_order, lacking.year, other.age ORDER BY abs(other.year - lacking.year))
),
fills AS (
    SELECT place, event, sex, birth_order, year, age, input, flags, largest, avg(rate) AS rate
    FROM nearest ANTI JOIN main_ages USING (place, event, sex, birth_order, year, age)
    GROUP BY ALL
)
SELECT * EXCLUDE (largest) REPLACE (concat_ws(',', nullif(flags, ''), 'tail_filled') AS flags)
FROM fills
QUALIFY exact_sum(rate) OVER (PARTITION BY place, event, sex, birth_order, year) < thin_share() * largest
