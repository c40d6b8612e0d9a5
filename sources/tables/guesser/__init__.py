"""From a table to the full recipe by which to read it. `guess` puts the other steps together."""
