"""The figure to quote for each population, event, sex and year, with its range and its quality."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

KEYS = ["population", "event", "sex", "year"]
# Best first. The rest are no publishers, and never displace one.
_PUBLISHERS = ["hfd", "hmd", "jmd", "chmd", "usmdb", "eurostat", "hfc", "wpp"]
_QUALITIES = ["good", "caution", "poor"]
_Z_90 = 1.645

# From each level of the observed figure on: how far below and above a figure 90% of the back-test lay.
Margins = dict[float, tuple[float, float]]


@dataclass(frozen=True)
class Method:
    name: str | None
    column: str
    margins: Margins | None = None  # of an estimate; the others have a range where they have a standard error

    def range(self, observed: pl.Expr, columns: Sequence[str]) -> tuple[pl.Expr, pl.Expr]:
        figure = pl.col(self.column)
        if self.margins is None:
            error = _Z_90 * pl.col(f"{self.column}_se") if f"{self.column}_se" in columns else pl.lit(None, pl.Float64)
            return (figure - error).clip(0), figure + error
        below, above = (
            pl.coalesce(pl.when(observed >= level).then(pair[end]) for level, pair in reversed(self.margins.items()))
            for end in (0, 1)
        )
        return (figure - below).clip(0), figure + above


@dataclass(frozen=True)
class Subject:
    table: str
    observed: str
    methods: list[Method]  # best first
    sex: str | None = None  # where its table has none


SUBJECTS = {
    "birth": Subject(
        "fertility_period",
        "tfr",
        [
            Method("by_order", "tfr_adj"),
            Method("provisional", "tfr_adj_provisional", {0: (0.13, 0.14), 1.5: (0.1, 0.1), 2.6: (0.25, 0.16)}),
            Method(
                "estimate",
                "tfr_adj_estimate",
                {0: (0.115, 0.065), 1.5: (0.11, 0.11), 2.2: (0.08, 0.225), 2.6: (0.1, 0.32)},
            ),
            Method(
                "estimate_provisional",
                "tfr_adj_estimate_provisional",
                {0: (0.135, 0.115), 1.5: (0.12, 0.16), 2.2: (0.11, 0.25), 2.6: (0.135, 0.38)},
            ),
        ],
        "female",
    ),
    "first_marriage": Subject(
        "marriage_period",
        "tfmr",
        [Method("bongaarts_feeney", "tfmr_adj"), Method("provisional", "tfmr_adj_provisional", {0: (0.05, 0.06)})],
    ),
    "divorce": Subject(
        "divorce_period",
        "tdr",
        [Method("bongaarts_feeney", "tdr_adj"), Method("provisional", "tdr_adj_provisional", {0: (0.014, 0.018)})],
        "total",
    ),
    "death": Subject(
        "life_expectancy",
        "e0",
        [
            Method("cohort_history", "e0_adj"),
            Method(
                "gompertz", "e0_adj_gompertz", {0: (0.85, 0.23), 50: (0.72, 0.77), 65: (0.38, 0.4), 75: (0.33, 0.34)}
            ),
        ],
    ),
}

# For a table's column, the flags that bear on it, each with the best quality that it leaves.
Bearing = Callable[[str, str], Mapping[str, str]]


def figures_by_source(read: Callable[[str], pl.DataFrame], bearing: Bearing, window: int) -> pl.DataFrame:
    """Each source's own best figure in each year, with the `rank` of its method. `window` is that of divorces."""
    frames = []
    for event, subject in SUBJECTS.items():
        usual = {"birth_order": "all", "within_years": window}
        rows = read(subject.table).drop_nulls(subject.observed)
        rows = rows.filter(True, **{name: value for name, value in usual.items() if name in rows})
        rows = rows.with_columns(event=pl.lit(event), sex=pl.lit(subject.sex) if subject.sex else "sex")
        for rank, method in enumerate([*subject.methods, Method(None, subject.observed)]):
            flags = {**bearing(subject.table, subject.observed), **bearing(subject.table, method.column)}
            frames.append(_figures(rows.drop_nulls(method.column), subject, method, flags).with_columns(rank=rank))
            rows = rows.filter(pl.col(method.column).is_null())
    return pl.concat(frames)


def _figures(rows: pl.DataFrame, subject: Subject, method: Method, bearing: Mapping[str, str]) -> pl.DataFrame:
    flags = pl.col("flags").str.split(",").list.filter(pl.element().is_in(list(bearing)))
    doubts = {name: _QUALITIES.index(quality) for name, quality in bearing.items()}
    doubt = flags.list.eval(pl.element().replace_strict(doubts, return_dtype=pl.Int32)).list.max()
    low, high = method.range(pl.col(subject.observed), rows.columns)
    return rows.select(
        *KEYS,
        observed=subject.observed,
        adjusted=method.column if method.name else pl.lit(None, pl.Float64),
        low=low,
        high=high,
        method=pl.lit(method.name, pl.String),
        source="source",
        quality=pl.max_horizontal(doubt, int(method.margins is not None)).replace_strict(
            dict(enumerate(_QUALITIES)), return_dtype=pl.String
        ),
        flags=flags.list.join(","),
    )


def best_of(figures: pl.DataFrame) -> pl.DataFrame:
    """A publisher's if there is one; then by method; then by source."""
    source = pl.col("source").replace_strict({name: i for i, name in enumerate(_PUBLISHERS)}, default=None)
    ordered = figures.sort(*KEYS, source.is_null(), "rank", source, "source")
    return ordered.unique(KEYS, keep="first", maintain_order=True).drop("rank")
