"""Limits on inputs, each far above real use, so that a wrong file is refused quickly."""

FILE_BYTES = 1_000_000_000
STREAMED_BYTES = 20_000_000_000
ROWS = 20_000_000
UNPACKED_BYTES = 20_000_000_000
ARCHIVE_MEMBERS = 100_000
ARCHIVE_DEPTH = 3
YEARS = (1500, 2200)
AGES = (0, 130)
