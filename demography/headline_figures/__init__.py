"""The figures to quote: which method and source, with what range, and of what quality."""
