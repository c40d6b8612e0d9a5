"""A table is read rightly, or read and flagged `guessed`, or asked about. It is never misread in silence."""

import re
import tomllib

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known_tables import ABRIDGED, E0, TFR, fertility, life_table, mortality, results, saved
from support import ROOT, reading
from tempo_atlas import indicators
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources.tables.own_reading import QuestionsError
from tempo_atlas.sources.tables.remarks import toml_lines

BIRTHS, DEATHS = fertility(), mortality()
births, women = pl.col("Births"), pl.col("Women")
# Some of these are in the product's vocabulary, and the made-up ones cannot be.
QUALIFIERS = ["COVID-19", "Still", "Marital", "Cumulative", "% of", "Hospital", "Rural", "Foreign", "Zorblax", "Qwy"]
SCALES = {
    "thousands": 1e3,
    "'000": 1e3,
    "000s": 1e3,
    "in 1,000": 1e3,
    "millions": 1e6,
    "hundreds": 100,
    "lakh": 1e5,
    "dozens": 12,
}


def _narrowed(table, column, word, share):
    return table.with_columns(pl.col(column) * share).rename({column: f"{word} {column.lower()}"})


def _in_a_long_table(table, column, word, factor):
    rows = table.unpivot(index=["Year", "Age"], variable_name="Measure", value_name="Value")
    is_scaled = pl.col("Measure") == column
    return rows.with_columns(
        pl.col("Value") / pl.when(is_scaled).then(factor).otherwise(1),
        Unit=pl.when(is_scaled).then(pl.lit(word)).otherwise(pl.lit("units")),
    )


@st.composite
def misleading_tables(draw):
    table, right = draw(st.sampled_from([(BIRTHS, TFR), (DEATHS, E0)]))
    column = draw(st.sampled_from(table.columns[2:]))
    word, share = draw(st.sampled_from(QUALIFIERS)), draw(st.sampled_from([0.01, 0.3, 0.6, 0.9, 1.5]))
    scale = draw(st.sampled_from(list(SCALES)))
    part, events = _narrowed(table, column, word, share), table.columns[2]
    text = draw(
        st.sampled_from(
            [
                part,
                pl.concat([part, table.select(column)], how="horizontal_extend"),
                part.with_columns(
                    table[column].alias(draw(st.sampled_from(["All", "Number", "Overall sum", "Whole"])))
                ),
                table.with_columns(pl.col(column) * share, Kind=pl.lit(word)),
                table.with_columns(pl.col(column) * share, pl.col("Age") + f" ({word})"),
                table.with_columns(pl.col(column) / SCALES[scale]).rename({column: f"{column} ({scale})"}),
                _in_a_long_table(table, column, scale, SCALES[scale]),
                part.unpivot(index=["Year", "Age"], variable_name="Measure", value_name="Value"),
                pl.concat([table.with_columns(pl.col(events) * k, Kind=pl.lit(f"{word} {k}")) for k in (0.4, 0.6)]),
                f"{word} {events.lower()} by age\n\n" + table.with_columns(pl.col(events) * share).write_csv(),
            ]
        )
    )
    return text, right


@pytest.mark.slow
@settings(max_examples=80)
@given(misleading_tables())
def test_a_misleading_column_qualifier_or_scale_gives_the_right_figure_a_flag_or_a_question(tmp_path_factory, case):
    table, right = case
    text = table if isinstance(table, str) else table.write_csv()
    try:
        found = reading(text, "Utopia.csv")
    except QuestionsError:
        return
    if found.cells["flags"].cast(pl.String).str.contains("guessed").all():
        assert found.warnings
    else:
        values = results(saved(tmp_path_factory.mktemp("table"), text))["value"].to_list()
        assert values == pytest.approx([right] * max(len(values), 1), rel=1e-3)


def asked(table, name="Utopia.csv"):
    with pytest.raises(QuestionsError) as error:
        reading(table if isinstance(table, str) else table.write_csv(), name)
    return error.value.outcomes[0].questions


RATES = BIRTHS.select("Year", "Age", rate=births / women)
RIVALS = {
    "a cause": (
        DEATHS.with_columns(Cancer=pl.col("Deaths") / 4).rename({"Deaths": "Any", "Cancer": "Cancer deaths"}),
        E0,
    ),
    "a share": (BIRTHS.with_columns(share=births / 160).rename({"Births": "N", "share": "Births, %"}), TFR),
    "an error": (RATES.with_columns(fx_sd=pl.col("rate") / 9).rename({"rate": "point"}), TFR),
    "unknown words": (
        BIRTHS.with_columns(Clinic=births / 9).rename({"Births": "Anywhere", "Clinic": "Clinic births"}),
        TFR,
    ),
    "rates per 1,000": (RATES.select("Year", "Age", asfr=pl.col("rate") * 1000), TFR),
    "rates that disagree": (
        DEATHS.with_columns(pl.col("Population") * 1.04, mx=pl.col("Deaths") / pl.col("Population")),
        E0,
    ),
    "q as a rate": (life_table().select("Year", "Age", pl.col("qx").alias("Death rate")), E0),
    "repeated people": (
        pl.concat(BIRTHS.with_columns(births / 2, Home=pl.lit(kind)) for kind in ("Town", "Land")),
        TFR,
    ),
    "months": (pl.concat(BIRTHS.with_columns(births / 12, Month=month) for month in range(1, 13)), TFR),
}


@pytest.mark.parametrize("kind", RIVALS)
def test_every_answer_that_is_offered_gives_the_right_figure(kind, tmp_path):
    table, right = RIVALS[kind]
    (question,) = asked(table)
    assert question.answers
    for answer in question.answers:
        recipe = "\n".join(toml_lines(answer))
        assert tomllib.loads(recipe) == answer
        rows = results(saved(tmp_path, table, recipe))
        assert (rows["value"][0], "guessed" in rows["flags"][0]) == (pytest.approx(right, rel=1e-3), False)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (DEATHS.with_columns(Diagnosis=pl.lit("Stroke")), "a cause of death"),
        (DEATHS.rename({"Deaths": "Infant deaths"}), "a part of the deaths"),
        (BIRTHS.rename({"Age": "Father's age"}), "fathers"),
        ("Births by age of father\n\n" + BIRTHS.write_csv(), "in the title, 'father'"),
        (BIRTHS.rename({"Births": "Births, girls"}), "girls alone"),
        (BIRTHS.with_columns(pl.lit("Female").alias("Sex of child")), "only girls"),
        (BIRTHS.rename({"Women": "Married population"}), "a marital status"),
        (BIRTHS.rename({"Women": "Population, both sexes"}), "the women are lacking"),
        (BIRTHS.with_columns(women * 1000), "tfr would be 0.0016"),
        (DEATHS.with_columns(pl.col("Deaths") / 20), "e0 would be about"),
        (RATES.select("Year", "Age", asfr=pl.col("rate") * 100 / 0.32), "shares of the births"),
        (RATES.rename({"rate": "asfr"}).with_columns(TFR=2.1), "own tfr is 2.1"),
        (life_table().select("Year", "Age", "qx", pl.col("ex") - 3), "own e0 is"),
        (BIRTHS.write_csv() + "2019,Total,20000,350000\n2020,Total,20000,350000\n", "own total of events is 20000"),
        (
            BIRTHS.filter(Year=2020).select("Age", "Births", Total_2010=women * 2, Total_2015=women * 2),
            "cannot be parts",
        ),
    ],
    ids=lambda case: case[:30] if isinstance(case, str) and "\n" not in case else "",
)
def test_what_changes_the_meaning_is_asked_and_no_line_is_offered_to_read_it_anyway(table, words):
    questions = asked(table)
    assert words in " ".join(question.text for question in questions)
    assert all(set(answer["columns"].values()) == {"ignore"} for one in questions for answer in one.answers)


def test_a_files_name_counts_where_it_says_what_the_numbers_are():
    assert "a cause of death" in asked(DEATHS, "covid_deaths.csv")[0].text
    assert "a cause of death" in reading(DEATHS.write_csv(), "cancer.csv").warnings[0]
    assert not reading(DEATHS.write_csv(), "deaths_by_cause_and_age.csv").warnings


def test_all_questions_come_at_once():
    table = DEATHS.cast(pl.String).with_columns(
        pl.col("Age").replace("5-9", "kids"),
        pl.col("Deaths").replace({DEATHS["Deaths"].cast(pl.String)[0]: "n.a."}),
        Sex=pl.lit("2"),
    )
    texts = [question.text for question in asked(table)]
    assert [any(words in text for text in texts) for words in ("age 'kids'", "sex '2'", "'n.a.' is not")] == [True] * 3


def test_words_left_over_are_named_and_flag_the_rows_until_a_recipe_says_so(tmp_path):
    table = BIRTHS.rename({"Births": "Zorblax births"})
    with pytest.warns(UserWarning, match="'zorblax' are not understood") as warned:
        rows = indicators.fertility_period(indicators.read(saved(tmp_path, table)))
    assert rows["flags"].str.contains("guessed").all()
    line = re.search(r"columns = .*}", str(warned[0].message))[0]
    assert not results(saved(tmp_path, table, line))["flags"].str.contains("guessed").any()
    assert "which is unusual" in asked(table.with_columns(women * 3))[0].text


def test_a_frame_is_warned_of_where_a_file_is_asked():
    with pytest.warns(UserWarning, match="fathers"):
        rows = indicators.fertility_period(BIRTHS.rename({"Age": "Age of father"}))
    assert rows["flags"].str.contains("guessed").all()


BY_SEX = [BIRTHS.with_columns(births * share, Sex=pl.lit(sex)) for sex, share in (("Boys", 0.512), ("Girls", 0.488))]
LONG = BIRTHS.unpivot(index=["Year", "Age"], variable_name="Measure", value_name="Value")
IN_THOUSANDS = pl.col("Value") / pl.when(Measure="Births").then(1000).otherwise(1)
WIDE = RATES.with_columns(pl.col("rate") * 1000).pivot("Age", values="rate")


@pytest.mark.parametrize(
    ("table", "recipe"),
    [
        (LONG.with_columns(IN_THOUSANDS, UNIT_MULT=pl.when(Measure="Births").then(3).otherwise(0)), ""),
        (
            LONG.with_columns(IN_THOUSANDS, UOM=pl.col("Measure").replace({"Births": "Thousands", "Women": "Persons"})),
            "",
        ),
        (LONG.with_columns(MEASURE=pl.col("Measure").rank("dense")).select("MEASURE", pl.exclude("MEASURE")), ""),
        (LONG.write_csv().replace("Births", "BIRTHS.", 1), ""),
        (LONG.with_columns(IN_THOUSANDS, Unit=pl.col("Measure").replace({"Births": "'000", "Women": "1"})), ""),
        (LONG.with_columns(MEASURE=7), 'keep = { MEASURE = "7" }'),
        (RATES.select("Year", "Age", (pl.col("rate") * 1000).alias("Births per 1000 women")), ""),
        ("Fertility rates\nPer 1,000 women\n\n" + WIDE.write_csv(), ""),
        (BIRTHS.select("Year", "Age", "Women", Male_births=births * 0.512, Female_births=births * 0.488), ""),
        (pl.concat(BY_SEX).rename({"Women": "Population"}), ""),
        (pl.concat([*BY_SEX, BIRTHS.with_columns(women * 2, Sex=pl.lit("Total"))]).rename({"Women": "Population"}), ""),
        (
            BIRTHS.select("Year", "Age", "Women", Home=births * 0.1, Away=births * 0.9, Total=births),
            'numbers = "births"\nacross = "sum"',
        ),
        (
            pl.concat(BIRTHS.with_columns(births / 4, women + n - 2.5, Quarter=n) for n in range(1, 5)),
            'columns.Quarter = "sum"',
        ),
        (pl.concat(BIRTHS.with_columns(births * k, women * k, Home=k) for k in (0.3, 0.7)), 'columns.Home = "sum"'),
        (BIRTHS.write_csv() + '"Units:"\n"Number"\n""\n"Symbols:"\n".. not available"\n', ""),
        (
            "Notes,"
            + BIRTHS.write_csv().replace("\n", "\n,").removesuffix(",")
            + "Total,2020,,16000,350000\nTotal,,,32000,700000\n",
            "",
        ),
        (
            BIRTHS.select(
                pl.int_range(1, 15).alias(""),
                pl.lit("Jahr").alias("Zeit_Label"),
                Zeit="Year",
                Alter="Age",
                Geburten="Births",
                Frauen="Women",
            ),
            "",
        ),
    ],
    ids=range(17),
)
def test_what_exports_do_is_read_rightly_and_without_doubt(table, recipe, tmp_path):
    rows = results(saved(tmp_path, table, recipe))
    assert rows["value"].to_list() == pytest.approx([TFR] * 2)
    assert not rows["flags"].str.contains("guessed|total_mismatch").any()


def test_fathers_beside_mothers_are_not_added_up_as_boys_and_girls():
    fathers = BIRTHS.with_columns(births.shift(1).over("Year").fill_null(50), Sex=pl.lit("Male"))
    (question,) = asked(pl.concat([fathers, BIRTHS.with_columns(Sex=pl.lit("Female"))]).rename({"Women": "Population"}))
    assert question.answers == [{"keep": {"Sex": "Female"}}]


def test_ages_that_miss_their_own_total_by_a_little_are_flagged(tmp_path):
    rows = results(saved(tmp_path, BIRTHS.write_csv() + "2019,Total,16000,350000\n2020,Total,16500,350000\n"))
    assert rows["flags"].str.contains("total_mismatch").to_list() == [False, True]


@pytest.mark.parametrize("as_blocks", [False, True], ids=["section rows", "stacked blocks"])
def test_sections_are_populations_or_what_their_names_say(as_blocks, tmp_path):
    def stacked(tables):
        header = next(iter(tables.values())).write_csv().partition("\n")[0] + "\n"
        if as_blocks:
            return "\n".join(f"{name}\n{table.write_csv()}" for name, table in tables.items())
        return header + "".join(f"{name},,,\n{table.write_csv(include_header=False)}" for name, table in tables.items())

    rows = results(saved(tmp_path, stacked({"North": BIRTHS, "South": BIRTHS.with_columns(births * 1.25)})))
    assert rows.select("population", pl.col("value").round(6)).unique().sort("value").rows() == [
        ("North", TFR),
        ("South", 2),
    ]
    rows = results(saved(tmp_path, stacked({"Women": DEATHS, "Men": DEATHS.with_columns(pl.col("Deaths") * 2)})))
    assert rows.filter(sex="female")["value"].item() == pytest.approx(E0, abs=0.03)
    assert rows.filter(sex="male")["value"].item() < E0 - 5


@pytest.mark.parametrize("down", [False, True])
def test_m_beside_h_is_women(down, tmp_path):
    rows = pl.concat(DEATHS.with_columns(pl.col("Deaths") * k, Sexo=pl.lit(sex)) for sex, k in (("M", 1), ("H", 2)))
    found = results(saved(tmp_path, rows if down else rows.pivot("Sexo", values=["Deaths", "Population"])))
    assert found.filter(sex="female")["value"].item() == pytest.approx(E0, abs=0.03)


def test_counts_and_rates_under_the_same_headings(tmp_path):
    counts, rates = DEATHS["Deaths"], DEATHS["Deaths"] / DEATHS["Population"]
    text = (
        ",".join(["Year", *DEATHS["Age"], *DEATHS["Age"]]) + "\n" + ",".join(map(str, [2020, *counts, *rates])) + "\n"
    )
    assert {"columns": {"* #1": "ignore"}} in asked(text)[0].answers
    found = results(saved(tmp_path, text, 'columns."* #1" = "ignore"\nnumbers = "death rates"'))
    assert found["value"].item() == pytest.approx(E0, abs=0.03)


def test_the_never_married_are_those_at_risk_and_the_year_of_a_first_marriage_is_no_cohort(tmp_path):
    table = BIRTHS.select(
        pl.col("Year").alias("Year of marriage"),
        pl.col("Age").alias("Age of bride"),
        (births / 2).alias("First marriages"),
        (women / 2).alias("Never-married female population"),
        women.alias("Female population"),
    )
    rows = indicators.read(saved(tmp_path, table))
    assert indicators.marriage_period(rows).select("sex", "tfmr").rows() == [("female", pytest.approx(0.8))] * 2
    assert not indicators.read(saved(tmp_path, table.drop("Female population")))["rate"].count()


@pytest.mark.parametrize("starts", [range(101), ABRIDGED], ids=["complete", "abridged"])
@pytest.mark.parametrize(
    ("column", "heading", "recipe"),
    [
        ("qx", "q(x)", ""),
        ("qx", "Mortality rate (nqx)", ""),
        ("lx", "lx", ""),
        ("lx", "value", 'numbers = "survivors"'),
        ("qx", "value", 'numbers = "death probabilities"'),
    ],
)
def test_a_life_table_gives_its_life_expectancy(starts, column, heading, recipe, tmp_path):
    table = life_table(starts).select("Year", "Age", pl.col(column).alias(heading))
    assert results(saved(tmp_path, table, recipe))["value"].item() == pytest.approx(E0, abs=0.03)


def test_a_whole_life_table_is_not_taken_for_counts_as_a_file_or_as_a_frame(tmp_path):
    table = life_table().rename({"Deaths": "dx", "Population": "Lx"})
    assert results(saved(tmp_path, table))["value"].item() == pytest.approx(E0, abs=0.03)
    assert indicators.life_expectancy(table)["e0"].item() == pytest.approx(E0, abs=0.03)


@pytest.mark.parametrize(("first", "given_ones"), [(20, ["e30", "e65"]), (50, ["e65"]), (70, [])])
def test_a_table_that_starts_later_gives_what_it_can(first, given_ones, tmp_path):
    table = life_table()
    row = results(saved(tmp_path, table.select("Year", "Age", "qx")[first:])).row(0, named=True)
    expected = {name: pytest.approx(table["ex"][int(name[1:])], abs=0.03) for name in given_ones}
    assert {name: row[name] for name in ("value", "e30", "e65") if row[name] is not None} == expected
    assert ("no_young_ages" in row["flags"]) == bool(given_ones)


@pytest.mark.parametrize(
    ("labels", "middles"),
    [(["2005-2010", "2010-2015"], [2008, 2013]), ([f"{y}–{y + 2}" for y in range(2000, 2015)], [*range(2001, 2016)])],
)
def test_periods_stand_at_their_middles_flagged_and_not_adjusted(labels, middles, tmp_path):
    for table in (RATES.filter(Year=2020).rename({"rate": "asfr"}), life_table().select("Year", "Age", "qx")):
        rows = results(saved(tmp_path, pl.concat(table.with_columns(Year=pl.lit(label)) for label in labels)))
        assert (rows["year"].to_list(), rows["flags"].str.contains("several_years").all()) == (middles, True)
        assert rows.select(pl.selectors.matches("_adj|tempo_").count()).sum_horizontal().item() == 0


def test_counts_over_a_period_are_asked_about(tmp_path):
    table = BIRTHS.filter(Year=2020).with_columns(births * 10, Year=pl.lit("2011-2020"))
    assert asked(table)[0].answers == [{"period_totals": "events"}]
    assert results(saved(tmp_path, table, 'period_totals = "events"'))["value"].item() == pytest.approx(TFR)


def test_no_year_after_todays_is_read(tmp_path):
    found = reading(fertility(years=(2020, 2099)).write_csv())
    assert (set(found.cells["year"]), "projections" in found.warnings[0]) == ({2020}, True)
    with pytest.raises(ValueError, match="projections are not published"):
        results(saved(tmp_path, fertility(years=[2099])))


def test_a_table_whose_rows_all_go_is_refused_in_words():
    with pytest.raises(InputError, match="holds no numbers"):
        reading(",Births,Births,Women\nAge,ths,Womesexn\nAge,6283,2001,2000\n20,1,x2,\n")


@pytest.mark.parametrize(
    "table",
    [
        "Deaths in hospitals by age\n\n" + DEATHS.write_csv(),
        DEATHS.rename({"Deaths": "Child deaths"}),
        BIRTHS.rename({"Age": "Age at first birth"}),
        BIRTHS.rename({"Women": "Single population"}),
        BIRTHS.rename({"Women": "Total population"}),
        BIRTHS.rename({"Women": "Total resident population"}),
        LONG.with_columns(Unit=pl.lit("50 persons")),
        BIRTHS.with_columns(Status=pl.lit("Single")),
        BIRTHS.with_columns(Period=pl.lit("January-June")),
    ],
    ids=range(9),
)
def test_common_words_that_may_narrow_the_numbers_are_a_guess(table):
    assert reading(table if isinstance(table, str) else table.write_csv()).warnings


def test_a_place_in_a_title_is_no_doubt_and_an_unusual_result_still_gets_its_answer():
    assert not reading("Deaths and population in Utopia by age, 2020\n\n" + DEATHS.write_csv()).warnings
    assert asked(RATES.select("Year", "Age", asfr=pl.col("rate") * 350))[0].answers == [{"per": 1000}, {"per": 100}]


def test_months_that_stop_short_of_a_year_are_not_added_up_to_one(tmp_path):
    months = RIVALS["months"][0].filter((pl.col("Year") == 2019) | (pl.col("Month") < 10))
    assert asked(months)[-1].answers == [{"drop": {"Year": ["2020"]}}]


@pytest.mark.parametrize("line", ["sep=,", '"sep=,"', "SEP=,,,"])
def test_excels_line_that_names_the_separator_is_no_part_of_the_title(line):
    assert not reading(f"{line}\nBirths by age\n\n{BIRTHS.write_csv()}").warnings


def test_the_empty_template_is_said_to_hold_no_rows():
    with pytest.raises(InputError, match="there are no rows under the header"):
        reading((ROOT / "docs/examples/template.csv").read_bytes())
