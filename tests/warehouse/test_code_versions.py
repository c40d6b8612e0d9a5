"""A result is computed again when the code that computes it changes, and only then."""

import ast
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, assert_exit, releases
from tempo_atlas.warehouse.code_version import READERS, RESULTS, files_matching


def test_the_results_import_no_code_that_their_version_leaves_out():
    """But for the readers, whose work is in the cells."""
    covered = {path.relative_to(ROOT) for path in files_matching(RESULTS)}
    for path in (path for path in covered if path.suffix == ".py" and path.parts[:2] != ("warehouse", "inputs")):
        for node in ast.walk(ast.parse((ROOT / path).read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                assert {module.with_suffix(".py"), module / "__init__.py"} & covered, (path, node.module)
    assert not [
        path
        for path in files_matching((*READERS, *RESULTS))
        if {"reports", "examples"} & set(path.relative_to(ROOT).parts)
    ]


@pytest.mark.slow
def test_a_new_stylesheet_rewrites_the_site_and_computes_nothing(small_inputs, tmp_path):
    code, home = tmp_path / "tempo_atlas", tmp_path / "home"
    shutil.copytree(ROOT, code, ignore=shutil.ignore_patterns(".*", "atlas-*", "tests", "docs", "__pycache__"))

    def refresh_after(file, addition):
        with (code / file).open("a", encoding="utf-8") as text:
            text.write(addition)
        script = "import sys; from tempo_atlas.pipelines.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", script, "refresh", "--from", small_inputs, "--home", home]
        run = subprocess.run(
            command, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONPATH": str(tmp_path)}
        )
        assert_exit(run, 0)
        return run.stderr

    refresh_after("reports/web/style.css", "")
    assert refresh_after("reports/web/style.css", "/* new */\n") == "Writing the site\n"
    assert "/* new */" in (home / "releases/site/style.css").read_text(encoding="utf-8")
    assert "populations" not in refresh_after("sources/fetching/client.py", "# new\n")
    assert "Computing indicators of 2" in refresh_after("demography/tempo.py", "# new\n")
    assert len(releases(home)) == 1
