-- Whether two birth orders have births in common, as 3+ has with 3, 4 and 4+.
CREATE MACRO orders_overlap(one, other) AS one = other
    OR (one::VARCHAR LIKE '%+' AND order_number(one) <= order_number(other))
    OR (other::VARCHAR LIKE '%+' AND order_number(other) <= order_number(one))
