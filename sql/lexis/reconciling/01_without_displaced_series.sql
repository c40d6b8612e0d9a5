-- Removes the displaced totals and orders from `chosen`.
DELETE FROM chosen AS own
USING displaced
WHERE (own.place, own.event, own.year) = (displaced.place, displaced.event, displaced.year) AND (own.birth_order = 'all') = is_total
