-- Removes the displaced totals and orders from `given_triangles`.
DELETE FROM given_triangles AS own
USING displaced
WHERE (own.place, own.event, own.year) = (displaced.place, displaced.event, displaced.year) AND (own.birth_order = 'all') = is_total
