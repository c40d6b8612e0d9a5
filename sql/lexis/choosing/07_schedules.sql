-- One row for each year of each quantity in each input, with what decides between rivals.
CREATE TABLE schedules AS
WITH years AS (
    SELECT
        input, place, event, sex, birth_order, quantity, year,
        min(shape) AS shape,
        min(CASE WHEN open_age THEN age END) AS open_from,
        count(CASE WHEN age BETWEEN first_main_age() AND last_main_age() THEN value END) AS main_ages,
        count(CASE WHEN age < old_age() THEN value END) AS younger_ages,
        coalesce(string_agg(DISTINCT nullif(flags, ''), ','), '') AS flags
    FROM given_squares
    GROUP BY ALL
)
SELECT
    years.*,
    parts.is_own,
    -- The newer vintage, then the finer shape, then single ages, then the input taken in later.
    (parts.vintage, shape = 'triangle', flags NOT LIKE '%grouped_ages%', parts.sequence) AS precedence
FROM years JOIN parts USING (input, place)
