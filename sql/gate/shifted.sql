-- What is left over in Wegner-Siegmundt's identities. An empty group has no mean age, and its term is 0.
SELECT
    source, population, year, sex || ' from ' || from_age AS series,
    tmr + tsdr - 1 AS intensity_residual,
    mahd - tmr * mad - coalesce(tsdr_postponed * masd_postponed, 0) - coalesce(tsdr_preponed * masd_preponed, 0)
        AS equation_12_residual,
    e - tmr * mad - coalesce(tsdr_postponed * mad_expected_postponed, 0) - coalesce(tsdr_preponed * mad_expected_preponed, 0)
        AS equation_18_residual
FROM mortality_period
WHERE tmr IS NOT NULL
ORDER BY source, population, series, year
