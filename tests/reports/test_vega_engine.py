"""Where Vega's JavaScript engine cannot run, only the charts are lacking."""

import subprocess
import sys

import pytest
from support import COMMAND, assert_exit, cli, releases, value
from tempo_atlas.reports.vega_engine import EngineError, picture_of


def under_a_limit(*arguments, cwd):
    """Run the command with 16 GB of addresses, which is ample for all but the engine."""
    command = ["sh", "-c", 'ulimit -v 16000000 && exec "$@"', "sh", COMMAND, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the addresses")
def test_under_ulimit_all_but_the_charts_is_finished_and_a_later_refresh_adds_them(small_inputs, tmp_path):
    home, refresh = tmp_path / "atlas-data", ["refresh", "--from", small_inputs]
    for outcome in ("Published release", "Nothing changed"):
        run = under_a_limit(*refresh, cwd=tmp_path)
        assert_exit(run, 3, out=outcome)
        (line,) = [line for line in run.stderr.splitlines() if "Vega" in line or "V8" in line or "trace" in line]
        assert "lacks its charts" in line and "ulimit -v 16000000" in line
    assert value(home, "SELECT count(*) FROM populations") == 2
    assert_exit(cli("verify", "--home", home), 0)
    assert_exit(under_a_limit("pull", home, "--home", "copy", cwd=tmp_path), 3, out="Pulled", err="lacks its charts")
    for suffix in ("png", "html"):
        assert_exit(under_a_limit("plot", "Alpha", "-o", f"a.{suffix}", cwd=tmp_path), 1, err="ulimit -v")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["atlas-data", "copy"]

    assert_exit(cli(*refresh, "--home", home), 0)
    assert (len(releases(home)), (home / "releases/site/vega.js").exists()) == (1, True)


def test_a_failing_engine_is_told_by_each_command_that_writes_the_site(home, small_inputs, monkeypatch):
    def fail():
        raise EngineError("it is out of order")

    (home / "releases/site/vega.js").unlink()
    with monkeypatch.context() as patch:
        patch.setattr("tempo_atlas.warehouse.releases.website.chart_library", fail)
        for command in (["refresh", "--from", small_inputs], ["prune"], ["pull", home]):
            assert_exit(cli(*command, "--home", home), 3, err="lacks its charts, and all else is finished: it is out")
    assert_exit(cli("refresh", "--from", small_inputs, "--home", home), 0)
    assert_exit(cli("verify", "--home", home), 0)


def test_the_engines_own_error_is_passed_on():
    with pytest.raises(EngineError, match=r"engine failed \(.+\)"):
        picture_of({"mark": "no such mark"}, "svg")
