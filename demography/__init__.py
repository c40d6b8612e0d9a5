"""The demography, as pure functions on Polars frames. It imports nothing else of ours."""
