"""Every figure that the site prints is the database's, rounded once."""

import random
import re

import polars as pl
import pytest
from browser import go, site_of
from support import query
from tempo_atlas.demography.postponement_model import postponement_model
from tempo_atlas.reports.rounding import in_units
from tempo_atlas.reports.sentences import LastFigures, sentence
from tempo_atlas.reports.site import page_of

PRINTED = """rows => rows.map(row => ({
    page: row.querySelector('a').href.match(/populations[^#]*/)[0],
    ...Object.fromEntries([...row.querySelectorAll('td')].map(cell => [cell.classList[0], cell.textContent])),
}))"""
TIPS = """links => links.map(link => {
    link.firstChild.dispatchEvent(new PointerEvent('pointermove', {bubbles: true, pointerType: 'mouse'}));
    return [link.href.baseVal.match(/populations[^#]*/)[0], document.querySelector('.tip').innerText];
})"""


def rounded(number, digits, sign=""):
    text = "" if number is None else f"{number:{sign}.{digits}f}"
    return text.lstrip("+-") if text and float(text) == 0 else text.replace("-", "−")


def range_of(low, high, digits):
    return "" if low is None else f"{rounded(low, digits)} to {rounded(high, digits)}"


def cells_of(row, measure):
    digits = 1 if row["event"] == "death" else 2
    if measure == "age":
        return {"mean_age": rounded(row["mean_age"], 1)}
    if measure != "cohort":
        gap = None if row["adjusted"] is None else row["observed"] - row["adjusted"]
        cells = {name: rounded(row[name], digits) for name in ("observed", "adjusted")}
        return cells | {"gap": rounded(gap, digits, "+"), "range": range_of(row["low"], row["high"], digits)}
    seen = {"observed_to_age": rounded(row["observed_to_age"], 0)}
    if row["event"] == "first_birth":
        value, low, high = (None if row[name] is None else 100 - 100 * row[name] for name in ("value", "high", "low"))
        return seen | {"childless": rounded(value, 1), "range": range_of(low, high, 1)}
    return seen | {"value": rounded(row["value"], digits), "range": range_of(row["low"], row["high"], digits)}


@pytest.mark.parametrize("measure", ["observed", "adjusted", "gap", "age", "cohort"])
def test_the_front_page_prints_the_database_rounded_once(world_home, measure):
    time, table = ("cohort", "headline_cohort") if measure == "cohort" else ("year", "headline")
    figures = query(world_home, f"FROM {table}" + " WHERE mean_age IS NOT NULL" * (measure == "age"))
    draw, compared = random.Random(measure), 0
    with site_of(world_home) as page:
        for (event, sex), series in figures.sort("event", "sex").partition_by("event", "sex", as_dict=True).items():
            # Drawn from the rows, so that well-covered years come up most.
            for when in set(draw.choices(sorted(series[time]), k=5)):
                go(page, f"{event}?sex={sex}&measure={measure}&{time}={when}&small=yes&rows=9999")
                rows = {page_of(row["population"]): row for row in series.filter(pl.col(time) == when).to_dicts()}
                true = {path: cells_of(row, measure) for path, row in rows.items()}
                printed = {
                    row["page"]: {name: row[name].rstrip("*") for name in true[row["page"]]}
                    for row in page.locator("#ranking tbody tr").evaluate_all(PRINTED)
                }
                assert printed == true, (event, sex, when)
                for path, tip in page.locator("#map svg a").evaluate_all(TIPS):
                    if path in rows and rows[path]["quality"] != "poor" and "nearest year" not in tip:
                        lacking = [text for name, text in true[path].items() if text not in tip and name != "gap"]
                        assert lacking == [], tip
                compared += len(true)
    assert compared > 1000


def test_opening_sentences_quote_the_database_with_its_range(world_home):
    figures = query(world_home, "FROM headline ORDER BY year")
    cohorts = query(world_home, "FROM headline_cohort")
    codes = ["ESP", "DEUTNP", "SWE", "CHN", *random.Random(0).sample(sorted(set(figures["population"])), 20)]
    quoted = 0
    with site_of(world_home) as page:
        for code in codes:
            page.goto((world_home / "releases" / page_of(code)).as_uri())
            own = figures.filter(pl.col("population") == code, ~pl.col("event").is_in(["divorce"]))
            for (event, sex), series in own.partition_by("event", "sex", as_dict=True).items():
                go(page, f"{event}?sex={sex}")
                text, digits = page.inner_text("#sentence"), 1 if event == "death" else 2
                year = None
                for words in text.split(". "):
                    year = int(found[0]) if (found := re.search(r"\b[12]\d{3}\b", words)) else year
                    if not (numbers := re.findall(r"\d+\.\d+", words)):
                        continue
                    if words.startswith("The cohort"):
                        row = cohorts.filter(population=code, event=event, sex=sex, cohort=year).row(0, named=True)
                        names = ["value", "low", "high"]
                    else:
                        row = series.filter(year=year).row(0, named=True)
                        names = ["adjusted", "low", "high"] if "would have been" in words else ["observed"]
                    true = [rounded(row[name], digits) for name in names if row[name] is not None]
                    assert numbers == (true[:1] if len(set(true[1:])) == 1 else true), (code, text)
                    assert names == ["observed"] or row["quality"] != "poor"
                    assert "adjusted" not in names or ("disputed" in words) == (event == "death")
                    quoted += 1
    assert quoted > 60


def test_a_shortened_number_prints_as_the_whole_one_does():
    draw = random.Random(0)
    numbers = [1.2149, 1.3154, -0.0451, 1.215, *(draw.uniform(-3, 3) for _ in range(20_000))]
    units = pl.select(in_units(pl.lit(pl.Series(numbers)), 3, 2)).to_series()
    assert [rounded(unit / 1000, 2) for unit in units] == [rounded(number, 2) for number in numbers]
    assert max(abs(unit / 1000 - number) for unit, number in zip(units, numbers, strict=True)) <= 0.001


def figure(**fields):
    usual = {"event": "birth", "sex": "female", "year": 2023, "observed": 1.381, "adjusted": 1.379, "flags": ""}
    return usual | {"low": 1.21, "high": 1.55, "method": "estimate_provisional", "quality": "caution"} | fields


def test_a_figure_that_timing_left_alone_keeps_its_range_and_its_caveat():
    words = sentence(LastFigures(figure(), figure(), figure(), None), 25)
    assert "about 1.38 (1.21 to 1.55). That is a provisional estimate" in words
    assert "no difference" not in words


def test_a_poor_figure_points_to_the_last_usable_year():
    poor, usable = figure(quality="poor", flags="unstable"), figure(year=2017, adjusted=1.5, method="estimate")
    words = sentence(LastFigures(poor, poor, usable, None), 25)
    assert re.search(
        r"is poor.*usable adjusted figure is 2017.*about 1.50 \(1.21 to 1.55\). That is an estimate", words
    )


@pytest.mark.parametrize("months", [0, 2.4, 5])
def test_the_teaching_model_follows_its_closed_form(months):
    rows = postponement_model([months])
    assert rows["cfr"].to_list() == pytest.approx([2] * 41, abs=1e-4)
    assert rows["tfr"].gather([0, 20, 40]).to_list() == pytest.approx([2, 2 * (1 - months / 12), 2], abs=1e-4)
    assert rows["mean_age"][21] - rows["mean_age"][20] == pytest.approx(months / 12, abs=1e-3)
