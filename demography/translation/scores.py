"""How near each method came."""

from collections.abc import Sequence

import polars as pl

from ..flags import merged, of_group
from ..series import per
from .keilman import PERIOD_TO_COHORT


def score(translation: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Each method's errors, and those of the unadjusted series on the same cohorts or years."""
    target = pl.when(pl.col("direction") == PERIOD_TO_COHORT).then("cohort").otherwise("year")
    errors = translation.with_columns(target=target, error=pl.col("estimate") - pl.col("observed")).drop_nulls("error")
    case = [*keys, "direction", "measure", "target"]
    baseline = errors.filter(pl.col("method") == "unadjusted").select(*case, baseline=pl.col("error").abs())
    errors = errors.join(baseline, case, "left", nulls_equal=True, maintain_order="left")
    scores = per(errors, *keys, "method", "direction", "measure").agg(
        cohorts=pl.len().cast(pl.Int32),
        bias=pl.col("error").mean(),
        mean_abs_error=pl.col("error").abs().mean(),
        unadjusted_abs_error=pl.col("baseline").mean(),
        flags=of_group(pl.col("flags")),
    )
    return scores.with_columns(merged("flags"))
