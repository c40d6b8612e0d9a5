-- Removes the displaced totals and orders from `chosen_squares`.
DELETE FROM chosen_squares AS own
USING displaced
WHERE (own.place, own.event, own.year) = (displaced.place, displaced.event, displaced.year) AND (own.birth_order = 'all') = is_total
