-- Whether a group's rows run from order 1 to an open order, without a total beside them.
CREATE MACRO is_every_order(birth_order) AS NOT bool_or(birth_order = 'all')
    AND count(*) = max(CASE WHEN birth_order::VARCHAR LIKE '%+' THEN order_number(birth_order) END)
