import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources.text import regular_csv
from tempo_atlas.sources.text.grid import Grid
from tempo_atlas.sources.text.sheets import Sheet

USUAL = ["1", "2.5", "North", ""]
ODD = [
    " 3 ",
    '"a,b"',
    '"a""b"',
    ' "a"',
    '"a" ',
    'a"b',
    '"open',
    '"two\nlines"',
    "# note",
    "Year",
    "é\u00a0",
    '""',
    "NA",
]
fields = st.one_of(*[st.sampled_from(USUAL)] * 3, st.sampled_from(ODD))
lines = st.one_of(*[st.lists(fields, min_size=3, max_size=3)] * 5, st.lists(fields, max_size=4))


def grid(text, header=("year", "age", "births"), separator=","):
    return Grid(Sheet(b""), "", list(header), 1, separator, text.encode(), 2)


@settings(max_examples=600)
@given(st.lists(lines, max_size=4), st.sampled_from(",;\t"), st.sampled_from(["", "\n"]), st.sampled_from(["year", ""]))
def test_the_quick_way_gives_what_the_slow_one_does(rows, separator, ending, first):
    table = grid("\n".join(map(separator.join, rows)) + ending, (first, "age", "births"), separator)
    try:
        quick = pl.concat(table._regular_blocks())
    except regular_csv.IrregularTextError:
        return
    assert_frame_equal(quick, pl.concat(table._blocks_of_records()))


def test_lines_count_on_from_block_to_block_and_a_short_row_is_named(monkeypatch):
    monkeypatch.setattr(regular_csv, "_BLOCK_BYTES", 20)
    text = "".join(f'2000,"{age}",5\n\n' for age in range(30))
    assert pl.concat(grid(text)._regular_blocks())["line"].to_list() == list(range(2, 62, 2))
    with pytest.raises(InputError, match="line 62: 2 fields"):
        grid(text + "2000,30").rows()
