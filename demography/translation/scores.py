"""How near each method came."""

from collections.abc import Sequence

import polars as pl

from ..flags import flag, merged, of_group
from ..series import per
from .keilman import PERIOD_TO_COHORT

_FEWEST = 5

method, error = pl.col("method"), pl.col("error")
_INFORMATION = (
    pl.when(method.is_in(["tfrp", "keilman_hazard"]))
    .then(pl.lit("persons_at_risk"))
    .when(method.is_in(["bongaarts_feeney", "kohler_philipov"]), event="birth", birth_order="all")
    .then(pl.lit("birth_orders"))
    .when(method == "keilman_series")
    .then(pl.lit("later_years"))
    .otherwise(pl.lit("rates"))
)


def score(translation: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Return each method's errors: on its own cohorts or years, and on those that the methods have in common."""
    target = pl.when(pl.col("direction") == PERIOD_TO_COHORT).then("cohort").otherwise("year")
    errors = translation.with_columns(target=target, error=pl.col("estimate") - pl.col("observed")).drop_nulls("error")
    errors = errors.with_columns(contest=pl.struct(*keys, "direction", "measure").rank("dense"))
    # A method with hardly any cohorts would leave the others none in common.
    errors = errors.with_columns(competes=pl.len().over("contest", "method") >= _FEWEST)
    competitors = method.filter("competes").n_unique().over("contest")
    errors = errors.with_columns(
        is_common=pl.col("competes") & (pl.col("competes").sum().over("contest", "target") == competitors),
        baseline=pl.when(method == "unadjusted").then(error.abs()).max().over("contest", "target"),
    )
    scores = per(errors, *keys, "method", "direction", "measure").agg(
        pl.col("contest").first(),
        cohorts=pl.len().cast(pl.Int32),
        bias=error.mean(),
        mean_abs_error=error.abs().mean(),
        unadjusted_abs_error=pl.col("baseline").mean(),
        common_cohorts=pl.col("is_common").sum().cast(pl.Int32),
        common_abs_error=error.abs().filter("is_common").mean(),
    )
    scores = scores.join(_usual_flags(errors), ["contest", "method"], "left", maintain_order="left")
    few = flag("few_cohorts", pl.col("cohorts") < _FEWEST)
    few_in_common = flag("few_in_common", (pl.col("common_cohorts") < _FEWEST) & (pl.col("cohorts") >= _FEWEST))
    return scores.with_columns(merged("flags", few, few_in_common), information=_INFORMATION)


def _usual_flags(errors: pl.DataFrame) -> pl.DataFrame:
    """Return the flags that stand on most of a score's rows.

    Split cells hardly move a cohort's births, and are on nearly every cohort.
    """
    rows = errors.select(
        "contest", "method", "event", pl.col("flags").str.split(","), rows=pl.len().over("contest", "method")
    )
    counts = rows.explode("flags").group_by(pl.all()).len()
    usual = counts.filter(
        2 * pl.col("len") > pl.col("rows"), (pl.col("flags") != "split_cells") | (pl.col("event") == "death")
    )
    return usual.group_by("contest", "method").agg(of_group(pl.col("flags")))
