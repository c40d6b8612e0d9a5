"""Pandera's models state the contract, and every list of tables or publishers follows from their declarations."""

from contextlib import nullcontext

import polars as pl
import pytest
from tempo_atlas.schemas.cells import CELL_KEY, CELL_TYPES
from tempo_atlas.schemas.errors import DataError, InputError
from tempo_atlas.schemas.publishers import PUBLISHERS, WEBSITES
from tempo_atlas.schemas.tables import CELLS, HEADLINE, TABLES
from tempo_atlas.schemas.validation import model_of, model_of_cells, validate_cells, validate_tables
from tempo_atlas.sources.fetching.targets import Site, site_of
from tempo_atlas.sources.publisher_code import code_named
from tempo_atlas.sources.text.sheets import sheets_of


def test_a_model_has_its_contract_in_panderas_own_terms():
    model = model_of(HEADLINE)
    assert model.unique == ["population", "event", "sex", "year"]
    assert [model.columns[name].nullable for name in ("year", "observed", "adjusted")] == [False, False, True]
    assert model.columns["sex"].checks[0].statistics == {"allowed_values": ["female", "male", "total"]}
    assert "quality: String; never null; is a known category (good, caution, poor)" in str(model)
    assert (model_of_cells().unique, model_of_cells().columns["year"].nullable) == (CELL_KEY, False)


def test_every_broken_rule_of_every_table_is_reported_with_its_rows(small_home):
    def released(name):
        return pl.read_parquet(next(small_home.glob(f"releases/*/{name}.parquet")))

    headline = released("headline").head(3).with_columns(quality=pl.Series(["good", "fine", None]))
    with pytest.raises(DataError) as raised:
        validate_tables({HEADLINE: headline, TABLES["inputs"]: pl.concat([released("inputs")] * 2)})
    found = [(violation["table"], violation["rule"], len(violation["rows"])) for violation in raised.value.violations]
    assert found == [
        ("headline", "quality is never null", 1),
        ("headline", "quality is a known category (good, caution, poor)", 1),
        ("inputs", "there is one row for each key", 2),
    ]


@pytest.mark.parametrize(
    ("last_line", "error"),
    [("R7,birth,2000,21,0.1", None), ("R7,birth,2000,20,0.1", "line 42: duplicate cell: R7, year 2000, age 20")],
)
def test_many_cells_are_validated_in_parts_with_the_same_result(monkeypatch, last_line, error):
    monkeypatch.setattr("tempo_atlas.schemas.validation._CELLS_AT_ONCE", 5)
    lines = [f"R{number},birth,2000,20,0.1" for number in range(40)]
    rows = pl.read_csv("\n".join(["population,event,year,age,value", *lines, last_line]).encode())
    facts = {
        "sex": "female",
        "birth_order": "all",
        "quantity": "rate",
        "shape": "square",
        "open_age": False,
        "flags": "",
    }
    cells = rows.with_row_index("line", 2).with_columns(
        **{name: pl.lit(facts.get(name)) for name in CELL_TYPES if name not in (*rows.columns, "line")}
    )
    with pytest.raises(InputError, match=error) if error else nullcontext():
        validate_cells(cells.cast(CELL_TYPES))


def test_the_declaration_of_cells_has_the_columns_that_are_stored():
    assert (CELLS.column_names, CELLS.key_names) == ([name for name in CELL_TYPES if name != "line"], CELL_KEY)


@pytest.mark.parametrize("source", PUBLISHERS)
def test_the_code_that_a_publisher_names_is_there(source, tmp_path):
    assert source not in WEBSITES or isinstance(site_of(source), Site)
    if reader := PUBLISHERS[source].reader:
        assert code_named(reader)(sheets_of(b"year,age,births\n2000,20,1\n", ""), tmp_path / "own.csv") is None
