"""The table `timing`: each method's observed and adjusted figures, averaged over the same years."""

from collections.abc import Collection, Iterator, Sequence

import polars as pl

from ..flags import merged, of_group
from ..headline_figures import ranges
from ..headline_figures.best_figures import QUOTED_MEASURES, Method, figures_of, rows_to_judge, with_doubts_on_models
from ..headline_figures.quality import QUALITIES, Bearing, Read
from ..series import PLACE, added, attach, per, starts, step

UNADJUSTED, SECOND_OPINION = "unadjusted", "tfrp"
SERIES = [*PLACE, "event", "sex", "within_years"]
_KEYS = [*SERIES, "birth_order", "method"]
_LISTS = ("flags", "why_unadjusted")
_TFRP = Method(SECOND_OPINION, "tfrp_adj")

is_poor, method = pl.col("quality") == "poor", pl.col("method")


def timing_table(
    read: Read, bearing: Bearing, divorce_windows: Sequence[int], without_rates: Collection[str] = ()
) -> pl.DataFrame | None:
    """Return the table `timing` from the period tables, or None if they have no figure.

    `without_rates` names the sources whose rates by age are withheld. Without a timing part they have nothing to split.
    """
    frames, populations = [], read("populations")
    for event, measure in QUOTED_MEASURES.items():
        table = read(measure.table)
        for window in divorce_windows if event == "divorce" else [None]:
            if (rows := rows_to_judge(table, event, window or 0)).height:
                years = _single_years(rows, event, bearing, populations)
                years = years.with_columns(within_years=pl.lit(window, pl.Int32))
                frames += [years, _of_birth_orders(years, table)] if event == "birth" else [years]
    if not frames:
        return None
    has_no_parts = (method == UNADJUSTED) & pl.col("source").is_in(list(without_rates))
    years = pl.concat(frames, how="diagonal").with_columns(pl.col("method_rank") + has_no_parts).sort(*_KEYS, "year")
    years = years.with_columns(run=(starts(*_KEYS) | (pl.col("year").diff() != 1)).cum_sum())
    means = pl.concat(_means_over(years, window) for window in ranges.TEMPO_EFFECT)
    return means.sort(*_KEYS, "window_years", maintain_order=True)


def _methods_of(event: str) -> Iterator[tuple[int | None, str | None, Method]]:
    """Yield each method of an event with its rank and name. A provisional one takes those of the method before it."""
    methods = QUOTED_MEASURES[event].methods
    for position, own in enumerate(methods):
        rank = position - str(own.name).endswith("provisional")
        yield rank, methods[rank].name, own
    if event in ("birth", "first_birth"):
        yield None, SECOND_OPINION, _TFRP
    yield len(methods), UNADJUSTED, Method(None, QUOTED_MEASURES[event].observed)


def _single_years(rows: pl.DataFrame, event: str, bearing: Bearing, populations: pl.DataFrame) -> pl.DataFrame:
    """Return each method's figures that are not poor, and the unadjusted ones with the flags that spoil the others."""
    measure, frames, poor_flags = QUOTED_MEASURES[event], [], {"isolated_estimate", "tiny_population"}
    for rank, name, own in _methods_of(event):
        poor_flags |= {name for name, quality in bearing(measure.table, own.column).items() if quality == "poor"}
        fitting = rows.filter(own.applies).with_columns(rank=0)
        errors = fitting[own.standard_error] if own.standard_error else pl.lit(None, pl.Float64)
        frames.append(
            with_doubts_on_models(figures_of(fitting, measure, own, bearing), populations).with_columns(
                method=pl.lit(name),
                method_rank=pl.lit(rank, pl.Int32),
                is_provisional=own.name not in (name, None),
                standard_error=errors,
            )
        )
    figures, year_keys = pl.concat(frames), [*PLACE, "sex", "year"]
    reasons = per(figures.filter(is_poor, method != SECOND_OPINION), *year_keys).agg(of_group(pl.col("flags")))
    names = pl.col("flags").str.split(",").list.filter(pl.element().is_in(poor_flags))
    reasons = reasons.select(*year_keys, method=pl.lit(UNADJUSTED), why_unadjusted=names.list.join(","))
    usable = figures.filter((method == UNADJUSTED) | (pl.col("adjusted").is_not_null() & ~is_poor))
    usable = attach(usable, reasons, *year_keys, "method").drop("low", "high", "rank", "mean_age")
    return usable.with_columns(birth_order=pl.lit("1" if event == "first_birth" else "all"))


def _of_birth_orders(totals: pl.DataFrame, fertility: pl.DataFrame) -> pl.DataFrame:
    """Return the figures of each birth order, in the years and with the quality of their total.

    A year that has several open orders keeps the highest, so that no birth counts twice.
    """
    order = pl.col("birth_order")
    nth, is_open = order.str.head(1), order.str.ends_with("+")
    orders = fertility.filter(order != "all").drop_nulls("tfr")
    highest_open = nth.filter(is_open).max().over(*PLACE, "year")
    orders = orders.filter(pl.when(is_open).then(nth == highest_open).otherwise((nth < highest_open).fill_null(True)))
    orders = orders.select(
        *PLACE, "year", order, observed="tfr", adjusted=pl.coalesce("tfr_adj", "tfr_adj_provisional")
    )
    totals = totals.filter(method.is_in(["by_order", UNADJUSTED])).drop("birth_order", "observed", "adjusted")
    return totals.join(orders, [*PLACE, "year"]).with_columns(pl.when(method != UNADJUSTED).then("adjusted"))


def _means_over(years: pl.DataFrame, window: int) -> pl.DataFrame:
    """Return the centred means over a window, for the years that have all of it, with the caveats of all its years."""

    def around(value: pl.Expr) -> list[pl.Expr]:
        """Return a value in each year of the window."""
        return [step(value, offset) for offset in range(-(window // 2), window // 2 + 1)]

    doubt = pl.col("quality").replace_strict(QUALITIES, range(len(QUALITIES)))
    means = years.select(
        *_KEYS,
        "year",
        "method_rank",
        "history_years",
        *((added(around(pl.col(name))) / window).alias(name) for name in ("observed", "adjusted")),
        window_years=pl.lit(window, pl.Int32),
        standard_error=added(around(pl.col("standard_error") ** 2)).sqrt() / window,
        is_provisional=pl.any_horizontal(around(pl.col("is_provisional"))),
        quality=pl.max_horizontal(around(doubt)).replace_strict(dict(enumerate(QUALITIES)), return_dtype=pl.String),
        **{name: pl.concat_str(around(pl.col(name)), separator=",", ignore_nulls=True) for name in _LISTS},
    ).drop_nulls("observed")
    has_margin = (pl.col("event") == "birth") & (pl.col("birth_order") == "all")
    has_margin &= ~method.is_in([UNADJUSTED, SECOND_OPINION])
    return means.with_columns(
        *(_each_once(means[name]) for name in _LISTS),
        margin=pl.when(has_margin).then(ranges.margin_of_tempo_effect(pl.col("standard_error"), window)),
    )


def _each_once(flags: pl.Series) -> pl.Series:
    """Merge each text of flags. They take few values, so only the distinct ones are parsed."""
    distinct = flags.unique()
    return flags.replace_strict(distinct, pl.select(merged(pl.lit(distinct))).to_series(), return_dtype=pl.String)
