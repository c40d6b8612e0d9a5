import csv
import shutil
from pathlib import PurePosixPath

import pytest
from models import births, deaths, write_table
from playwright.sync_api import expect, sync_playwright
from support import cli, latest, running
from tempo_atlas.pipelines.serving import release_server
from tempo_atlas.reports.site import page_of

pytestmark = pytest.mark.xdist_group("browser")
MARKUP = "</script><img src=x onerror=alert(1)>"
FORMULA = "=SUM(1,2)"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def site_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("site")
    tables = (
        births("Alpha", range(1950, 2010), pace=0.1),
        deaths("Alpha", range(2000, 2010)),
        births(MARKUP),
        births(FORMULA),
    )
    assert cli("refresh", "--from", write_table(home / "all.csv", *tables), "--home", home).status == 0
    return home


@pytest.fixture(params=[1280, 390], ids=["laptop", "phone"])
def page(request, site_home):
    """The overview. Afterwards there must have been no error, dialog or outside request."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with running(release_server(site_home / "releases", 0)) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        page, trouble = browser.new_page(viewport={"width": request.param, "height": 900}), []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("request", lambda sent: sent.url.startswith((url, "data:", "blob:")) or trouble.append(sent.url))
        page.goto(url)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param
        browser.close()
    assert trouble == []


def downloaded(page, card):
    with page.expect_download() as download:
        page.click(f"#{card} .download")
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def test_a_reader_ranks_compares_changes_population_and_downloads(page):
    expect(page.locator("#ranking .mark-rect path")).to_have_count(3)
    page.select_option("#add", index=1)
    expect(page.locator("#comparison .mark-line path")).to_have_count(6)

    page.select_option("#population", label="Alpha")
    expect(page.locator("#sentence")).to_contain_text(
        "was 1.80 births per woman. Had births not been moving later, it would have been about 2.00"
    )
    for drawn in (
        "#lines .mark-line path",
        "#lines .mark-area path",
        "#orders .mark-line path",
        "#rates canvas",
        "#scores .mark-rect path",
    ):
        expect(page.locator(drawn).first).to_be_attached()
    adjusted = [float(row["value"]) for row in downloaded(page, "lines") if row["series"] == "Tempo-adjusted"]
    assert adjusted == pytest.approx([2] * 58, abs=1e-3)
    cell = next(row for row in downloaded(page, "rates") if (row["year"], row["age"]) == ("1950", "28"))
    true = births(years=[1950], pace=0.1).filter(age=28)["events"].sum() / 50_000
    assert float(cell["rate"]) == pytest.approx(true, rel=0.005)

    page.click("text=Deaths")
    expect(page.locator("#caveat")).to_contain_text("Rodríguez")
    expect(page.locator("#flags")).to_contain_text("burn_in")


def test_odd_names_stay_text(page, site_home):
    assert f"'{FORMULA}" in [row["population"] for row in downloaded(page, "ranking")]
    assert f'"\'{FORMULA}"' in (latest(site_home) / "populations.csv").read_text()
    page.select_option("#population", label=MARKUP)
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("#lines .mark-line path").first).to_be_attached()
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("code", ["CON", "NUL", "COM1", "LPT9", "aux"])
def test_no_page_has_a_name_that_windows_keeps_for_a_device(code):
    assert PurePosixPath(page_of(code)).stem.upper() != code.upper()
