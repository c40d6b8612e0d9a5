"""Every number that belongs with those that are read is read too, or asked about."""

import polars as pl
import pytest
from known_tables import ABRIDGED, E0, TFR, fertility, life_table, results, saved
from pytest import approx
from sheets_of_offices import YEARS, Sheet
from support import assert_exit, cells, cli, reading
from tempo_atlas import indicators
from tempo_atlas.demography.all_tables import indicator_tables
from tempo_atlas.schemas.cells import as_text
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources.tables.own_reading import QuestionsError
from tempo_atlas.warehouse.building.lexis import lexis_of_readings

AGES, BIRTHS = "15-19,20-24,25-29,30-34,35-39,40-44,45-49", "800,1400,1300,900,450,130,20"
RATES = "80,140,130,90,45,13,2"


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (20, 40, 60, 80, 100))]
)
def test_a_known_population_on_any_sheet_gives_its_figure_or_a_question(first):
    sheets, readings, figures = {f"Place{seed}": Sheet.drawn(seed) for seed in range(first, first + 20)}, [], {}
    for name, sheet in list(sheets.items()):
        try:
            readings.append(reading(sheet.events(), f"{name} {sheet.event}s.csv"))
            readings.append(reading(sheet.exposure(), f"{name} exposure.csv"))
        except QuestionsError:
            assert not sheet.has_only_known_words, sheet
            del sheets[name]
    tables = indicator_tables(as_text(lexis_of_readings(readings)).lazy(), pl.DataFrame(), [0], [10])
    for table, column in (("fertility_period", "tfr"), ("life_expectancy", "e0")):
        figures |= dict(tables[table]().group_by("population").agg(column).rows())
    assert {sheet.event for sheet in sheets.values()} == {"birth", "death"}
    for name, sheet in sheets.items():
        series = len(YEARS) * (3 if len(sheet.sexes) == 2 else 1)
        true = approx([TFR] * series, abs=0.001) if sheet.event == "birth" else approx([E0] * series, abs=0.05)
        assert figures[name] == true, sheet


def question(text, name="Utopia births.csv"):
    with pytest.raises(QuestionsError) as raised:
        reading(text, name)
    return str(raised.value)


def wide(headings, numbers, stub=("Year", 2019, 2020)):
    return "\n".join([f"{stub[0]},{headings}", *(f"{label},{numbers}" for label in stub[1:]), ""])


def births_in(text, name="Utopia births.csv"):
    return cells(text, name).filter(quantity="events", year=2020)["value"].sum()


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (wide(f"{AGES},Teadmata", f"{BIRTHS},400"), "births", 'columns = { "Teadmata" = "unknown" }'),
        (wide(f"Teadmata,{AGES}", f"400,{BIRTHS}"), "births", "'Teadmata' stands among the ages"),
        (wide(f"{AGES},", f"{BIRTHS},400"), "births", "'column I' stands among the ages"),
        (wide(AGES.replace("15-19", "alle 20"), BIRTHS), "births", '"alle 20" = "…"'),
        (wide(AGES.replace("15-19", "Nuoret"), RATES), "birth rates per 1000", "'Nuoret' stands among the ages"),
        (wide(f"Kokku,{AGES},Mean age,Stillborn", f"5040,{BIRTHS},29.5,40"), "births", "add up to 'Kokku' only with"),
        ("Year,Age,1,2,Kolmas\n2020,20-24,50,30,9\n2020,25-29,60,70,31\n", "births", "among the birth orders"),
        ("Age,2019,2020,2021 ennakko\n20-24,50,30,39\n25-29,60,70,61\n", "births", "among the years"),
        ("Year,Age,Miehet,Females\n2020,0,50,40\n2020,1+,600,700\n", "deaths", '"Miehet" = "male"'),
        ("Year,Item,Value\n2020,15-19,80\n2020,20-24,140\n2020,Teadmata,9\n", "births", '"Teadmata" = "unknown"'),
    ],
)
def test_unread_numbers_that_may_belong_with_the_others_are_asked_about(text, name, words):
    assert words in question(text, f"Utopia {name}.csv")


@pytest.mark.parametrize(
    "text",
    [
        wide(f"{AGES},Kokku", f"{BIRTHS},5000"),
        wide(f"{AGES},Keskmine vanus", f"{BIRTHS},27.4"),
        wide(f"{AGES},Percent change", f"{BIRTHS},3"),
        wide(f"{AGES},Nuoret yhteensä", f"{BIRTHS},2200"),
        wide(f"Total,{AGES},Kaksoset", f"5000,{BIRTHS},75"),
        wide(f"{AGES},Teadmata", f"{BIRTHS},0"),
        f"Year,Nro,{AGES}\n2018,1,{BIRTHS}\n2019,2,{BIRTHS}\n2020,3,{BIRTHS}\n",
    ],
)
def test_a_column_that_is_plainly_something_else_is_passed_over(text):
    assert births_in(text) == approx(5000)


def test_a_total_rate_in_unknown_words_is_passed_over(tmp_path):
    table = wide(f"{AGES},Kokonaishedelmällisyys", f"{RATES},2.5")
    assert results(saved(tmp_path, table, name="Utopia birth rates per 1000.csv"))["value"][0] == approx(2.5)


@pytest.mark.parametrize("heading", ["Age group of mother", "Mother's age (years)", "Edad de la madre"])
def test_a_heading_of_labels_spans_the_columns_under_it(heading):
    table = reading(wide(f"{heading},,,,,,\n,{AGES}", BIRTHS), "births.csv")
    assert (table.cells.filter(year=2020)["value"].sum(), table.warnings) == (approx(5000), [])


def test_the_words_of_a_spanning_heading_hold_for_all_its_columns():
    assert "speaks of fathers" in question(wide(f"Age of father,,,,,,\n,{AGES}", BIRTHS))


@pytest.mark.parametrize(("heading", "status"), [("Äidin ikä", 3), ("Leeftijd moeder", 0)])
def test_one_line_settles_a_spanning_heading_in_unknown_words(heading, status, tmp_path):
    table, line = wide(f"{heading},,,,,,\n,{AGES}", BIRTHS), f'labels = {{ "{heading}" = "age" }}'
    path = saved(tmp_path, table, name="births.csv")
    assert_exit(cli("inspect", path, "--home", tmp_path / "home"), status, out=line)
    rows = indicators.read(saved(tmp_path, table, line, path.name))
    assert rows.filter(shape="square", year=2020)["events"].sum() == approx(5000)


def test_headings_over_several_rows_and_a_year_with_a_footnote_get_their_lines_of_recipe(tmp_path):
    table = "Births\n\nYear,Age of mother,,,\n,,,,\n,All,Under,20 to 39,40 and\n,ages,20,,over\n"
    table += "2021,500,80,400,20\n2020 1,500,80,400,20\n"
    path, lines = saved(tmp_path, table), ["header_line = 3 with header_rows = 3", 'labels = { "2020 1" = "2020" }']
    assert_exit(cli("inspect", path, "--home", tmp_path / "home"), 3, out=lines)
    rows = indicators.read(saved(tmp_path, table, "\n".join(lines).replace(" with ", "\n"))).filter(shape="square")
    assert dict(rows.group_by("year").agg(pl.col("events").sum()).rows()) == approx({2020: 500, 2021: 500})


@pytest.mark.parametrize(
    "footer", ["Bron: ZBS", '"Bron: ZBS"\n', "Tilastokeskus\n", "Bron: ZBS,\n,,,\n", "出典 統計局"]
)
def test_a_last_line_of_one_text_is_a_footer_in_any_language(footer):
    assert cells(fertility().write_csv() + footer).equals(cells(fertility().write_csv()))


@pytest.mark.parametrize("last", ["New Ut", "New Utopia,\n", "Zem", "2020", '"Zembla No'])
def test_a_last_line_that_may_start_a_row_is_a_cut(last):
    with pytest.raises(InputError, match=r"cut off|check its quotes"):
        reading(fertility().select(pl.lit("New Utopia").alias("Country"), pl.all()).write_csv() + last)


def in_finnish(starts=range(101), other="lx"):
    table = life_table(starts).with_columns(pl.col("lx").round(), pl.col("ex").round(2))
    return table.select("Year", "Age", Q="qx", M=pl.col("Deaths") / pl.col("Population"), Muu=other)


@pytest.mark.parametrize("other", ["lx", "ex"])
@pytest.mark.parametrize(
    ("column", "right", "wrong"), [("Q", "probabilities", "rates"), ("M", "rates", "probabilities")]
)
def test_a_life_tables_other_columns_tell_rates_from_probabilities(other, column, right, wrong, tmp_path):
    table = in_finnish(other=other).select("Year", "Age", "Muu", Riski=column)
    with pytest.raises(ValueError, match=f"'Muu' contradict that, and fit death {right}"):
        results(saved(tmp_path, table, f'columns.Riski = "death {wrong}"'))
    assert results(saved(tmp_path, table, f'columns.Riski = "death {right}"'))["value"].item() == approx(E0, abs=0.03)


@pytest.mark.parametrize("other", ["lx", "ex", "Population"])
@pytest.mark.parametrize(("column", "heading"), [("Q", "qx"), ("M", "mx")])
def test_an_abridged_life_table_that_is_read_rightly_is_not_questioned(other, column, heading, tmp_path):
    table = in_finnish(ABRIDGED, other).select("Year", "Age", "Muu", pl.col(column).alias(heading))
    assert results(saved(tmp_path, table))["value"].item() == approx(E0, abs=0.05)


def test_survivors_that_fit_no_reading_are_asked_about_until_a_recipe_ignores_them(tmp_path):
    table = in_finnish().select("Year", "Age", qx="Q", Muu=(pl.col("Muu") ** 2 / 100_000).round())
    assert "the survivors under 'Muu' contradict that. If" in question(table.write_csv(), "Utopia.csv")
    assert results(saved(tmp_path, table, 'columns.Muu = "ignore"'))["value"].item() == approx(E0, abs=0.03)


@pytest.mark.parametrize(("heading", "status"), [("Riski", 3), ("Death rate vaara", 0)])
def test_death_rates_are_offered_with_probabilities_and_their_difference(heading, status, tmp_path):
    table = in_finnish().select("Year", "Age", pl.col("Q").alias(heading))[:-1]
    run = cli("inspect", saved(tmp_path, table), "--home", tmp_path / "home")
    assert_exit(run, status, out=['"death rates"', '"death probabilities"', "divides them by those who reach that age"])


@pytest.mark.parametrize(
    ("heading", "words"),
    [("Age (at 31 December)", '= "age_reached"'), ("Ikä 31.12.", '= "age_reached"'), ("Age on 1 January", "`cohort`")],
)
def test_an_age_at_the_turn_of_the_year_is_asked_about_for_events_and_read_for_people(heading, words):
    table = life_table().select("Year", "qx", "Population", pl.format("{} years", "Age").alias(heading))
    assert words in question(table.drop("Population").write_csv(), "Utopia.csv")
    assert reading(table.drop("qx").write_csv(), "Utopia 31 December.csv").cells.height == table.height


@pytest.mark.parametrize("column", ["qx", "lx"])
@pytest.mark.parametrize(
    ("title", "name", "line"),
    [
        ("Life table for the year of birth 1900\n", "Utopia_1900.csv", "cohort = 1900"),
        ("Kohortensterbetafel 1900\n", "Utopia.csv", "cohort = 1900"),
        ("", "Utopia cohort.csv", 'columns = { "Year" = "cohort" }'),
    ],
)
def test_a_cohorts_life_table_gives_no_period_figure(title, name, line, column, tmp_path):
    table = title + life_table(range(111), year=1900).select(*([] if title else ["Year"]), "Age", column).write_csv()
    assert line in question(table, name)
    rows = indicators.read(saved(tmp_path, table, line, name))
    assert indicators.life_expectancy(rows)["e0"].count() == 0
    assert indicators.mortality_cohort(rows).filter(from_age=0).select("cohort", "e").rows() == [
        (1900, approx(E0, abs=0.05))
    ]
