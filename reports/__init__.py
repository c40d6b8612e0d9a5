"""Charts and the static site."""
