import re
from pathlib import PurePosixPath

import polars as pl
import pytest
from browser import browsing, downloaded, saved, search
from models import births, deaths, surface, write_table
from offices import serve_office, write_recipe
from playwright.sync_api import expect
from support import assert_exit, cli, latest, query, running
from tempo_atlas.pipelines.release_server import release_server
from tempo_atlas.reports.site import page_of

MARKUP = "</script><img src=x onerror=alert(1)>"
FORMULA = "=SUM(1,2)"
synthetic = pytest.mark.xdist_group("browser")
either_width = pytest.mark.parametrize("width", [1280, 390], ids=["laptop", "phone"])


@pytest.fixture(scope="module")
def site_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("site")
    regions = (births(f"Region {number}", range(2000, 2004)) for number in range(40))
    alpha = births("Alpha", range(1950, 2010), pace=0.1), deaths("Alpha", range(2000, 2010))
    fast = births("Fast", range(2000, 2004), pace=0.6)
    table = write_table(home / "all.csv", *alpha, births(MARKUP), births(FORMULA), fast, *regions)
    divorces = (
        surface(lambda t, x: 0.01 + 0 * x, range(1950, 2010), range(stop), population=name, event="divorce")
        for name, stop in {"Alpha": 40, "Short": 15}.items()
    )
    cohorts = births("Cohorts", range(1950, 1955), pace=0).rename({"year": "cohort"})
    paths = table, write_table(home / "divorces.csv", *divorces), write_table(home / "cohorts.csv", cohorts)
    assert_exit(cli("refresh", *(word for path in paths for word in ("--from", path)), "--home", home), 0)
    return home


@pytest.mark.slow
@synthetic
def test_the_search_box_takes_no_text_before_it_can_search(site_home):
    with running(release_server(site_home / "releases", 0)) as url, browsing(url) as page:
        delayed = []
        page.route("**/finder.js*", lambda route: delayed.append(route))
        with page.expect_request("**/finder.js*"):
            page.goto(f"{url}/methods.html", wait_until="commit")
        expect(page.locator("#search")).to_be_disabled()
        while not delayed:
            page.wait_for_timeout(20)
        delayed[0].continue_()
        page.unroute("**/finder.js*")
        search(page, "Alpha")
        expect(page.locator("h1")).to_have_text("Alpha")


@pytest.mark.slow
@synthetic
@either_width
def test_regions_from_a_folder_have_the_table_alone_and_a_page_each(site_home, width):
    with browsing((site_home / "releases").as_uri(), width) as page:
        expect(page.locator("#ranking h2")).to_have_text("Total fertility rate, 2002: 44 populations")
        expect(page.locator("#map")).to_be_hidden()
        expect(page.locator("#ranking tbody tr")).to_have_count(15)
        page.click("#more")
        expect(page.locator("#ranking tbody tr")).to_have_count(44)
        page.fill("#filter", "region 3")
        expect(page.locator("#ranking tbody tr")).to_have_count(11)
        search(page, "Region 7", "#add")
        expect(page.locator("#chosen button")).to_have_count(5)

        search(page, "alph")
        expect(page.locator("#sentence")).to_contain_text(
            "was 1.80 births per woman. Had births not been moving later, it would have been about 2.00"
        )
        for card, mark in {
            "lines": "area",
            "cohorts": "line",
            "ages": "line",
            "orders": "line",
            "timing": "rect",
            "scores": "rect",
        }.items():
            expect(page.locator(f"#{card} .mark-{mark} path").first).to_be_attached()
        expect(page.locator("#scores")).to_contain_text("Keilman, linear")
        expect(page.locator("#lines .role-legend")).to_contain_text("Tempo-adjusted")
        adjusted = [float(row["value"]) for row in downloaded(page, "lines") if row["series"] == "Tempo-adjusted"]
        assert adjusted == pytest.approx([2] * 58, abs=1e-3)
        cell = next(row for row in downloaded(page, "rates") if (row["year"], row["age"]) == ("1950", "28"))
        true = births(years=[1950], pace=0.1).filter(age=28)["events"].sum() / 50_000
        assert float(cell["rate"]) == pytest.approx(true, rel=0.005)

        page.goto(page.url.partition("#")[0] + "#death")  # as addresses have always been
        expect(page.locator("#caveat")).to_contain_text("Rodríguez")
        expect(page.locator("#sentence")).to_contain_text("That is an estimate, as the series is short.")
        for link, words in {"Methods": "Bongaarts and Feeney", "Tables": "tfr_adj_estimate"}.items():
            page.click(f"header >> text={link}")
            expect(page.locator("main")).to_contain_text(words)


@pytest.mark.slow
@synthetic
def test_a_poor_figure_is_marked_and_neither_ranked_nor_quoted(site_home):
    with browsing((site_home / "releases").as_uri()) as page:
        page.click("#more")
        for _ in ("descending", "ascending"):
            page.click("#ranking th.adjusted button")
            expect(page.locator("#ranking tbody tr").last).to_contain_text("Fast")
        expect(page.locator("#ranking tbody s")).to_have_text(
            ["2.00", page.locator("#ranking tbody s").nth(1).inner_text(), "−1.20"]
        )
        search(page, "Fast")
        expect(page.locator("#sentence")).to_have_text(
            "In 2003, the total fertility rate was 0.80 births per woman. "
            "The adjusted figure is poor, and is not quoted: timing moved too fast for the method."
        )
        expect(page.locator("#lines .warned_marks path")).to_have_count(3)
        assert {row["series"] for row in downloaded(page, "lines")} == {"Observed", "Poor"}
        expect(page.locator("#flags")).to_contain_text("unstable")
        expect(page.locator("#timing-sentence")).to_contain_text("in 2003, timing moved too fast for the method.")
        expect(page.locator("#change-ages .mark-rect path")).to_have_count(7)

        search(page, "Alpha")
        expect(page.locator("#timing-sentence")).to_contain_text(
            re.compile(r"made next to no difference \(90% range.*cannot be told from zero")
        )


@pytest.mark.slow
@synthetic
def test_divorces_are_shown_within_each_window_that_has_figures(site_home):
    with browsing((site_home / "releases").as_uri()) as page:
        search(page, "Alpha")
        page.click("#events >> text=Divorces")
        expect(page.locator("#sentence")).to_contain_text("(within 25 years) was 0.25")
        for window in (10, 40):
            page.select_option("#within", str(window))
            page.wait_for_url(f"**/*within={window}")
            page.reload()
            expect(page.locator("#sentence")).to_contain_text(f"(within {window} years) was {window / 100:.2f}")
            expect(page.locator("#cohorts .mark-line path").first).to_be_attached()
            for card, true in {"lines": window / 100, "cohorts": window / 100, "ages": window / 2}.items():
                rows = downloaded(page, card)
                assert {(row["within_years"], float(row["value"])) for row in rows} == {(str(window), true)}
            # The provisional figure of divorces has no tested range.
            assert {row["low"] for row in downloaded(page, "lines") if row["method"] == "provisional"} == {""}
        search(page, "Short")
        expect(page.locator("#sentence")).to_contain_text("(within 10 years) was 0.10")


@pytest.mark.slow
@synthetic
def test_cohorts_are_drawn_where_no_year_has_a_figure(site_home, tmp_path):
    with browsing((site_home / "releases").as_uri()) as page:
        search(page, "Cohorts")
        expect(page.locator("#sentence")).to_contain_text("The cohort born in 1954 came to 2.00 births per woman")
        expect(page.locator("#cohorts .mark-line path").first).to_be_attached()
        real = [row for row in downloaded(page, "cohorts") if row["series"] == "Real cohorts"]
        assert [float(row["value"]) for row in real] == pytest.approx([2] * 5, abs=1e-3)
        expect(page.locator("#details-from")).to_contain_text("Data: ")
    assert_exit(cli("plot", "Cohorts", "-o", tmp_path / "chart.svg", "--home", site_home), 0)
    assert "Real cohorts" in (tmp_path / "chart.svg").read_text(encoding="utf-8")


@pytest.mark.slow
@synthetic
def test_odd_names_stay_text(site_home):
    assert f'"\'{FORMULA}"' in (latest(site_home) / "headline.csv").read_text(encoding="utf-8")
    with running(release_server(site_home / "releases", 0)) as url, browsing(url) as page:
        assert f"'{FORMULA}" in [row["population"] for row in downloaded(page, "ranking")]
        search(page, "onerror")
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator("#orders .mark-line path").first).to_be_attached()
        assert page.locator("img").count() == 0


def test_the_demo_opens_on_the_real_world(world_demo):
    with browsing((world_demo.home / "releases").as_uri()) as page:
        expect(page.locator("#map h2")).to_have_text("Total fertility rate, 2019: adjusted for timing")
        assert len(set(page.locator("#map a").evaluate_all("all => all.map(a => a.dataset.country)"))) == 236
        expect(page.locator("#chosen button")).to_have_count(4)
        expect(page.locator("#chosen")).not_to_contain_text("Synthetic")
        page.click("[data-country=BRA]")
        expect(page.locator("#lines .mark-line path").first).to_be_attached()
        expect(page.locator(".synthetic")).to_contain_text("revision of 2022")


@pytest.mark.parametrize("code", ["CON", "NUL", "COM1", "LPT9", "aux"])
def test_no_page_has_a_name_that_windows_keeps_for_a_device(code):
    assert PurePosixPath(page_of(code)).stem.upper() != code.upper()


@either_width
def test_a_reader_moves_through_the_world(world_home, width):
    with running(release_server(world_home / "releases", 0)) as url, browsing(url, width) as page:
        expect(page.locator("#map h2")).to_have_text("Total fertility rate, 2019: adjusted for timing")
        assert len(set(page.locator("#map a").evaluate_all("all => all.map(a => a.dataset.country)"))) == 236
        # Eurostat's France is measured in that year, and the UN's is modelled.
        assert "/FRA.html" in page.get_attribute("[data-country=FRA]", "href")
        page.locator("#year").fill("1999")
        page.press("#year", "ArrowRight")
        page.click("#measures >> text=Gap")
        page.click("#ranking th.observed button")
        page.check("#small")
        search(page, "south kor", "#add")
        page.wait_for_url("**/*KOR*")
        copied, table = page.url, page.inner_text("#ranking")
        page.goto("about:blank")
        page.goto(copied)
        expect(page.locator("#map h2")).to_have_text("Total fertility rate, 2000: observed minus adjusted")
        expect(page.locator("#chosen")).to_contain_text("Republic of Korea")
        assert page.inner_text("#ranking") == table
        # Sweden has birth orders in 2000, and Australia is modelled.
        assert [page.locator(f"[data-country={code}] .soft").count() for code in ("SWE", "AUS")] == [0, 1]

        rows = pl.DataFrame(downloaded(page, "ranking")).with_columns(
            pl.col("observed", "adjusted", "low").cast(pl.Float64, strict=False)
        )
        assert rows["observed"].is_sorted() and rows["credit"].str.contains("Data: .* Tempo Atlas 2").all()
        true = query(world_home, "FROM headline WHERE event = 'birth' AND year = 2000").sort("population")
        for name in ("observed", "adjusted", "low"):
            assert rows.sort("population")[name].to_list() == pytest.approx(true[name].to_list(), abs=0.0011)
        assert all(saved(page, card, "picture").startswith(b"\x89PNG") for card in ("map", "comparison"))

        page.click("[data-country=BRA]")
        expect(page.locator("#sentence")).to_contain_text("by the UN's model")
        search(page, "Italy")
        expect(page.locator("#sentence")).to_contain_text("made without birth orders")
        page.select_option("#source", "wpp")
        expect(page.locator("#lines .role-legend")).to_contain_text("Modelled")
        page.select_option("#from", "1980")
        page.wait_for_url("**/*from=1980*")
        page.reload()
        expect(page.locator("#timing-sentence")).to_contain_text("From 1980 to 2019")
        ends = query(
            world_home,
            "SELECT avg(tfr - tfr_adj_estimate_smooth) FROM fertility_period WHERE population = 'ITA' "
            "AND source = 'wpp' AND least(abs(year - 1980), abs(year - 2019)) <= 1 GROUP BY year > 2000 "
            "ORDER BY year > 2000",
        )
        assert float(downloaded(page, "timing")[0]["value"]) == pytest.approx(ends.to_series().diff()[1], abs=0.001)

        page.goto(f"{url}/populations/SWE.html#death")
        expect(page.locator("#adults .role-legend")).to_contain_text("Real cohorts")
        # The last cohorts have members alive, and are estimates in every chart.
        for card in ("lines", "adults", "cohorts"):
            expect(page.locator(f"#{card} .role-legend")).to_contain_text("Cohorts, estimated")


def test_every_country_has_a_cohort_and_no_poor_figure_colours_the_map(world_home):
    with running(release_server(world_home / "releases", 0)) as url, browsing(url) as page:
        page.locator("#year").fill("2014")
        expect(page.locator("#map h2")).to_contain_text("2014")
        expect(page.locator("[data-country=IND] > :first-child")).to_have_attribute("fill", "url(#stipple)")
        page.click("#measures >> text=Cohorts")
        expect(page.locator("#map h2")).to_have_text("Completed fertility, born in 1988")
        page.check("#small")
        page.locator("#year").fill("1985")
        page.wait_for_url("**/*cohort=1985*")
        page.reload()
        expect(page.locator("#ranking h2")).to_contain_text("born in 1985")
        expect(page.locator("#map a > [fill='url(#stipple)']")).to_have_count(0)
        rows = pl.DataFrame(downloaded(page, "ranking")).sort("population")
        true = query(world_home, "FROM headline_cohort WHERE event = 'birth' AND cohort = 1985 ORDER BY population")
        for name in ("value", "low", "high", "observed_to_age"):
            assert rows[name].cast(pl.Float64, strict=False).to_list() == pytest.approx(
                true[name].to_list(), abs=0.0016
            )
        assert {row["event"] for row in downloaded(page, "comparison") if row["cohort"]} == {"birth"}

        search(page, "France")
        expect(page.locator("h1")).to_have_text("France with overseas departments")
        search(page, "China")
        poor = r"UN's model\. The adjusted figure is poor, and is not quoted: [a-z ]+\. The cohort born"
        expect(page.locator("#sentence")).to_contain_text(re.compile(poor))
        expect(page.locator("#timing .hint")).to_contain_text("and 2015–2017")
        search(page, "Italy")
        expect(page.locator("#timing-sentence")).to_contain_text("From 2010 to 2019")
        drawn = [(int(row["year"]), row["source"]) for row in downloaded(page, "cohorts")]
        of_italy = "SELECT cohort, source FROM headline_cohort WHERE population = 'ITA' AND event = 'birth'"
        assert drawn == query(world_home, of_italy).rows()
        page.goto(f"{url}/populations/FRATNP.html")
        expect(page.locator("#namesake a")).to_have_text("France with overseas departments")


def test_the_front_page_opens_on_large_countries_and_offers_first_births(world_home, tmp_path):
    people = dict(query(world_home, "SELECT name, people FROM populations").rows())
    with browsing((world_home / "releases").as_uri()) as page:
        expect(page.locator("#chosen button")).to_have_count(4)
        compared = [text.removesuffix(" ×") for text in page.locator("#chosen button").all_inner_texts()]
        regions = dict(query(world_home, "SELECT name, region FROM populations").rows())
        assert (min(people[name] for name in compared) > 5e7, len({regions[name] for name in compared})) == (True, 4)
        assert "2.1" in page.locator("#map .legend text").all_text_contents()
        expect(page.locator("#not-the-highest")).to_be_visible()
        assert min(people[row["name"]] or 1e6 for row in downloaded(page, "ranking")) >= 300_000
        page.fill("#filter", "marino")
        expect(page.locator("#ranking tbody tr")).to_have_count(1)
        page.fill("#filter", "")
        page.check("#small")
        assert min(people[row["name"]] or 1e6 for row in downloaded(page, "ranking")) < 300_000

        page.goto(f"{page.url.partition('#')[0]}#first_birth?measure=cohort&cohort=1985")
        expect(page.locator("#ranking h2")).to_contain_text("childless")
        sweden = next(row for row in downloaded(page, "ranking") if row["population"] == "SWE")
        assert float(sweden["low"]) < float(sweden["childless"]) == pytest.approx(16.2, abs=0.3)
        # The USA's births by order end in 2016.
        for year, marked in ((2016, 0), (2019, 1), (2020, 0)):
            page.goto(f"{page.url.partition('#')[0]}#first_birth?measure=age&year={year}")
            expect(page.locator("#map h2")).to_have_text(f"Mean age at first birth, {year}")
            expect(page.locator("#map [data-country=USA] .nearest")).to_have_count(marked)
        search(page, "Sweden")
        expect(page.locator("#first-births")).to_contain_text(
            re.compile(r"mean age at first birth was \d.*stay childless")
        )
        expect(page.locator("#cohorts")).to_be_visible()
        placed = [row for row in downloaded(page, "lines") if "ohort" in row["series"]]
        assert len(placed) == len(downloaded(page, "cohorts"))
    assert_exit(cli("plot", "Sweden", "--event", "first_birth", "-o", tmp_path / "a.svg", "--home", world_home), 0)
    assert "total first birth rate" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_no_page_needs_much_data_before_its_first_chart(world_home):
    site = world_home / "releases"

    def size(*patterns):
        return sum(max(path.stat().st_size for path in site.glob(pattern)) for pattern in patterns)

    assert size("index.html", "site/atlas.js", "site/outlines.js", "site/headline.*.js") < 500_000
    assert size("populations/*.html", "site/atlas.js") < 500_000
    with running(release_server(site, 0)) as url, browsing(url) as page:
        held_back = []
        page.route("**/populations/*.js*", lambda route: held_back.append(route))
        page.goto(f"{url}/populations/SWE.html#death", wait_until="commit")
        expect(page.locator("#lines .mark-line path").first).to_be_attached()
        for route in held_back:
            route.continue_()
        page.unroute_all(behavior="wait")


@pytest.mark.slow
@synthetic
def test_each_population_credits_its_own_office(publishers, tmp_path):
    serve_office(publishers)
    offices = {"Namibia": "First Synthetic Office", "Botswana": f"Second {MARKUP}"}
    recipes = (
        write_recipe(tmp_path / f"{name}.toml", publishers.url, name, credit) for name, credit in offices.items()
    )
    assert_exit(cli("refresh", *(f"--source={path}" for path in recipes), "--home", tmp_path / "home"), 0)
    with browsing((tmp_path / "home/releases").as_uri()) as page:
        for name, credit in offices.items():
            expect(page.locator("#ranking tbody tr", has_text=name).locator(".method")).to_have_text(
                re.compile(f"· {re.escape(credit)}$")
            )
        search(page, "Namibia")
        expect(page.locator("#origins")).to_contain_text("Data: First Synthetic Office (2018–2025).")
        assert {row["credit"].partition(".")[0] for row in downloaded(page, "lines")} == {
            "Data: First Synthetic Office"
        }
