"""The command `explain` and the macro `timing_of_change`."""

import json
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from browser import browsing, downloaded
from models import births, deaths, normal, surface, write_table
from playwright.sync_api import expect
from support import ROOT, assert_exit, cli, latest, query
from tempo_atlas import indicators
from tempo_atlas.reports.site import page_of

synthetic = pytest.mark.xdist_group("explain")
YEARS = range(2000, 2015)


@pytest.fixture(scope="module")
def changing_home(tmp_path_factory):
    """Slowing has a quantum of 2 throughout, and starts to put its births off in 2007. Steady never does."""
    folder = tmp_path_factory.mktemp("explain")
    later = births("Slowing", range(2007, 2015), pace=0.2)
    frames = [births("Slowing", range(2000, 2007), pace=0), later, births("Steady", YEARS, pace=0)]
    fall = 1 - 0.02 * np.arange(len(YEARS))
    for name, event, level, mean in (("High", "birth", 6, 29), ("Steady", "divorce", 0.4, 10)):
        rate = lambda t, x, level=level, mean=mean: level * fall[t] * normal(x, mean, 3)  # noqa: E731
        frames.append(surface(rate, YEARS, range(12 * (event == "birth"), 50), population=name, event=event))
    table = write_table(folder / "all.csv", *frames, deaths("Steady", YEARS))
    assert_exit(cli("refresh", "--from", table, "--home", folder / "home"), 0)
    return folder / "home"


def words(home, *arguments):
    run = cli("explain", *arguments, "--home", home)
    assert_exit(run, 0)
    return " ".join(run.out.split())


def rows_of(home, *arguments):
    run = cli("explain", *arguments, "--format", "json", "--home", home)
    assert_exit(run, 0, case=arguments)
    return json.loads(run.out)


def values(rows, split):
    return {row["part"]: row["value"] for row in rows if row["split"] == split}


@synthetic
@pytest.mark.parametrize(
    ("arguments", "said", "unsaid"),
    [
        (
            "Slowing 2003 2011",
            [
                "In Slowing, the total fertility rate fell by 0.40 births per woman, from 2.00 in 2002–2004 to 1.60 in",
                "lowered it by about 0.40 (90% range: 0.26 to 0.54)",
                "Method: By birth order Years: 3-year means, 2002–2004 and 2010–2012",
                "Single years: 2.00 in 2003 and 1.60 in 2011",
                "By birth order 1 -0.180",
            ],
            "provisional",
        ),
        ("Slowing 2003 2014", ["2003 and 2014 alone", "adjustment is provisional"], "means"),
        ("Slowing 2011 2003", ["was 0.40 births per woman higher in 2002–2004 than in 2010–2012"], "fell"),
        (
            "Slowing 2011 --against Steady",
            ["0.40 births per woman lower in Slowing than in Steady: 1.60 against 2.00"],
            "fell",
        ),
        ("Steady 2003 2011", ["hardly changed", "made next to no difference"], "% of the"),
        (
            "High 2003 2011",
            ["cannot be said: in 2003 and 2011, the method does not work well at such high", "25-29"],
            "%",
        ),
        ("Steady 2000 2011", ["in 2000, the adjustment needs more years around it"], "By timing"),
        ("Steady 2006 2011 --event death", ["(women) rose by", "is disputed", "100+"], "90% range"),
        ("Steady 2003 2011 --event divorce --within-years 40", ["(within 40 years) fell by 0.06", "35-39"], "40+"),
        (
            "Slowing 2003 2011 --event first_birth --window 5",
            ["fell by 0.18 first births", "2001–2005"],
            "By birth order 1",
        ),
    ],
)
def test_the_answer_in_words(arguments, said, unsaid, changing_home):
    text = words(changing_home, *arguments.split())
    assert [phrase for phrase in said if phrase not in text] == [], text
    assert unsaid not in text


@synthetic
@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("Slowin 2003 2011", 1, "Did you mean Slowing?"),
        ("Slowing 2003 2030", 1, "Slowing has 2000–2014 from user"),
        ("Slowing 2000 2011 --window 5", 1, "as means of 5 years"),
        ("Slowing 2003 2011 --event death", 1, "It has birth from user; first_birth from user"),
        ("Slowing 2003 2011 --source hfd", 1, "no yearly figures on birth from hfd"),
        ("Steady 2003 2011 --event death --sex male", 1, "There are for: female"),
        ("Steady 2003 --against steady", 1, "the same population"),
        ("Steady 2003", 2, "two different years"),
        ("Steady 2003 2003", 2, "two different years"),
        ("Steady 2003 2011 --against High", 2, "one year and --against"),
    ],
)
def test_what_cannot_be_answered_gets_a_message_that_says_what_there_is(arguments, status, message, changing_home):
    assert_exit(cli("explain", *arguments.split(), "--home", changing_home), status, err=message)


@synthetic
def test_a_pulled_home_gives_the_same_rows_and_has_the_macro(changing_home, empty):
    assert_exit(cli("pull", changing_home / "releases", "--home", empty), 0)
    ours, pulled = (
        cli("explain", "Slowing", 2003, 2011, "--format", "csv", "--home", h) for h in (changing_home, empty)
    )
    assert pulled == ours
    assert ours.out.startswith("split,part,value,low,high,source,method,window_years\n")
    sql = "SELECT timing FROM timing_of_change(2003, 2011, window_years := 5) WHERE population = 'Slowing'"
    for of_release in ([], ["--release", latest(empty).name]):
        assert_exit(cli("sql", sql, *of_release, "--home", empty), 0, out="-0.4000")


@synthetic
def test_a_release_from_before_the_table_says_so(changing_home, empty):
    shutil.copytree(changing_home, empty)
    (latest(empty) / "timing.parquet").unlink()
    assert_exit(cli("explain", "Slowing", 2003, 2011, "--home", empty), 1, err="is from before the table `timing`")


@synthetic
@pytest.mark.slow
def test_the_oldest_client_that_the_docs_name_runs_the_macro(changing_home):
    if not (client := Path(sys.prefix, "oldest-client")).exists():
        pytest.skip("needs DuckDB 1.1, which `make test-all` installs")
    queries = ["FROM timing_of_change(2003, 2011)", "FROM timing_of_change(2003, 2011, window_years := 1)"]
    script = (
        f"import sys, json; sys.path.insert(0, {str(client)!r}); import duckdb\n"
        f"db = duckdb.connect({str(changing_home / 'atlas.duckdb')!r}, read_only=True)\n"
        f"print(json.dumps([duckdb.__version__[:4], *(db.sql(sql).fetchall() for sql in {queries})]))"
    )
    found = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert found == ["1.1.", *([list(row) for row in query(changing_home, sql).rows()] for sql in queries)]


@pytest.mark.parametrize(
    ("population", "window", "method", "change", "timing"),
    [
        ("SWE", 1, "by_order", -0.277, -0.160),
        ("SWE", 3, "by_order", -0.230, -0.104),
        ("SWE", 5, "by_order", -0.211, -0.091),
        ("FIN", 1, "estimate", -0.522, -0.089),
        ("FIN", 3, "estimate", -0.479, -0.150),
        ("FIN", 5, "estimate", -0.427, -0.160),
        ("USA", 3, "estimate", -0.249, 0.058),
    ],
)
def test_timing_from_2010_to_2019_is_that_of_a_separate_calculation(
    population, window, method, change, timing, countries_home
):
    rows = rows_of(countries_home, population, 2010, 2019, *(["--window", window] if window != 3 else []))
    assert [rows[0][name] for name in ("source", "method", "window_years")] == ["hfd", method, window]
    assert [rows[0]["value"], values(rows, "timing")["timing"]] == pytest.approx([change, timing], abs=0.002)


def test_so_are_the_second_opinion_and_the_parts_by_order_and_age(countries_home):
    sweden, finland = (rows_of(countries_home, code, 2010, 2019) for code in ("SWE", "FIN"))
    assert values(sweden, "second_opinion")["timing"] == pytest.approx(-0.184, abs=0.002)
    assert list(values(sweden, "order").values())[:5] == pytest.approx(
        [-0.140, -0.089, -0.012, 0.004, 0.007], abs=0.002
    )
    ages = [-0.020, -0.118, -0.188, -0.127, -0.028, 0.001, 0.002]
    assert list(values(finland, "age").values()) == pytest.approx(ages, abs=0.002)
    assert "which is 31% of the fall" in words(countries_home, "Finland", 2010, 2019)


def test_australian_womens_gains_are_those_in_hmds_own_tables(countries_home):
    rows = rows_of(countries_home, "AUS", 1970, 2010, "--event", "death", "--sex", "female", "--window", 1)
    gains = {int(re.match(r"\d+", part)[0]): value for part, value in values(rows, "age").items()}
    groups = [(0, 1), (1, 15), (15, 50), (50, 65), (65, 80), (80, 111)]
    sums = [sum(gain for age, gain in gains.items() if first <= age < end) for first, end in groups]
    assert [rows[0]["value"], *sums] == pytest.approx([10.07, 0.99, 0.37, 1.30, 2.00, 3.56, 1.85], abs=0.02)


def test_swedens_real_fertility_has_no_timing_once_its_age_pattern_is_held_still(countries_home):
    rates = "SELECT birth_order, year, age, rate FROM event_rates WHERE source = 'hfd' AND population = 'SWE'"
    rates = query(countries_home, f"{rates} AND birth_order <> 'all' AND year BETWEEN 2000 AND 2021")
    level = pl.col("rate").sum().over("birth_order", "year")
    rates = rates.with_columns(level=level).with_columns(share=pl.col("rate") / pl.col("level"))
    pattern = pl.col("share").filter(year=2010).first().over("birth_order", "age")
    found = indicators.explain(rates.with_columns(rate=pl.col("level") * pattern), 2010, 2019)
    assert found["value"][:2].to_list() == pytest.approx([-0.230, 0], abs=0.001)


def test_a_poor_figure_is_not_quoted(countries_home):
    text = words(countries_home, "Australia", 2019, 2023, "--event", "death")
    assert text.startswith("The figure for Australia in 2023 is poor: the deaths of young adults all but vanish")


def sample_of_changes(home):
    """Seeded: for each event, some series with two years that one source has."""
    spans = "SELECT event, population, sex, list(year ORDER BY year) AS years FROM timing WHERE method = 'unadjusted'"
    spans += " AND window_years = 1 AND quality <> 'poor' AND birth_order IN ('all', '1') AND year >= 1950"
    spans += " AND coalesce(within_years, 25) = 25 GROUP BY event, population, sex, source, birth_order"
    series, chance = query(home, f"FROM ({spans}) WHERE len(years) > 1 ORDER BY ALL"), random.Random(0)
    yield from [("birth", "DEUTNP", "female", 2010, 2019), ("birth", "AUS", "female", 2005, 2015)]
    yield "death", "SWE", "total", 2019, 2020
    for event, count in {"birth": 14, "death": 8, "first_birth": 3, "first_marriage": 2, "divorce": 2}.items():
        for *keys, years in chance.choices(series.filter(event=event).rows(), k=count):
            yield *keys, *sorted(chance.sample(years, 2))


def of_the_library(home, row, event, population, sex, start, end):
    of_event = f"event = '{event.replace('first_birth', 'birth')}'"
    lexis = query(home, f"FROM lexis WHERE source = '{row['source']}' AND population = '{population}' AND {of_event}")
    return [own for own in indicators.explain(lexis, start, end, event=event).to_dicts() if own.get("sex", sex) == sex]


def test_the_command_the_library_the_macro_and_the_page_agree(countries_home):
    site, methods = (countries_home / "releases").as_uri(), set()
    with browsing(site) as page:
        for case in sample_of_changes(countries_home):
            event, population, sex, start, end = case
            rows = rows_of(countries_home, population, start, end, "--event", event, "--sex", sex)
            basis = {name: rows[0][name] for name in ("source", "method", "window_years")}
            split = values(rows, "timing") or {"timing": None, "quantum": None}
            low, high = next(((row["low"], row["high"]) for row in rows if row["split"] == "timing"), (None, None))
            methods.add(basis["method"])

            library = of_the_library(countries_home, rows[0], *case)
            assert [{name: row[name] for name in rows[0]} for row in library] == [
                pytest.approx(row, abs=1e-6) for row in rows
            ], case

            macro = query(countries_home, f"FROM timing_of_change({start}, {end})")
            macro = macro.filter(population=population, event=event, sex=sex).row(0, named=True)
            wanted = basis | split | {"change": rows[0]["value"], "low": low, "high": high}
            assert {name: macro[name] for name in wanted} == pytest.approx(wanted), case

            page.goto(f"{site}/{page_of(population)}#{event}?sex={sex}&from={start}&to={end}")
            expect(page.locator("#timing-sentence")).to_contain_text(f"From {start} to {end}")
            card = downloaded(page, "timing")
            assert {name: card[0][name] for name in basis} == {name: str(own) for name, own in basis.items()}, case
            shown = [float(row["value"]) for row in card[:2]] + [float(card[0].get("low") or "nan")]
            true = [rows[0]["value"]] if split["timing"] is None else list(split.values())
            assert shown == pytest.approx([*true, low or float("nan")], abs=2e-5, nan_ok=True), case
            for name, own in {"change-ages": "age", "change-orders": "order"}.items():
                true = [value for part, value in values(rows, own).items() if part != "other" or round(value, 3)]
                is_shown = page.locator(f"#{name}").is_visible()
                shown = [float(row["value"]) for row in downloaded(page, name)] if is_shown else []
                assert shown == pytest.approx(true, abs=2e-4), case
            on_page, in_words = (
                page.inner_text("#timing-sentence"),
                words(countries_home, population, start, end, "--event", event, "--sex", sex),
            )
            assert re.findall(r"\d+% of the", on_page) == re.findall(r"\d+% of the", in_words), case
    assert methods >= {"by_order", "estimate", "estimate_smooth", "bongaarts_feeney", "cohort_history", "unadjusted"}


def test_a_link_to_a_year_that_no_source_has_says_so(countries_home):
    site = (countries_home / "releases").as_uri()
    with browsing(site) as page:
        page.goto(f"{site}/populations/DEUTNP.html#birth?from=2010&to=2031")
        expect(page.locator("#timing-sentence")).to_contain_text("There is no usable figure for 2031")
        expect(page.locator("#timing .hint")).to_contain_text("3-year means: 2009–2011 and 2018–2020")


def test_the_docs_quote_the_real_answer(countries_home):
    (quoted,) = re.findall(r"^> (.*)", (ROOT / "docs/explain.md").read_text(encoding="utf-8"), re.M)
    assert words(countries_home, "Finland", 2010, 2019).startswith(quoted)
