"""No event is made or lost between a table's rows, its cells and the Lexis tables."""

import polars as pl
import pytest
from known_population import CHECKED_YEAR, E0, TOTALS, layouts, triangles
from known_tables import E0 as TRUE_E0
from known_tables import TFR, fertility, life_table, mortality, results, saved
from models import births, deaths, hmd_file, write_table
from pytest import approx
from stand_ins import eurostat_datasets
from support import assert_exit, cli, held, judged, reading
from tempo_atlas import indicators
from tempo_atlas.demography.all_tables import indicator_tables
from tempo_atlas.schemas.cells import as_text
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources import age_groups
from tempo_atlas.sources.tables.own_reading import QuestionsError
from tempo_atlas.warehouse.building import lexis

FIGURES = {
    "birth": ("fertility_period", "tfr"),
    "first_marriage": ("marriage_period", "tfmr"),
    "divorce": ("divorce_period", "tdr"),
    "death": ("life_expectancy", "e0"),
}
SEXES = [["female", "male"], ["female"], [None]]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
@pytest.mark.parametrize("event", FIGURES)
def test_a_known_population_keeps_its_counts_and_its_figure_in_every_layout_or_is_asked_about(event, seed):
    true, readings, asked, sexes = triangles(event, seed), {}, [], {}
    for at, layout in enumerate(layouts(event)):
        # Over three seeds, every layout has each choice of sexes.
        sexes[str(layout)] = SEXES[(at + seed) % len(SEXES)] if event in ("death", "first_marriage") else [None]
        table = layout.table(true).join(pl.DataFrame({"sex": sexes[str(layout)]}), how="cross")
        try:
            readings[str(layout)] = reading(table.with_columns(population=pl.lit(str(layout))).write_csv())
        except QuestionsError:
            asked.append(layout.spelling)
    assert asked == ["overlapping"]
    rows = as_text(lexis.lexis_of_readings(list(readings.values())))
    squares = rows.filter(pl.col("age") < (25 if event == "divorce" else 200), shape="square", year=CHECKED_YEAR)
    counts = squares.group_by("population", "sex").agg(pl.col("events").sum())
    table, name = FIGURES[event]
    figures = indicator_tables(rows.lazy(), pl.DataFrame(), [0], [25])[table]().filter(year=CHECKED_YEAR)

    true_count = true.filter(pl.col("age") < (25 if event == "divorce" else 200), year=CHECKED_YEAR)["events"].sum()
    for layout in readings:
        # Cells by cohort and age run over two years, whose cohorts differ by up to 6%; so may those at a window's end.
        is_exact = "cohort_age" not in layout and not ("age_reached" in layout and event != "death")
        # Deaths of the two sexes are added up for a total.
        times = [1] * len(sexes[layout]) + ([2] if event == "death" and sexes[layout] == ["female", "male"] else [])
        found = counts.filter(population=layout)["events"].sort().to_list()
        assert found == approx([true_count * n for n in times], rel=1e-9 if is_exact else 0.005), layout
        # An open age of 85 leaves the old-age model to close the table.
        expected = approx(E0, abs=0.1) if event == "death" else approx(TOTALS[event], rel=0.005)
        assert figures.filter(population=layout)[name].to_list() == [expected] * len(times), layout


@pytest.mark.parametrize(("date", "later"), [("31 December", 0), ("1 January", 1)])
def test_people_who_are_counted_by_cohort_have_one_age_on_that_day(date, later, tmp_path):
    people = pl.DataFrame({"year": [2019 + later, 2020 + later]}).join(pl.DataFrame({"age": range(60)}), how="cross")
    by_cohort = people.select("year", cohort=pl.col("year") - pl.col("age") - later, population=1000 + pl.col("age"))
    paths = [tmp_path / f"North population {date}.csv", tmp_path / "North deaths.csv"]
    by_cohort.write_csv(paths[0])
    pl.DataFrame({"year": 2020, "age": range(60), "deaths": 1}).write_csv(paths[1])
    assert indicators.read(*paths).filter(shape="square")["exposure"].to_list() == list(range(1000, 1060))


def test_a_life_table_by_age_reached_keeps_its_infant_deaths(tmp_path):
    table = life_table().select("Year", age_reached="Age", qx=pl.when(Age="0").then(0.03).otherwise("qx"))
    rates = indicators.read(saved(tmp_path, table)).filter(shape="square", age=0)
    assert rates["rate"].item() == approx(0.03, rel=0.05)


@pytest.mark.parametrize("column", ["Births", "asfr"])
def test_groups_that_share_one_bound_lose_nothing(column, tmp_path):
    table = fertility().with_columns(pl.col("Age").replace("25-29", "25-30"), asfr=pl.col("Births") / pl.col("Women"))
    table = table.drop("asfr") if column == "Births" else table.drop("Births", "Women")
    assert results(saved(tmp_path, table))["value"].to_list() == approx([TFR] * 2)


def test_a_subtotal_counts_once_and_one_that_holds_more_than_its_parts_is_asked_about(tmp_path):
    table = mortality()
    old = table[-5:].select(pl.col("Year").first(), pl.lit("75+").alias("Age"), pl.col("Deaths", "Population").sum())
    assert results(saved(tmp_path, pl.concat([table, old])))["value"].item() == approx(TRUE_E0, abs=0.03)
    with pytest.raises(QuestionsError, match=r"line 2: the rows on lines 2 to 21 have 10,000,000\.0 deaths for Utopia"):
        reading(pl.concat([table[:-2], old]).write_csv(), "Utopia.csv")


def losing_age_30(spread=age_groups.spread_groups):
    return lambda rows: spread(rows).filter(pl.col("age").ne_missing(30))


def test_a_loss_in_a_reader_is_a_question_that_names_the_rows(monkeypatch):
    for module in ("tables.reader.measurements", "eurostat.datasets"):
        monkeypatch.setattr(f"tempo_atlas.sources.{module}.spread_groups", losing_age_30())
    with pytest.raises(QuestionsError, match=r"lines 2 to 8 have 16,000\.0 births for Utopia in 2019, .* 15,000\.0"):
        reading(fertility().write_csv(), "Utopia.csv")
    with pytest.raises(ValueError, match="their ages would hold"):
        indicators.fertility_period(fertility())
    with pytest.raises(InputError, match="female deaths for SWE in 2010"):
        reading(eurostat_datasets()["demo_magec"], "demo_magec.tsv")


def test_a_loss_in_hmds_reader_rejects_the_file(monkeypatch):
    from tempo_atlas.sources.human_databases import titled_files

    def all_but_the_last(frames, concat=pl.concat, **options):
        return concat(frames, **options).head(-1)

    monkeypatch.setattr(titled_files.pl, "concat", all_but_the_last)
    with pytest.raises(InputError, match="but its cells would hold"):
        reading(hmd_file())


def plant(monkeypatch, file, old, new):
    sound = lexis.statement
    (name,) = [
        name for folder in ("choosing", "completing") for name in lexis.names_in(f"lexis/{folder}") if file in name
    ]
    assert old in sound(name)
    monkeypatch.setattr(lexis, "statement", lambda n: sound(n).replace(old, new) if n == name else sound(n))


BY_AGE_REACHED = deaths().rename({"age": "age_reached"})
OF_UNKNOWN_AGE = pl.concat(
    [deaths(), deaths().filter(age=90).with_columns(age=pl.lit("unknown"))], how="vertical_relaxed"
)
LOSSES = {
    "a row": (deaths(), "00_cells", "open_age, value,", "open_age, if(age = 3, 0, value) AS value,"),
    "the unknown": (OF_UNKNOWN_AGE, "03_unknowns", "value * coalesce(everyone", "value * coalesce(of_known_age"),
    "half of the infants": (BY_AGE_REACHED, "06_given", "(adds_up OR is_lifelong)", "adds_up"),
    "an order": (births(), "05_order_totals", "exact_sum(events)", "max(events)"),
    "a square": (births(), "09_lexis", "FROM squares", "FROM squares WHERE age <> 40"),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_in_the_sql_is_caught(loss, monkeypatch, tmp_path):
    table, *change = LOSSES[loss]
    plant(monkeypatch, *change)
    with pytest.raises(ValueError, match="Alpha has no figures, since its counts are not conserved"):
        indicators.read(write_table(tmp_path / "table.csv", table))


def test_a_loss_in_the_sql_holds_its_population_and_no_other(home, monkeypatch, tmp_path):
    plant(monkeypatch, *LOSSES["half of the infants"][1:])
    paths = write_table(tmp_path / "new.csv", births("Gamma")), tmp_path / "reached.csv"
    write_table(paths[1], BY_AGE_REACHED.with_columns(population=pl.lit("Delta")))
    assert_exit(cli("inspect", paths[1], "--home", home), 0, out="Delta has no figures")
    ((place, reason),) = judged(home, *paths).held.items()
    assert (place, "female deaths" in reason and "were read for 2000" in reason) == ("user/Delta", True)


def test_no_real_population_is_held(world_home):
    assert held(world_home) == {}
