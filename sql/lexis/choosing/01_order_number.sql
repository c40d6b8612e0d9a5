-- 3 for both `3` and `3+`; a first marriage or a divorce counts as an event of order 1.
CREATE MACRO order_number(birth_order) AS coalesce(try_cast(left(birth_order::VARCHAR, 1) AS INTEGER), 1)
