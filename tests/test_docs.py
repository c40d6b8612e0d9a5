"""What the README and the docs show is run."""

import re
import runpy
import shlex
import shutil

import polars as pl
import pytest
from models import hfd_births, hfd_exposures
from stand_ins import zipped
from support import ROOT, assert_exit, cli, query, releases, running
from tempo_atlas import indicators
from tempo_atlas.pipelines.cli import parser
from tempo_atlas.pipelines.release_server import release_server
from tempo_atlas.sql import names_in, statement

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
WORKED_EXAMPLE = ROOT / "docs/worked-examples.md"
RELEASE = "2026.12.0"


def blocks(language, pages=PAGES):
    return [
        block
        for page in pages
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    ]


def commands(pages=PAGES):
    lines = (line for block in blocks("sh", pages) for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tempo-atlas ")]


@pytest.mark.slow
def test_every_command_and_python_example_runs(publishers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    (tmp_path / "HMD.zip").write_bytes(next(body for path, body in publishers.files.items() if "all_hmd" in path))
    synthetic = {"births.txt": hfd_births(), "exposures.txt": hfd_exposures()}
    (tmp_path / "HFD.zip").write_bytes(
        zipped({name: text.replace("Sweden", "USA") for name, text in synthetic.items()})
    )
    home, printed = tmp_path / "atlas-data", ""
    with running(release_server(home / "releases", 0)) as url:
        for command in commands([page for page in PAGES if page != TUTORIAL]):
            if command[0] in ("serve", "schedule"):  # these never return, and have tests of their own
                assert parser().parse_args(command)
                continue
            if "--drop" in command:
                command[-1] = cli("inputs").out.splitlines()[2].split()[0]
            if RELEASE in command:
                command[command.index(RELEASE)] = releases(home)[-1]
            run = cli(*(url if word.startswith("https://") else word for word in command))
            assert_exit(run, 0, case=command)
            printed += run.out
    assert blocks("text", [ROOT / "docs/own-tables.md"])[0] in printed
    for block in blocks("python", [page for page in PAGES if page != WORKED_EXAMPLE]):
        exec(block.replace(RELEASE, releases(home)[-1]), {})


def test_the_worked_example_makes_the_papers_figure_and_the_same_table_in_python_and_sql(
    real_home, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (python,), (sql,) = (blocks(language, [WORKED_EXAMPLE]) for language in ("python", "sql"))
    exec(python.replace('"atlas-data"', repr(str(real_home))).replace(RELEASE, releases(real_home)[-1]), {})
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    observed, adjusted = pl.read_csv(tmp_path / "table.csv").row(0)
    assert (observed, adjusted) == pytest.approx(query(real_home, sql).row(0), abs=0.0005)
    # The paper's finding.
    assert adjusted < observed


@pytest.mark.slow
def test_the_tutorial_works_in_an_empty_folder_and_finds_the_true_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Valley.csv").write_text(blocks("csv", [TUTORIAL])[0], encoding="utf-8")
    runs = {" ".join(command): cli(*command) for command in commands([TUTORIAL])}
    assert {command: run.err for command, run in runs.items() if run.status} == {}
    assert [run.out for command, run in runs.items() if command.startswith("sql")] == blocks("text", [TUTORIAL])[1:]
    assert (tmp_path / "czechia.png").read_bytes().startswith(b"\x89PNG")
    valley = query(tmp_path / "valley", "FROM headline WHERE population = 'Valley' AND year = 2021")
    assert (valley["low"][0] < 1.6 / (1 - 0.15) < valley["high"][0], valley["flags"][0]) == (
        True,
        "grouped_ages,short_run,synthetic",
    )


def test_the_readmes_answer_is_the_real_one(world_home):
    (command,) = [command for command in commands(PAGES[:1]) if command[0] == "sql"]
    assert cli(*command, "--home", world_home).out == blocks("text", PAGES[:1])[0]


def test_every_query_gives_rows(real_home):
    examples = [statement(name) for name in names_in("examples")]
    assert len(examples) == 14
    for sql in examples + blocks("sql"):
        sql = sql.replace(f"atlas-data/releases/{RELEASE}", f"{real_home}/releases/{releases(real_home)[0]}")
        run = cli("sql", sql, "--format", "csv", "--home", real_home)
        assert len(run.out.splitlines()) > 1, (sql, run.err)


def test_the_examples_run_without_real_data(small_home):
    assert all(query(small_home, statement(name)).width for name in names_in("examples"))


def test_the_validation_page_is_current(real_home, world_home, data):
    tool = runpy.run_path(ROOT / "docs/tools/validation.py")
    page, tables = (
        tool["PAGE"].read_text(encoding="utf-8"),
        tool["as_tables"](tool["comparisons_in"](real_home, world_home, data)),
    )
    assert page == tool["with_part"](page, "comparisons", tables), "run `make validation`"


def test_the_table_reference_is_current():
    tool = runpy.run_path(ROOT / "docs/tools/table_reference.py")
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["render"](), "run `make docs`"


def test_the_public_surface_is_listed():
    library = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    assert [name for name in indicators.__all__ if f"`{name}`" not in library] == []
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    for name in re.findall(r"^    (\w+) ", cli("--help").out, re.M):
        assert f"`{name}" in page
        assert [
            flag for flag in re.findall(r"--[a-z-]+", cli(name, "--help").out) if flag not in page + "--help --output"
        ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8").lower(), re.M) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
