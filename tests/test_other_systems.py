"""What can be tried of macOS and Windows from any system: the pins, and stand-ins for how Windows behaves."""

import ast
import ntpath
import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest
from operators import tidy
from packaging.specifiers import SpecifierSet
from support import COMMAND, ROOT, assert_exit, cli, intake
from tempo_atlas.pipelines import inspect_report
from tempo_atlas.sources import input_files
from tempo_atlas.warehouse import files
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs import inbox
from tempo_atlas.warehouse.inputs.raw_store import RawStore

MACS = ["aarch64-apple-darwin", "x86_64-apple-darwin"]
SYSTEMS = ["x86_64-manylinux_2_28", "aarch64-manylinux_2_28", *MACS, "x86_64-pc-windows-msvc"]
# docs/limits.md states these.
WITHOUT_WHEELS = {(mac, "3.14"): "watchdog" for mac in MACS}
PLAIN = "Year,Age,Births,Women\n" + "".join(f"2020,{age},40,1000\n" for age in range(15, 50))
SUBPROCESS_CALLS = ("run", "check_output", "Popen")
WINDOWS = SimpleNamespace(platform="win32")


@pytest.mark.slow
def test_the_pins_resolve_to_wheels_on_every_system_and_python():
    """This asks the package registry, as an install does."""
    supported = SpecifierSet(
        tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["requires-python"]
    )
    pythons = list(supported.filter(f"3.{minor}" for minor in range(30)))
    pins = (
        (ROOT / "constraints.txt").read_text(encoding="utf-8").lower().replace("_", "-").replace(".", "-").splitlines()
    )
    pinned = {line.partition("==")[0] for line in pins}

    def faults(target):
        command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--constraint=constraints.txt"]
        command += ["--extra=dev", "--extra=demo", "--only-binary=:all:", "--no-annotate", "--no-header"]
        command += [f"--python={sys.executable}", f"--python-platform={target[0]}", f"--python-version={target[1]}"]
        command += [f"--no-binary={WITHOUT_WHEELS[target]}"] if target in WITHOUT_WHEELS else []
        run = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
        needed = {line.partition("==")[0] for line in run.stdout.splitlines()}
        return sorted(needed - pinned) if "polars" in needed else run.stderr

    targets = list(product(SYSTEMS, pythons))
    with ThreadPoolExecutor(len(SYSTEMS)) as threads:
        found = dict(zip(targets, threads.map(faults, targets), strict=True))
    assert {target: fault for target, fault in found.items() if fault != []} == {}
    assert all(f"`{name}`" in (ROOT / "docs/limits.md").read_text(encoding="utf-8") for name in WITHOUT_WHEELS.values())


def test_no_text_is_read_or_written_in_the_systems_own_encoding():
    def lacks_an_encoding(call):
        keywords, name = {keyword.arg for keyword in call.keywords}, getattr(call.func, "attr", None)
        modes = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
        is_text = name in ("read_text", "write_text") or ("text" in keywords and name in SUBPROCESS_CALLS)
        return (is_text or (name == "open" and modes in (["r"], ["w"], ["a"]))) and "encoding" not in keywords

    sources = [path for folder in ROOT.glob("[!.]*") for path in folder.rglob("*.py")]
    assert [
        f"{path}:{node.lineno}"
        for path in sources
        if path.parent.name != "formats"  # those scripts record how the fixtures were made
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and lacks_an_encoding(node)
    ] == []


def test_pipes_are_utf8_whatever_the_systems_encoding(small_home):
    command, settings = [COMMAND, "sql", "-", "--home", small_home], os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run(
        command, input="SELECT length('Česko') + 100, 'Č'".encode("utf-8-sig"), env=settings, capture_output=True
    )
    assert run.stdout.decode().split()[-2:] == ["105", "Č"]


@pytest.mark.skipif(os.name == "nt", reason="plays a drive with a folder")
def test_a_renamed_file_replaces_its_earlier_reading_where_paths_start_with_a_drive(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    from_the_drive = SimpleNamespace(abspath=lambda path: os.path.relpath(path, tmp_path))
    monkeypatch.setattr(input_files, "os", SimpleNamespace(path=from_the_drive))
    intake(tmp_path / "home", misspelt := write("C:/exports/Nroth.csv", PLAIN))
    intake(tmp_path / "home", misspelt.rename(misspelt.with_name("North.csv")))
    assert [(record.path, *record.used) for record in RawStore(Home(tmp_path / "home")).in_use()] == [
        ("C:/exports/North.csv", "North")
    ]


def test_a_draft_names_a_file_on_another_drive_by_its_whole_path(write, tmp_path, monkeypatch):
    across_drives = SimpleNamespace(relpath=lambda *_: ntpath.relpath("D:/North.csv", "C:/recipes"))
    monkeypatch.setattr(inspect_report, "os", SimpleNamespace(path=across_drives))
    table, draft = write("North.csv", PLAIN), write("recipes/old.txt", "").with_name("draft.toml")
    assert_exit(cli("inspect", table, "-o", draft, "--home", tmp_path / "home"), 0)
    assert table.as_posix() in draft.read_text(encoding="utf-8")
    assert intake(tmp_path / "home", draft).problems == []


def test_files_are_read_in_one_order_on_every_system():
    names = ["Zeta.csv", "alpha.csv", "alpha (1).csv"]
    assert [path.name for path in sorted(map(PureWindowsPath, names[::-1]), key=input_files.in_reading_order)] == names


def test_a_file_that_was_made_long_ago_and_is_still_written_to_has_not_arrived(tmp_path, monkeypatch):
    def stat_on_windows(path, stat=Path.stat, **options):
        return os.stat_result((*stat(path, **options)[:9], 0))

    home = Home(tmp_path)
    home.inbox.mkdir()
    (home.inbox / "births.csv").write_bytes(b"Year,")
    monkeypatch.setattr(Path, "stat", stat_on_windows)
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 600)
    assert not inbox.is_quiet(inbox.signature(home))


def test_a_file_that_windows_is_still_copying_stays_in_the_inbox(write, tmp_path, monkeypatch):
    def refuse(*_):
        error = PermissionError()
        error.winerror = 32
        raise error

    table = write("home/inbox/births.csv", tidy({("North", 2020): 40}))
    monkeypatch.setattr(inbox, "sys", WINDOWS)
    with monkeypatch.context() as copying:
        copying.setattr(Path, "rename", refuse)
        assert (intake(tmp_path / "home", inbox=True).read, table.exists()) == ([], True)
    assert (intake(tmp_path / "home", inbox=True).read, table.exists()) == ([str(table)], False)


def test_a_command_for_windows_has_its_quotes(monkeypatch):
    monkeypatch.setattr(files, "sys", WINDOWS)
    assert [files.shell_word(text) for text in ("SWE", r"C:\my data")] == ["SWE", r'"C:\my data"']


def test_on_windows_a_file_is_opened_for_writing_and_flushed_before_its_rename(tmp_path, monkeypatch):
    flushed, modes = [], []

    def opening(path, mode, original=os.open):
        modes.append(mode)
        return original(path, mode)

    monkeypatch.setattr(files, "sys", WINDOWS)
    monkeypatch.setattr(os, "open", opening)
    monkeypatch.setattr(os, "fsync", lambda _: flushed.append((tmp_path / "ledger.json").exists()))
    files.write_json(tmp_path / "ledger.json", {})
    assert (flushed, modes) == ([False], [os.O_RDWR])
