-- How much of each country's fall from 2010 to 2019, the last year before the pandemic, is timing.
-- A positive part means that postponement eased, and hid a deeper fall. A range around 0 cannot be told from none.
SELECT name, change, timing, low, high, quantum, source, method, window_years, quality
FROM timing_of_change(2010, 2019) JOIN populations USING (source, population)
WHERE event = 'birth' AND timing IS NOT NULL AND change < -0.1
ORDER BY timing
