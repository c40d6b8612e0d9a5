-- Timing's part of the change between two years, for each population, event and sex. `low` and `high` are its range.
-- The method, window and source are chosen as in demography/decomposition/comparisons.py.
CREATE MACRO timing_of_change(from_year, to_year, window_years := NULL) AS TABLE
WITH ends AS (
    SELECT
        t.*,
        $source_rank AS source_rank,
        max(t.history_years) FILTER (contains(t.flags, 'modelled'))
            OVER (PARTITION BY t.population, t.event, t.sex, t.year) AS modelled_history
    FROM timing AS t
    WHERE t.year IN (from_year, to_year)
        AND t.method <> 'tfrp'
        AND (t.birth_order = 'all' OR t.event = 'first_birth')
        AND coalesce(t.within_years, $usual_within_years) = $usual_within_years
),
candidates AS (
    SELECT
        e.*,
        1000 * (e.source_rank IS NULL)::INT + 500 * (e.quality = 'poor')::INT + e.method_rank + CASE
            WHEN e.event <> 'death' THEN 0
            WHEN contains(e.flags, 'modelled') THEN 100
            WHEN e.history_years < 20 AND e.modelled_history >= e.history_years + 20 THEN 200
            ELSE 0
        END AS preference
    FROM ends AS e
    WHERE coalesce(e.window_years = window_years, e.window_years <= 3)
),
changes AS (
    SELECT
        b.population, b.event, b.sex, b.source, b.method,
        b.window_years AS years_averaged,
        b.observed - a.observed AS change,
        (b.observed - b.adjusted) - (a.observed - a.adjusted) AS timing,
        b.adjusted - a.adjusted AS quantum,
        sqrt(a.margin * a.margin + b.margin * b.margin) AS margin,
        CASE WHEN 'poor' IN (a.quality, b.quality) THEN 'poor' ELSE least(a.quality, b.quality) END AS quality,
        a.is_provisional OR b.is_provisional AS is_provisional,
        row_number() OVER (
            PARTITION BY b.population, b.event, b.sex
            ORDER BY
                greatest(a.preference, b.preference),
                b.window_years <> CASE WHEN abs(b.year - a.year) IN (1, 2) OR b.method = 'unadjusted' THEN 1 ELSE 3 END,
                b.source_rank,
                b.source
        ) AS choice
    FROM candidates AS a
    JOIN candidates AS b
        ON a.source = b.source AND a.population = b.population AND a.event = b.event AND a.sex = b.sex
        AND a.method = b.method AND a.window_years = b.window_years
    WHERE a.year = from_year AND b.year = to_year
)
SELECT
    c.population, c.event, c.sex, c.change, c.timing, c.quantum,
    c.timing - c.margin AS low,
    c.timing + c.margin AS high,
    c.source, c.method,
    c.years_averaged AS window_years,
    c.quality, c.is_provisional
FROM changes AS c
WHERE c.choice = 1
ORDER BY c.population, c.event, c.sex
