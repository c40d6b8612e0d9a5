"""From a table and its full recipe to cells. `to_cells` puts the other steps together."""
