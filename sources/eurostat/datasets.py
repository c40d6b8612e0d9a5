"""From Eurostat's observations to cells."""

from dataclasses import dataclass
from pathlib import PurePosixPath

import polars as pl

from ...schemas.cells import Reading, as_cells
from ...schemas.errors import InputError, NotUsedError
from ...schemas.populations import CODE_OF_GEO, NAMES, made_up_code
from ..age_groups import BY_ADULT_AGE, spread_groups
from ..conservation import check_conserved
from ..high_orders import merge_high_orders
from ..text.dates import vintage_in
from ..text.grid import recode, refuse
from ..text.numbers import parse_numbers, whole_number
from ..text.sheets import Sheet
from . import codes
from .layouts import Observations, dataset_in, unfold
from .totals import SERIES, against_totals


@dataclass(frozen=True)
class Dataset:
    event: str
    quantity: str
    dimensions: tuple[str, ...]
    total: str | None = None  # the published result that stands under the age TOTAL


DATASETS = {
    "demo_fordagec": Dataset("birth", "events", ("age", "ord_brth")),
    "demo_frate": Dataset("birth", "rate", ("age",), total="tfr"),
    "demo_magec": Dataset("death", "events", ("sex", "age")),
    "demo_pjan": Dataset("any", "population", ("sex", "age")),
    "demo_nsinagec": Dataset("first_marriage", "events", ("sex", "age")),
    "demo_nsinrt": Dataset("first_marriage", "rate", ("sex", "age"), total="tfmr"),
    "demo_ndivdur": Dataset("divorce", "events", ("duration",)),
    "demo_nind": Dataset("divorce", "marriages", ("indic_de",)),
    "demo_find": Dataset("birth", "tfr", ("indic_de",)),
    "demo_mlexpec": Dataset("death", "e0", ("sex", "age")),
}
_REGIONAL = {"demo_r_magec": "demo_magec", "demo_r_d2jan": "demo_pjan", "demo_r_frate2": "demo_frate"}
_PUBLISHED = {"TOTFERRT": "tfr", "AGEMOTH": "mean_age", "AGEMOTH1": "mean_age"}
_LAST_YEAR_OF_WEST_GERMANY = 1990
_TAIL = 5  # Y_GE50 stands for 50–54, and Y_LT15 for 10–14
_REMEDY = "download the full dataset rather than the default view, or run `refresh --source eurostat`"

age, last_age, value = pl.col("age"), pl.col("last_age"), pl.col("value")


def read_eurostat(sheets: list[Sheet], path: PurePosixPath) -> Reading | None:
    """Return the cells of a Eurostat file in any of its layouts, or None for another kind of file."""
    observations = unfold(sheets)
    if observations is None:
        return None
    code = _dataset_code(observations, path)
    dataset = DATASETS[_REGIONAL.get(code, code)]
    if lacking := {"geo", "time", *dataset.dimensions} - set(observations.rows.columns):
        raise InputError(f"{code} needs the dimensions {', '.join(sorted(lacking))}", observations.line)

    if (rows := _with_values(observations)).is_empty():
        raise InputError("every value is marked as not available", observations.line)
    rows, names = _with_populations(_with_categories(rows, dataset))
    if "indic_de" in rows or dataset.quantity == "e0":
        cells, notes = _summaries(rows, dataset), []
    else:
        cells, notes = _schedules(rows, dataset, code)
    if cells.is_empty():
        raise NotUsedError(f"this part of {code} holds no figures that are used; {_REMEDY}")
    vintage, undated = vintage_in(observations.dated)
    held = set(cells["population"].unique())
    return Reading("eurostat", code, cells, {c: n for c, n in names.items() if c in held}, vintage, undated + notes)


def _dataset_code(observations: Observations, path: PurePosixPath) -> str:
    """Return which dataset a file is, by its content, its name or its dimensions. Raise an error for any other."""
    code = observations.dataset or dataset_in(path.name)
    if code and _REGIONAL.get(code, code) not in DATASETS:
        raise NotUsedError(f"no indicator needs Eurostat's {code}")
    dimensions = set(observations.rows.columns)
    if code or "ord_brth" in dimensions or "duration" in dimensions:
        return code or ("demo_fordagec" if "ord_brth" in dimensions else "demo_ndivdur")
    cells = observations.rows["cell"]
    if "agedef" in dimensions and "sex" not in dimensions and cells.str.contains(r"^0[.,]\d").any():
        return "demo_frate"
    raise InputError(
        "nothing says which Eurostat dataset this is; put its code in the file's name, as in demo_pjan.tsv",
        observations.line,
    )


def _with_values(observations: Observations) -> pl.DataFrame:
    """Split `1.5 bep` into the number and its flags, and leave out what is not available."""
    cell = pl.col("cell")
    letters = cell.str.extract(r"([a-zA-Z@|\s]*)$").str.to_lowercase().str.replace(r"[@|].*", "")
    flags = [
        pl.when(letters.str.contains(word[0])).then(pl.lit(word)) for word in ("break", "estimated", "provisional")
    ]
    rows = observations.rows.filter(~cell.str.starts_with(":")).with_columns(
        value=cell.str.replace(r"(\d)\s*(?:[b-fimnpr-uzB-FIMNPR-UZ]{1,4})?\s*(?:[@|]\w)?$", "${1}"),
        flags=pl.concat_str(flags, separator=",", ignore_nulls=True),
    )
    rows = parse_numbers(rows, ["value"], observations.usual_mark).drop_nulls("value")
    refuse(rows, value < 0, "negative value {value}")
    return rows


def _year(text: str) -> int | None:
    """Parse a year, also where R's `get_eurostat` has made a date of it."""
    return whole_number(text.removesuffix("-01-01"))


def _with_categories(rows: pl.DataFrame, dataset: Dataset) -> pl.DataFrame:
    """Add our year, sex, order, event, quantity and ages to Eurostat's rows, or raise InputError at an unknown code."""
    for name in ("geo", "time", *dataset.dimensions):
        refuse(rows, pl.col(name).is_null(), f"the {name} is missing")
    if "agedef" in rows:
        completed = recode(rows, "agedef", codes.in_completed_years, "COMPLET or REACH")
        rows = rows.filter(pl.col("agedef").is_in([text for text, is_it in completed.items() if is_it]))

    def coded(name: str, meanings: dict[str, str], default: str) -> pl.Expr:
        """Return a dimension under our labels, or the default if the file lacks it."""
        return pl.col(name).replace_strict(meanings, return_dtype=pl.String) if name in rows else pl.lit(default)

    sexes = recode(rows, "sex", codes.sex, "F, M or T") if "sex" in rows else {}
    orders = recode(rows, "ord_brth", codes.birth_order, "TOTAL, 1, 2, 3, GE4 or UNK") if "ord_brth" in rows else {}
    rows = rows.with_columns(
        year=pl.col("time").replace_strict(recode(rows, "time", _year, "a year"), return_dtype=pl.Int32),
        sex=coded("sex", sexes, "female" if dataset.event == "birth" else "total"),
        birth_order=coded("ord_brth", orders, "all"),
        event=pl.lit(dataset.event),
        quantity=pl.lit(dataset.quantity),
    )
    if column := next((name for name in ("age", "duration") if name in rows), None):
        ages = recode(rows, column, codes.age, "a code such as Y_LT1, Y20, Y10-14, Y_GE50, Y_OPEN, UNK or TOTAL")
        rows = rows.with_columns(
            pl.col(column)
            .replace_strict({text: span[end] for text, span in ages.items()}, return_dtype=pl.Int32)
            .alias(name)
            for end, name in enumerate(("age", "last_age"))
        )
    return rows


def _with_populations(rows: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    """Add each row's population and drop aggregates. Return the rows, and each population's name."""
    geo = pl.col("geo")
    geos = recode(rows, "geo", codes.geo, "a country or region")
    rows = rows.with_columns(geo.replace_strict(geos, return_dtype=pl.String)).filter(geo != "")
    # DE changes its meaning at unification. From then on it is DE_TOT, which wins where both are given.
    unified = (geo == "DE") & (pl.col("year") > _LAST_YEAR_OF_WEST_GERMANY)
    has_twin = (geo == "DE_TOT").any().over("year", "sex", "birth_order", *({"indic_de"} & set(rows.columns)))
    rows = rows.filter(~(unified & has_twin)).with_columns(geo=pl.when(unified).then(pl.lit("DE_TOT")).otherwise(geo))
    populations = {text: CODE_OF_GEO.get(text) or made_up_code(text.partition(":")[0]) for text in rows["geo"].unique()}
    names = {code: NAMES.get(code, text.rpartition(":")[2].strip()) for text, code in sorted(populations.items())}
    return rows.with_columns(population=geo.replace_strict(populations, return_dtype=pl.String)), names


def _summaries(rows: pl.DataFrame, dataset: Dataset) -> pl.DataFrame:
    """Return the cells of a dataset with one figure a year: marriages, or a published result."""
    if dataset.quantity == "e0":
        return as_cells(rows.filter((age == 0) & (last_age == 0)).drop("age"), shape="year")
    indicator = pl.col("indic_de").replace_strict(recode(rows, "indic_de", codes.indicator, ""), return_dtype=pl.String)
    wanted = {"MARRIAGE": "marriages"} if dataset.event == "divorce" else _PUBLISHED
    return as_cells(
        rows.filter(indicator.is_in(list(wanted))),
        shape="year",
        quantity=indicator.replace_strict(wanted, return_dtype=pl.String),
        birth_order=pl.when(indicator == "AGEMOTH1").then(pl.lit("1")).otherwise(pl.lit("all")),
    )


def _schedules(rows: pl.DataFrame, dataset: Dataset, code: str) -> tuple[pl.DataFrame, list[str]]:
    """Return the cells of a dataset by age or duration, and notes on what the file lacks."""
    refuse(rows, ~pl.struct(*SERIES, "age", "last_age").is_first_distinct(), "duplicate cell: {geo}, {time}")
    if not (rows["age"] >= 0).any():
        raise NotUsedError(f"this download of {code} lacks the ages and has totals only; {_REMEDY}")
    notes = []
    if "sex" in dataset.dimensions and (rows["sex"] == "total").all():
        notes.append(f"lacks the sexes, so it serves for both sexes together and not for births; {_REMEDY}")
    if "ord_brth" in dataset.dimensions and (rows["birth_order"] == "all").all():
        notes.append(f"lacks the birth orders, which tfr_adj needs; {_REMEDY}")

    by_age = _with_closed_tails(rows) if dataset.event in BY_ADULT_AGE else _with_open_age(rows)
    by_age = by_age.filter(age != codes.TOTAL).with_columns(age=pl.when(age != codes.UNKNOWN).then(age))
    if dataset.event in ("death", "any"):
        by_age = by_age.filter(~(last_age > age).fill_null(False))  # Eurostat has the single ages too
    if dataset.quantity == "rate":
        by_age = by_age.drop_nulls("age")
    columns = [*SERIES, "event", "quantity", "age", "last_age", "open_age", "value", "flags", "line"]
    by_age = _one_open_order(by_age.select(columns))
    single_ages = spread_groups(by_age)
    check_conserved(by_age, single_ages)
    single_ages, refused = against_totals(single_ages, rows.filter(age == codes.TOTAL), dataset.event)
    frames = [as_cells(merge_high_orders(single_ages))]
    if dataset.total:
        frames.append(as_cells(rows.filter(age == codes.TOTAL).drop("age"), shape="year", quantity=dataset.total))
    return pl.concat(frames), notes + refused


def _with_closed_tails(rows: pl.DataFrame) -> pl.DataFrame:
    """Give the youngest and oldest groups of births and marriages five years of age each."""
    rows = _with_open_age(rows)
    return rows.with_columns(
        age=pl.when((age == 0) & (last_age >= _TAIL)).then(last_age - _TAIL + 1).otherwise(age),
        last_age=pl.when("open_age").then(age + _TAIL - 1).otherwise(last_age),
        open_age=False,
    )


def _with_open_age(rows: pl.DataFrame) -> pl.DataFrame:
    """Place Y_OPEN after the last closed age, and keep the lowest open class that overlaps none of them."""
    is_open, next_age = last_age == codes.OPEN, pl.col("next_age")
    rows = rows.with_columns(next_age=last_age.max().over(SERIES) + 1)
    # In a download cut down to some ages, Y_OPEN does not follow the last one shown. The total betrays that.
    parts = value.filter((age == last_age) & (age != codes.TOTAL)).sum().over(SERIES)
    total = value.filter(age == codes.TOTAL).first().over(SERIES)
    misplaced = (age == codes.OPEN) & ((parts < 0.99 * total).fill_null(False) | (next_age < 1))
    rows = rows.filter(~misplaced).with_columns(age=pl.when(age == codes.OPEN).then(next_age).otherwise(age))
    rows = rows.filter(~is_open | (age >= next_age))
    lowest = (age == age.filter(is_open).min().over(SERIES)) & pl.struct(*SERIES, "age", "last_age").is_first_distinct()
    return rows.filter(~is_open | lowest).with_columns(
        last_age=pl.when(is_open).then(age).otherwise(last_age), open_age=is_open
    )


def _one_open_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Drop the orders finer than 4+ where that is given, since they would count the same births twice."""
    order = pl.col("birth_order")
    is_finer = order.str.extract(r"(\d+)").cast(pl.Int32).ge(4).fill_null(False) & (order != "4+")
    return rows.filter(~(is_finer & (order == "4+").any().over("population", "year")))
