-- Each year in which the input that is used and another one disagree, and the rule that decided between them.
WITH own_people AS (
    SELECT DISTINCT
        unnest([input, next_input]) AS input, place, given_for AS event, sex, 'all'::birth_order AS birth_order, quantity,
        unnest([year, year + (quantity = 'population')::INT]) AS year
    FROM denominators WHERE is_own
),
winners AS (
    SELECT input, place, event, sex, birth_order, quantity, year FROM chosen
    UNION
    -- Without a total, the input of the orders supplies that too.
    SELECT min(input), place, event, sex, 'all'::birth_order, min(quantity), year
    FROM chosen
    GROUP BY place, event, sex, year
    HAVING is_every_order(birth_order) AND min(input) = max(input)
    UNION
    FROM own_people
    UNION
    SELECT input, place, event, sex, birth_order, quantity, year
    FROM best_schedules
    WHERE quantity NOT IN ('exposure', 'population') OR (place, sex, year) NOT IN (SELECT (place, sex, year) FROM own_people)
),
given AS (
    SELECT
        input, place, event, sex, birth_order, quantity, year, age, value,
        whole_ages(event, main_ages, younger_ages) AS ages, precedence
    FROM given_squares JOIN schedules USING (input, place, event, sex, birth_order, quantity, year)
),
offered AS (
    SELECT *, false AS is_summed FROM given
    UNION ALL
    -- An input that has every order, and no total, speaks of the total too.
    SELECT input, place, event, sex, 'all'::birth_order, quantity, year, age, exact_sum(value), min(ages), max(precedence), true
    FROM given
    WHERE quantity IN ('events', 'rate')
    GROUP BY input, place, event, sex, quantity, year, age
    HAVING is_every_order(birth_order)
),
valued AS (
    SELECT
        offered.*,
        -- Counts and rates compare as rates.
        CASE WHEN quantity = 'events' THEN value / nullif(exposure, 0)
             WHEN quantity IN ('rate', 'life_table_rate') THEN value END AS rate
    FROM offered
    LEFT JOIN exposures USING (place, event, sex, year, age)
),
series_pairs AS (
    SELECT
        place, event, sex, birth_order, year, used.input AS winner, other.input AS loser,
        used.quantity, other.quantity AS other_quantity,
        why_it_wins(used.ages, other.ages, used.quantity <> other.quantity, used.precedence, other.precedence) AS why,
        -- Only cells that were given alike can be equal. Of the others, the sums over the ages are compared.
        used.quantity = other.quantity AND NOT (used.is_summed OR other.is_summed)
            AND (used.precedence[2], used.precedence[3]) = (other.precedence[2], other.precedence[3]) AS is_alike,
        if(used.quantity = other.quantity, used.value, used.rate) AS ours,
        if(used.quantity = other.quantity, other.value, other.rate) AS theirs
    FROM (FROM valued SEMI JOIN winners USING (input, place, event, sex, birth_order, quantity, year)) AS used
    JOIN valued AS other USING (place, event, sex, birth_order, year, age)
    WHERE used.input <> other.input
),
unused_people AS (
    -- Users' people that were counted in another way than those that are used.
    SELECT
        place, event, sex, year, used.input AS winner, other.input AS loser, other.next_input, used.quantity,
        other.quantity AS other_quantity, other.given_for, coalesce(least(used.open_from, other.open_from), 999) AS open_from,
        why_it_wins(used.ages, other.ages, false, used.precedence, other.precedence) AS why
    FROM denominators AS used JOIN denominator_options AS other USING (place, event, sex, year)
    WHERE used.is_own AND other.is_own AND used.input <> other.input
        AND (used.quantity, used.given_for) <> (other.quantity, other.given_for)
),
people_pairs AS (
    SELECT
        unused.place, unused.event, unused.sex, 'all'::birth_order, unused.year, winner, loser, unused.quantity, other_quantity,
        why, false, exposure, if(other_quantity = 'population', (this.value + next.value) / 2, this.value)
    FROM unused_people AS unused
    JOIN exposures USING (place, event, sex, year)
    JOIN given AS this
        ON (this.input, this.place, this.event, this.sex, this.quantity, this.year, this.age)
            = (loser, unused.place, given_for, unused.sex, other_quantity, unused.year, exposures.age)
    LEFT JOIN given AS next
        ON (next.input, next.place, next.event, next.sex, next.quantity, next.year, next.age)
            = (next_input, this.place, this.event, this.sex, this.quantity, this.year + 1, this.age)
    WHERE this.age < open_from
),
disagreements AS (
    SELECT place, year, winner, loser, why
    FROM (FROM series_pairs UNION ALL FROM people_pairs)
    WHERE ours IS NOT NULL AND theirs IS NOT NULL
    GROUP BY place, event, sex, birth_order, year, winner, loser, quantity, other_quantity, why, is_alike
    HAVING if(is_alike, bool_or(abs(ours - theirs) > $rounding * abs(ours)),
        abs(exact_sum(ours) - exact_sum(theirs)) > rounding_of_sums() * exact_sum(ours))
)
SELECT winner, loser, why, population, list(DISTINCT year)
FROM disagreements JOIN (SELECT DISTINCT place, population FROM parts) USING (place)
GROUP BY ALL
ORDER BY ALL
