"""Synthetic files of the shape and size of the UN's: 555 locations, every variant, and the years to 2100."""

import gzip
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
from tempo_atlas.schemas.populations import CODE_OF_ISO3, NAMES

COUNTRIES = len(CODE_OF_ISO3)
_LOCATIONS, _OTHER_VARIANTS = 555, 17
_FIRST_YEAR, _REVISION, _LAST_YEAR = 1950, 2024, 2100
_FOLDER = "assets/Excel Files/1_Indicator (Standard)/CSV_FILES"
_SEXES = {"Male": (1, "Male"), "Female": (2, "Female"), "Both": (3, "Total")}

year, age, number = pl.col("Time"), pl.col("AgeGrpStart"), pl.col("LocID")


def write_world(root: Path) -> list[Path]:
    """Write a folder to serve as the UN's site, and return its data files."""
    tables = {"Fertility_by_Age1": _fertility(range(15, 50)), "Fertility_by_Age5": _fertility(range(10, 55, 5))}
    tables |= {f"Life_Table_Complete_Medium_{name}_1950-2023": _life_tables(*sex) for name, sex in _SEXES.items()}
    tables["Demographic_Indicators_Medium"] = _indicators()
    names = [f"{_FOLDER}/WPP{_REVISION}_{name}.csv.gz" for name in tables]
    (root / _FOLDER).mkdir(parents=True)
    (root / "assets/downloads.json").write_text(
        json.dumps({"File": [{"Path": name} for name in names]}), encoding="utf-8"
    )
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(_write, (root / name for name in names), tables.values()))


def _write(path: Path, frames: Iterator[pl.DataFrame]) -> Path:
    with gzip.open(path, "wb", compresslevel=3) as file:
        for frame in frames:
            file.write(frame.write_csv(include_header=not file.tell()).encode())
    return path


def _rows(ages: range, last_year: int, variants: int = 0) -> Iterator[pl.DataFrame]:
    """Yield the leading columns of each location, and some `noise`."""
    times = [(2, "Medium", time) for time in range(_FIRST_YEAR, last_year + 1)]
    times += [(3 + n, f"Synthetic {n}", time) for n in range(variants) for time in range(_REVISION, last_year + 1)]
    grid = pl.DataFrame(times, ["VarID", "Variant", "Time"], orient="row").with_columns(MidPeriod=year + 0.5)
    groups = pl.DataFrame({"AgeGrp": map(str, ages), "AgeGrpStart": ages, "AgeGrpSpan": ages.step})
    grid, random = grid.join(groups, how="cross", maintain_order="left_right"), np.random.default_rng(0)
    for location, iso3 in enumerate([None] * (_LOCATIONS - COUNTRIES) + list(CODE_OF_ISO3)):
        place = {
            "SortOrder": location,
            "LocID": location,
            "Notes": None,
            "ISO3_code": iso3,
            "ISO2_code": iso3 and iso3[:2],
            "SDMX_code": location,
            "LocTypeID": 4 if iso3 else None,
            "LocTypeName": iso3 and "Country/Area",
            "ParentID": 900,
            "Location": f"Synthetic {NAMES[CODE_OF_ISO3[iso3]] if iso3 else 'group, of countries'}",
        }
        rows = grid.with_columns(noise=random.normal(1, 0.003, grid.height))
        yield rows.select(*(pl.lit(text).alias(name) for name, text in place.items()), pl.all())


def _tfr() -> pl.Expr:
    return 1.4 + (number % 6) / (1 + ((year - 1985) / 12).exp())


def _fertility(ages: range) -> Iterator[pl.DataFrame]:
    z = (age + ages.step / 2 - 26 - 0.03 * (year - _FIRST_YEAR)) / 5.5
    share = (-(z**2) / 2).exp() / (5.5 * np.sqrt(2 * np.pi)) * pl.col("noise")
    values = {"ASFR": 1000 * _tfr() * share, "PASFR": 100 * share * ages.step, "Births": number * share}
    for rows in _rows(ages, _LAST_YEAR, _OTHER_VARIANTS):
        yield rows.with_columns(**{name: value.round(3) for name, value in values.items()}).drop("noise")


def _life_tables(sex_id: int, sex: str) -> Iterator[pl.DataFrame]:
    progress = (-0.012 * (year - _FIRST_YEAR)).exp() * (1 + number % 7 / 10)
    mx = (0.08 * progress**2 / (1 + age) ** 2 + 1 / (1 + (9.5 - 0.09 * age).exp() / progress)) * pl.col("noise")
    qx = (mx / (1 + mx / 2)).clip(0, 1)
    lx = (1e5 * (1 - qx).cum_prod().shift(1, fill_value=1)).over(year)
    lived = lx.cum_sum(reverse=True).over(year)
    fine = {"mx": mx, "qx": qx, "px": 1 - qx}
    coarse = {"lx": lx, "dx": lx * qx, "Lx": lx * (1 - qx / 2), "Sx": 1 - qx, "Tx": lived, "ex": lived / lx}
    for rows in _rows(range(101), _REVISION - 1):
        yield rows.with_columns(
            AgeGrpSpan=pl.when(age == 100).then(-1).otherwise(1),
            SexID=sex_id,
            Sex=pl.lit(sex),
            **{name: value.round(8) for name, value in fine.items()},
            **{name: value.round(8 if name == "Sx" else 3) for name, value in coarse.items()},
            ax=0.5,
        ).drop("noise")


def _indicators() -> Iterator[pl.DataFrame]:
    others = {f"Other{n}": (pl.col("noise") * 1000 * (n + 1)).round(3) for n in range(49)}
    unknown = dict.fromkeys(("MAC", "LEx", "LExMale", "LExFemale"))
    for rows in _rows(range(1), _LAST_YEAR):
        yield rows.with_columns(TFR=_tfr().round(4), **unknown, **others).drop("noise", "MidPeriod", "^AgeGrp.*$")
