import gc
import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from models import births, deaths, write_table
from stand_ins import PASSWORD, Publishers
from support import COMMAND, Run, assert_exit, cli, running

settings.register_profile("seeded", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the installed command does
_DATA = os.environ.get("TEMPO_ATLAS_TEST_DATA")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # One worker takes all tests of a costly home, so that it is built once.
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("real data"))
            item.add_marker(pytest.mark.slow)
        elif "world_demo" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("world demo"))
    # The readers' tests are short, so with them last the workers finish together.
    items.sort(key=lambda item: item.path.parent.name == "sources")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and _DATA:
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _no_publisher_is_reachable():
    """Whatever the environment holds, a test has no account and knows no publisher's address."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("HMD_USER", "HMD_PASSWORD", "HFD_USER", "HFD_PASSWORD", "TEMPO_ATLAS_HOME", "TEMPO_ATLAS_CRON"):
            patch.delenv(name, raising=False)
        for name in [name for name in os.environ if name.lower().endswith("_proxy") or name.endswith("_WPP_CACHE")]:
            patch.delenv(name)
        for source in ("EUROSTAT", "HMD", "HFD", "WPP", "HFC"):
            patch.setenv(f"TEMPO_ATLAS_{source}_URL", "unset://in-tests")
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield


@pytest.fixture(scope="session", autouse=True)
def _great_expectations_is_loaded_once():
    """Some tests import it here in any case. Commands in a process of their own still use the helper."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tempo_atlas.warehouse.suite_runner.start_ahead", lambda: None)
        yield


@pytest.fixture(scope="session")
def data():
    if not _DATA:
        pytest.skip("needs real data: set TEMPO_ATLAS_TEST_DATA to the folder that holds inputs/ and published/")
    return Path(_DATA).absolute()


@pytest.fixture(scope="session")
def real_home(data, tmp_path_factory):
    home = tmp_path_factory.mktemp("real")
    assert_exit(cli("refresh", "--from", data / "inputs", "--home", home, by_dagster=True), 0)
    return home


@pytest.fixture(scope="session")
def world_home(real_home, data, tmp_path_factory):
    """All the real data in one home."""
    home = Path(shutil.copytree(real_home, tmp_path_factory.mktemp("world") / "home"))
    assert_exit(cli("refresh", "--from", data / "world/wpp", "--from", data / "world/hfc", "--home", home), 0)
    return home


@pytest.fixture(scope="session")
def countries_home(data, tmp_path_factory):
    """Some countries with all that the whole world's data have on them."""
    home = tmp_path_factory.mktemp("countries")
    codes = ["AUS", "BEL", "DEUTNP", "DNK", "FIN", "FRATNP", "GBR_NP", "GBRTENW", "IND", "KOR", "NGA", "SWE", "USA"]
    folders = (f"--from={data / name}" for name in ("inputs", "whole-world/inputs"))
    assert_exit(cli("refresh", *folders, *(f"--population={code}" for code in codes), "--home", home), 0)
    return home


@pytest.fixture(scope="session")
def small_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_table(folder / "births.csv", births("Alpha"), births("Beta"))
    write_table(folder / "deaths.csv", deaths("Alpha", range(1960, 2015)))
    return folder


@pytest.fixture(scope="session")
def small_home(small_inputs, tmp_path_factory):
    """Synthetic, with one release. For reading only; `home` is a copy to write to."""
    home = tmp_path_factory.mktemp("small")
    assert_exit(cli("refresh", "--from", small_inputs, "--home", home), 0)
    return home


class Demo(NamedTuple):
    home: Path
    run: Run


@pytest.fixture(scope="session")
def world_demo(tmp_path_factory):
    """What `make demo` runs, by the installed command in a process of its own."""
    folder = tmp_path_factory.mktemp("demo")
    run = subprocess.run([COMMAND, "demo", "--world"], cwd=folder, capture_output=True, encoding="utf-8")
    return Demo(folder / "atlas-demo", Run(run.returncode, run.stdout, run.stderr))


@pytest.fixture
def home(small_home, tmp_path):
    return Path(shutil.copytree(small_home, tmp_path / "home"))


@pytest.fixture
def launch(home, tmp_path, monkeypatch):
    from dagster_ui import launcher

    monkeypatch.setenv("TEMPO_ATLAS_HOME", str(home))
    with launcher(tmp_path / "dagster") as run:
        yield run


@pytest.fixture
def empty(tmp_path):
    return tmp_path / "home"


@pytest.fixture
def publishers(monkeypatch):
    server = Publishers()
    with running(server) as url:
        for source, base in {
            "EUROSTAT": f"{url}/api/",
            "HMD": url,
            "HFD": url,
            "WPP": f"{url}/wpp/",
            "HFC": f"{url}/hfc",
        }.items():
            monkeypatch.setenv(f"TEMPO_ATLAS_{source}_URL", base)
        for source in ("HMD", "HFD"):
            monkeypatch.setenv(f"{source}_USER", "user@example.org")
            monkeypatch.setenv(f"{source}_PASSWORD", PASSWORD)
        monkeypatch.setattr("tempo_atlas.sources.fetching.client.FIRST_WAIT", 0.01)
        monkeypatch.setattr("tempo_atlas.sources.fetching.eurostat_api.FIRST_POLL", 0.01)
        yield server


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)

    def written(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return written
