"""The figure to quote for each population, event, sex and year, with its range and its quality."""

from dataclasses import dataclass, field

import polars as pl

from ..events.caveats import FAULTS_OF_AN_ORDER
from ..events.without_orders import years_since_start
from ..flags import flag, has, merged, without
from ..series import added, attach
from . import ranges
from .quality import Bearing, Ranks, Read, judged, rank_of_source, usual_rows, with_names
from .ranges import NO_RANGE, Reach, is_modelled

KEYS = ["population", "event", "sex", "year"]
_SERIES = ["source", "population", "sex"]
# A registered series of deaths with less history gives way to a modelled one that has as much again.
_ENOUGH_HISTORY = 20
_FEWEST_MODELLED_PEOPLE = 10_000

_is_smooth = pl.col("method") == "estimate_smooth"
_has_thin_order = has("thin_high_order")


@dataclass(frozen=True)
class Method:
    """One way to adjust an event's figure: its column, its range, and where it applies."""

    name: str | None
    column: str
    reach: Reach = NO_RANGE
    is_estimate: bool = False
    applies: pl.Expr = field(default_factory=lambda: pl.lit(True))
    standard_error: str | None = None  # its column, for the methods of births


@dataclass(frozen=True)
class QuotedMeasure:
    """An event's main figure, with the methods that can adjust it."""

    table: str
    observed: str
    methods: list[Method]  # best first
    mean_age: str | None = "mean_age"


def _never_has(column: str) -> pl.Expr:
    """Return the condition that a series has no value in a column.

    It is then too short, or is from before the column: in an old release, or held since.
    """
    return pl.col(column).is_null().all().over(_SERIES)


def _by_single_years(name: str, margins: ranges.Margins, in_short_run: ranges.Margins) -> Method:
    """Declare an estimate from single years' changes, which a modelled series uses only if it lacks the smooth one."""
    reach = ranges.of_registered_births(margins, "tfr_adj_estimate_se", in_short_run)
    applies = ~is_modelled | _never_has("tfr_adj_estimate_smooth")
    return Method(name, f"tfr_adj_{name}", reach, True, applies, "tfr_adj_estimate_se")


def _of_one_order(rate: str) -> list[Method]:
    """Declare the methods of an event without orders.

    Only one population has the data to test the provisional figure on, which is too few for a range.
    """
    return [
        Method("bongaarts_feeney", f"{rate}_adj", ranges.of_chance(f"{rate}_adj_se")),
        Method("provisional", f"{rate}_adj_provisional", is_estimate=True),
    ]


_PROVISIONAL = ranges.of_registered_births(ranges.PROVISIONAL, "tfr_adj_provisional_se")
QUOTED_MEASURES = {
    "birth": QuotedMeasure(
        "fertility_period",
        "tfr",
        [
            Method(
                "by_order", "tfr_adj", ranges.of_births_by_order(ranges.BY_ORDER), False, ~_has_thin_order, "tfr_adj_se"
            ),
            Method(
                "provisional", "tfr_adj_provisional", _PROVISIONAL, True, ~_has_thin_order, "tfr_adj_provisional_se"
            ),
            _by_single_years("estimate", ranges.ESTIMATE, ranges.SHORT_RUN),
            _by_single_years("estimate_provisional", ranges.ESTIMATE_PROVISIONAL, ranges.SHORT_RUN_PROVISIONAL),
            Method("estimate_smooth", "tfr_adj_estimate_smooth", ranges.of_modelled_births(), True, is_modelled),
        ],
    ),
    "first_birth": QuotedMeasure(
        "fertility_period",
        "tfr",
        [
            Method("by_order", "tfr_adj", ranges.of_births_by_order(ranges.FIRST_BIRTHS)),
            Method("provisional", "tfr_adj_provisional", is_estimate=True),
        ],
    ),
    "first_marriage": QuotedMeasure("marriage_period", "tfmr", _of_one_order("tfmr")),
    "divorce": QuotedMeasure("divorce_period", "tdr", _of_one_order("tdr"), "mean_duration"),
    "death": QuotedMeasure(
        "life_expectancy",
        "e0",
        [
            Method("cohort_history", "e0_adj", ranges.of_life_expectancy(is_estimate=False)),
            Method("estimate", "e0_adj_estimate", ranges.of_life_expectancy(is_estimate=True), True),
            Method("gompertz", "e0_adj_gompertz", NO_RANGE, True, _never_has("e0_adj_estimate")),
        ],
        None,
    ),
}


def figures_by_source(read: Read, bearing: Bearing, window: int) -> pl.DataFrame:
    """Return each source's own best figure in each year, with the `rank` of its method.

    `window` is that of divorces.
    """
    frames, populations = [], read("populations")
    for event, measure in QUOTED_MEASURES.items():
        rows = rows_to_judge(read(measure.table), event, window)
        methods = [*measure.methods, Method(None, measure.observed)]
        ranks = (pl.when(m.applies, pl.col(m.column).is_not_null()).then(rank) for rank, m in enumerate(methods))
        rows = rows.with_columns(rank=pl.coalesce(ranks))
        # Without any rows, one method still gives the columns.
        for rank in rows["rank"].unique().sort().to_list() or ([] if frames else [0]):
            frames.append(figures_of(rows.filter(rank=rank), measure, methods[rank], bearing))
    figures = with_doubts_on_models(pl.concat(frames).sort("event", *_SERIES, "year"), populations)
    return with_names(figures.with_columns(adjusted_ma5=_five_year_mean()), populations)


def rows_to_judge(table: pl.DataFrame, event: str, window: int) -> pl.DataFrame:
    """Return the rows of a period table that have an event's observed figure, with all that its quality depends on."""
    rows = with_position_in_series(usual_rows(table, event, window).drop_nulls(QUOTED_MEASURES[event].observed))
    if event == "first_birth":
        # The table's own flag allows for chance.
        is_above_one = pl.coalesce("tfr_adj", "tfr_adj_provisional") > 1
        return rows.with_columns(merged("flags", flag("above_one", is_above_one)))
    return rows


def with_position_in_series(rows: pl.DataFrame) -> pl.DataFrame:
    """Add to each row how many years of its series lie before and after it, on which its margins depend."""
    year = pl.col("year")
    return rows.sort(*_SERIES, "year").with_columns(
        years_since_start=years_since_start(*_SERIES), years_after=year.max().over(_SERIES) - year
    )


def _sound_figure(offset: int) -> pl.Expr:
    """Return, in sorted figures, the adjusted one of so many years on, unless that is poor."""
    is_of_that_year = pl.all_horizontal(
        pl.col("year").shift(-offset) == pl.col("year") + offset,
        *(pl.col(key).shift(-offset) == pl.col(key) for key in ("event", *_SERIES)),
    )
    return pl.when(is_of_that_year, pl.col("quality").shift(-offset) != "poor").then(pl.col("adjusted").shift(-offset))


def with_doubts_on_models(figures: pl.DataFrame, populations: pl.DataFrame) -> pl.DataFrame:
    """Make poor a tiny population's modelled figures, and smooth estimates that lack two sound neighbours on end."""
    figures = attach(figures, populations.select("source", "population", "people"), "source", "population")
    is_sound = {offset: _sound_figure(offset).is_not_null() for offset in range(-2, 3)}
    is_one_of_three = pl.any_horizontal(is_sound[at] & is_sound[at + 1] & is_sound[at + 2] for at in range(-2, 1))
    doubts = {
        "isolated_estimate": _is_smooth & is_sound[0] & ~is_one_of_three,
        "tiny_population": is_modelled
        & pl.col("adjusted").is_not_null()
        & (pl.col("people") < _FEWEST_MODELLED_PEOPLE),
    }
    figures = figures.with_columns(**doubts)
    is_doubted = pl.any_horizontal(*doubts).fill_null(False)
    return figures.with_columns(
        pl.when(~is_doubted).then(pl.col("low", "high")),
        flags=pl.when(is_doubted)
        .then(merged("flags", *(flag(name, pl.col(name)) for name in doubts)))
        .otherwise("flags"),
        quality=pl.when(is_doubted).then(pl.lit("poor")).otherwise("quality"),
    ).drop("people", *doubts)


def _five_year_mean() -> pl.Expr:
    """Return the mean of five sound adjusted figures. A smooth estimate stands for its own mean."""
    return pl.when(_is_smooth).then("adjusted").otherwise(added(map(_sound_figure, range(-2, 3))) / 5)


def figures_of(rows: pl.DataFrame, measure: QuotedMeasure, method: Method, bearing: Bearing) -> pl.DataFrame:
    """Return rows of `headline` by one method, with their range, quality and flags."""
    flags = {**bearing(measure.table, measure.observed), **bearing(measure.table, method.column)}
    if "thin_high_order" in flags:
        own_flags = without(pl.col("flags"), *FAULTS_OF_AN_ORDER)
        rows = rows.with_columns(flags=pl.when(_has_thin_order).then(own_flags).otherwise("flags"))
    return judged(rows, pl.col(method.column), method.reach, flags, pl.lit(method.is_estimate)).select(
        *KEYS,
        pl.col(measure.observed).alias("observed"),
        (pl.col(method.column) if method.name else pl.lit(None, pl.Float64)).alias("adjusted"),
        "low",
        "high",
        pl.lit(method.name, pl.String).alias("method"),
        "source",
        "quality",
        "flags",
        "rank",
        mean_age=measure.mean_age or pl.lit(None, pl.Float64),
        history_years="history_years" if "history_years" in rows else pl.lit(None, pl.Int32),
    )


def standing_of_deaths() -> pl.Expr:
    """Rank figures of deaths: 0 if registered, 1 if modelled, 2 if registered but much shorter than the model's.

    Other events have 0.
    """
    history = pl.col("history_years")
    of_model = pl.when(is_modelled).then(history).max().over(KEYS)
    is_too_short = ((history < _ENOUGH_HISTORY) & (of_model >= history + _ENOUGH_HISTORY)).fill_null(False)
    return pl.when(pl.col("event") != "death").then(0).when(is_modelled).then(1).when(is_too_short).then(2).otherwise(0)


def best_of(figures: pl.DataFrame, ranks: Ranks) -> pl.DataFrame:
    """Keep each year's best figure: a publisher's; for deaths, then a registered one; then by method and source."""
    source_rank = rank_of_source(ranks)
    ordered = figures.sort(*KEYS, source_rank.is_null(), standing_of_deaths(), "rank", source_rank, "source")
    return ordered.unique(KEYS, keep="first", maintain_order=True).drop("rank", "history_years")
