-- How much of each country's fall since 2010 is timing. Both years come from one source, so that its quirks cancel.
-- A share below 0 means that postponement eased, and hid a deeper fall.
WITH figures AS (
    SELECT source, population, year, tfr, tfr_adj, tfr_adj_estimate FROM fertility_period WHERE birth_order = 'all'
),
changes AS (
    SELECT
        source, population, now.year, quality,
        before.tfr - now.tfr AS fall,
        fall - coalesce(before.tfr_adj - now.tfr_adj, before.tfr_adj_estimate - now.tfr_adj_estimate) AS timing
    FROM (FROM headline WHERE event = 'birth' AND year > 2010)
    JOIN figures AS now USING (source, population, year)
    JOIN (FROM figures WHERE year = 2010) AS before USING (source, population)
    WHERE timing IS NOT NULL
    QUALIFY now.year = max(now.year) OVER (PARTITION BY population)
)
SELECT name, source, year, fall, timing, timing / fall AS share_of_timing, quality
FROM changes JOIN populations USING (source, population)
WHERE fall > 0.1
ORDER BY share_of_timing DESC
