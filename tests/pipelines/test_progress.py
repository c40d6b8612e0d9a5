import io
import re

import pytest
from tempo_atlas.pipelines.progress_bars import showing_progress
from tempo_atlas.schemas import progress


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_gets_bars_and_anything_else_plain_lines(is_terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with showing_progress(plain=False):
        progress.report("Reading files", 1, 4, line="  reading [a].csv")
        progress.report("[big].gz", 2e6, 8e6, in_bytes=True)
    text = re.sub(r"\x1b\[[?\d;]*\w", "", screen.getvalue())
    if is_terminal:
        assert re.search(r"Reading files .* 1 of 4", text) and re.search(r"\[big\]\.gz .* 2 of 8 MB", text)
        assert "reading [a]" not in text
    else:
        assert text == "  reading [a].csv\n"
