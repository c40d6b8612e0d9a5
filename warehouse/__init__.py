"""A home on disk: raw store, Lexis tables, releases and atlas.duckdb."""
