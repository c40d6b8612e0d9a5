"""Finding, comparing and pointing on the site, with a keyboard, a mouse or a finger."""

import pytest
from browser import browsing, downloaded, go, saved, search, site_of
from playwright.sync_api import expect
from support import assert_exit, cli, query, running
from tempo_atlas.pipelines.release_server import release_server
from tempo_atlas.reports.name_matching import matches
from tempo_atlas.schemas.populations import NAMES

EVERYDAY_NAMES = {
    "South Korea": "KOR",
    "USA": "USA",
    "U.S.": "USA",
    "America": "USA",
    "Turkey": "TUR",
    "UK": "GBR_NP",
    "Britain": "GBR_NP",
    "UAE": "ARE",
    "Holland": "NLD",
    "St Lucia": "LCA",
    "St.Kitts & Nevis": "KNA",
    "cote d’ivoire": "CIV",
    "Niger": "NER",
    "MAR": "MAR",
    "Europe": "RUS",
}
EIGHT = "SWE|NOR|DNK|FIN|ITA|ESP|USA|JPN"


def open_page(page, home, name):
    page.goto(f"{(home / 'releases').as_uri()}/{name}")


@pytest.mark.parametrize(("typed", "code"), EVERYDAY_NAMES.items())
def test_an_everyday_name_finds_its_country_first(typed, code):
    assert next(iter(matches(typed, NAMES))) == code


def test_the_site_matches_names_as_the_commands_do(world_home):
    names = dict(query(world_home, "SELECT population, name FROM populations").rows())
    texts = [*EVERYDAY_NAMES, *names, *names.values(), *(name[1:5] for name in names.values()), "the", "?", "us"]
    with site_of(world_home) as page:
        in_browser = page.evaluate("texts => texts.map(text => Object.fromEntries(matches(text)))", texts)
    assert in_browser == [matches(text, names) for text in texts]


def test_the_filter_knows_the_names_that_search_knows(world_home):
    with site_of(world_home) as page:
        for typed, code in EVERYDAY_NAMES.items():
            page.fill("#filter", typed)
            page.fill("#search", typed)
            expect(page.locator("#search-found li").first).to_have_text(NAMES[code])
            assert code in [row["population"] for row in downloaded(page, "ranking")]


def test_commands_take_everyday_names_and_only_suggest_from_a_part(world_home, tmp_path):
    assert_exit(cli("explain", "Holland", 2010, 2019, "--home", world_home), 0, out="In the Netherlands")
    assert_exit(cli("plot", "Britain", "U.S.", "-o", tmp_path / "a.svg", "--home", world_home), 0)
    assert "United Kingdom" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert_exit(cli("explain", "Nige", 2010, 2019, "--home", world_home), 1, err="Did you mean Nigeria or Niger?")


@pytest.mark.parametrize(
    ("view", "typed", "note", "count"),
    [
        ("birth?compare=SWE", "Nigeria", "Nigeria has no line, since none of its figures can be quoted", 2),
        ("birth?compare=SWE", "India", "India has no", 2),
        (f"birth?compare={EIGHT}", "Brazil", "At most 8 can be compared. Remove one to add Brazil.", 8),
        ("birth?compare=USA", "United States", "United States is in the comparison already.", 1),
        (
            "first_birth?measure=cohort&compare=SWE",
            "Brazil",
            "Brazil has no line: its births are not known by order",
            2,
        ),
    ],
)
def test_the_comparison_says_what_became_of_a_country(world_home, view, typed, note, count):
    with site_of(world_home) as page:
        go(page, view)
        search(page, typed, "#add")
        expect(page.locator("#compare-notes")).to_contain_text(note)
        expect(page.locator("#chosen button")).to_have_count(count)


def test_the_comparison_outlasts_a_change_of_event(world_home):
    with site_of(world_home) as page:
        go(page, "birth?compare=SWE|JPN")
        page.click("#events >> text=Deaths")
        expect(page.locator("#comparison h2")).to_contain_text("life expectancy")
        expect(page.locator("#chosen button")).to_have_text(["Sweden ×", "Japan ×"])


def test_childlessness_is_named_at_once_and_says_what_it_covers(world_home):
    with site_of(world_home) as page:
        page.click("main >> text=childlessness")
        expect(page.locator("#few-countries")).to_be_visible()
        expect(page.locator("#ranking th.observed_to_age")).to_have_text("Observed up to age")


def test_the_keyboard_goes_on_from_the_first_new_row(world_home):
    with site_of(world_home) as page:
        page.press("#more", "Enter")
        expect(page.locator("#ranking tbody a").nth(15)).to_be_focused()


def test_a_blank_country_gives_its_rate_its_cohort_and_the_reason(world_home):
    ((observed,),) = query(world_home, "SELECT observed FROM headline WHERE population = 'NGA' AND year = 2019").rows()
    cohorts = "FROM headline_cohort WHERE population = 'NGA' AND quality <> 'poor' ORDER BY cohort DESC"
    last = query(world_home, cohorts).row(0, named=True)
    with site_of(world_home) as page:
        page.fill("#filter", "Nigeria")
        page.hover("[data-country=NGA]")
        for place in (".tip", "#ranking tbody tr"):
            for words in (
                f"{observed:.2f}",
                f"born in {last['cohort']}, estimated: {last['value']:.2f}",
                "high fertility",
            ):
                expect(page.locator(place)).to_contain_text(words)


def test_a_phone_shows_the_range_and_a_tap_stays_on_the_map(world_home):
    with site_of(world_home, 390) as page:
        go(page, "birth?year=2005")
        expect(page.locator("#ranking td.range").first).to_be_visible()
        page.tap("[data-country=BRA]")
        expect(page.locator(".tip b")).to_have_text("Brazil, 2005")
        assert page.url.endswith("index.html#birth?year=2005")
        page.tap(".tip a")
        expect(page.locator("h1")).to_have_text("Brazil")


def test_a_link_to_a_timing_answer_opens_at_it(world_home):
    with site_of(world_home, 390) as page:
        open_page(page, world_home, "populations/SWE.html#birth?from=1990&to=1999")
        expect(page.locator("#timing-sentence")).to_be_in_viewport()


def test_each_point_has_its_own_tooltip_and_a_cohort_its_year_of_birth(world_home):
    with site_of(world_home) as page:
        open_page(page, world_home, "populations/ESP.html")
        expect(page.locator("#lines .role-legend")).to_contain_text("Cohorts, estimated")
        points = page.locator("#lines .mark-symbol.role-mark path").evaluate_all(
            "all => all.map(point => [point.__data__.datum.tip, point.getBoundingClientRect().toJSON()])"
        )
        recent = [(tip, box) for tip, box in points if ", 201" in tip or "born in 198" in tip]
        assert len(recent) >= 30
        wrong = []
        for tip, box in recent:
            page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            shown = page.inner_text("#vg-tooltip-element")
            # Two points on one pixel cannot be told apart.
            neighbours = [words for words, at in points if abs(at["x"] - box["x"]) + abs(at["y"] - box["y"]) < 2]
            wrong += [] if shown in neighbours else [(tip, shown)]
        assert wrong == []
        cohorts = [row for row in downloaded(page, "lines") if "ohort" in row["series"]]
        true = query(world_home, "SELECT cohort FROM headline_cohort WHERE population = 'ESP' AND event = 'birth'")
        assert {int(row["cohort"]) for row in cohorts} <= set(true["cohort"])
        assert {row["year"] for row in cohorts} == {""}


@pytest.mark.parametrize(
    ("name", "card"), [("populations/SWE.html", "lines"), ("index.html", "map"), ("index.html", "comparison")]
)
def test_a_saved_picture_of_life_expectancy_says_that_it_is_disputed(world_home, name, card):
    with site_of(world_home) as page:
        open_page(page, world_home, f"{name}#death")
        expect(page.locator("#lines h2, #comparison h2")).to_contain_text("ife expectancy")
        # Vega writes on a canvas, and the map is drawn from its SVG.
        page.evaluate(
            """() => { window.written = [];
            for (const [kind, name] of [[CanvasRenderingContext2D, 'fillText'], [XMLSerializer, 'serializeToString']]) {
                const usual = kind.prototype[name];
                kind.prototype[name] = function (what, ...rest) {
                    written.push(what.textContent ?? what);
                    return usual.call(this, what, ...rest);
                };
            } }"""
        )
        saved(page, card, "picture")
        assert "is disputed" in " ".join(page.evaluate("written"))


@pytest.mark.slow
@pytest.mark.parametrize("body", [None, b"<!doctype html><p>Sign in", b""], ids=["missing", "a web page", "empty"])
@pytest.mark.parametrize(
    ("name", "files", "card"),
    [("index.html", "site/headline.death.*", "ranking"), ("populations/ALPHA.html", "populations/*.death.*", "timing")],
)
def test_a_file_that_fails_to_load_leaves_no_old_figures(home, name, files, card, body):
    site = home / "releases"
    kept = {path: path.read_bytes() for path in site.glob(files)}
    for path in kept:
        path.unlink() if body is None else path.write_bytes(body)
    with running(release_server(site, 0)) as url, browsing(url, expected_trouble="404|Unexpected token") as page:
        if name != "index.html":
            search(page, "Alpha")
        expect(page.locator(f"#{card}")).to_be_visible()
        page.click("#events >> text=Deaths")
        expect(page.locator("#problem")).to_contain_text("did not load")
        expect(page.locator(f"#{card}")).to_be_hidden()
        assert "births per woman" not in page.inner_text("main").partition("Download release")[0]
        for path, content in kept.items():
            path.write_bytes(content)
        page.click("#problem button")
        expect(page.locator(f"#{card}")).to_be_visible()
        expect(page.locator("#problem")).to_be_hidden()


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390], ids=["laptop", "phone"])
def test_the_model_follows_the_keyboard(small_home, width):
    def heights(line):
        return {point.split(",")[1] for point in page.get_attribute(f"#model .{line}", "points").split()}

    with site_of(small_home, width) as page:
        page.click("header >> text=Methods")
        expect(page.locator("#model h2")).to_contain_text("A model, not data")
        page.press("#pace", "ArrowRight")
        expect(page.locator("#pace-shown")).to_have_text("3 months a year")
        expect(page.locator("#model-sentence")).to_contain_text("falls to 1.50, and it is back at 2.00")
        assert (len(heights("cfr")), len(heights("tfr"))) == (1, 5)
        page.press("#pace", "Home")
        assert heights("tfr") == heights("cfr")
