-- The lowest and highest value of each indicator, under the name of its kind. Figures with a warning on them are left out.
WITH figures AS (
    FROM indicators WHERE NOT regexp_matches(flags, 'unstable|age_jump|above_one|imprecise|shock|not_a_shift|low_open_age|fit_')
),
extremes AS (
    SELECT
        source, population, event, table_name, indicator,
        unnest([min(value), max(value)]) AS value,
        unnest([min((value, coalesce(year, cohort)))[2], max((value, coalesce(year, cohort)))[2]]) AS year
    FROM figures
    GROUP BY source, population, event, table_name, indicator
)
SELECT
    source, population, year, table_name || '.' || indicator AS series,
    CASE WHEN indicator SIMILAR TO 'tfrp?_(adj(_ma5|_provisional|_pooled|_weighted|_estimate(_provisional|_smooth)?)?|kp|weighted)|cfr(40|_completed.*)?|table_quantum(_adj)?'
        THEN value END AS births,
    CASE WHEN indicator SIMILAR TO 't(fm|d)rp?_(adj(_ma5|_provisional|_weighted)?|kp)|ever_.*|(table_)?ppr.*|childless' THEN value END AS share,
    CASE WHEN indicator LIKE '%_se' THEN value END AS standard_error,
    CASE WHEN indicator SIMILAR TO '(table_)?mean_age(_adj)?' THEN value END AS mean_age,
    CASE WHEN indicator SIMILAR TO 'sd_.*' THEN value END AS spread,
    CASE WHEN indicator SIMILAR TO 'tempo_rate.*' THEN value END AS tempo_rate,
    CASE WHEN indicator = 'tempo_effect' AND event <> 'death' THEN value END AS effect_on_rate,
    CASE WHEN indicator SIMILAR TO 'tempo_effect.*|alt' AND event = 'death' THEN value END AS effect_on_life,
    CASE WHEN indicator SIMILAR TO 'tmr(_adj)?' THEN value END AS tmr,
    CASE WHEN indicator SIMILAR TO 'e\d*(_adj.*|_delay|_shifting|_optimistic)?|t?cal|mah?d|lagged_.*' THEN value END AS years_left
FROM extremes
ORDER BY source, population, series, value
