"""Many series in one frame: numbering them, and moving along them without crossing a gap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import factorial
from operator import add

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.floating]
PLACE = ["source", "population"]


class Keys:
    """Numbers each combination of key columns as a `series`, in sorted order."""

    def __init__(self, frame: pl.DataFrame, names: Sequence[str]) -> None:
        self.names = list(names)
        first = frame.lazy().select(names).unique().sort(names).collect() if names else frame.head(1)
        self.table = first.select(pl.int_range(pl.len(), dtype=pl.UInt32).alias("series"), *names)

    def number(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Replace a frame's key columns by their `series`."""
        if not self.names:
            return frame.with_columns(series=pl.lit(0, pl.UInt32))
        numbered = frame.lazy().join(self.table.lazy(), self.names, nulls_equal=True, maintain_order="left")
        return numbered.drop(self.names).collect()

    def label(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Replace a frame's `series` by its key columns."""
        return self.table[frame["series"]].hstack(frame.drop("series")).drop("series")

    def with_family(self, varying: str) -> pl.DataFrame:
        """Return the table of keys, with one `family` number for series that differ in `varying` alone."""
        return self.table.with_columns(family=pl.col("series").min().over(n for n in self.names if n != varying))


def sorted_by(frame: pl.DataFrame, labels: Sequence[str], *numbers: str) -> pl.DataFrame:
    """Sort by `labels`, then by `numbers`.

    Numbering the labels first takes a third of the time of comparing their text.
    """
    keys = Keys(frame, labels)
    return keys.label(keys.number(frame).sort("series", *numbers))


def attach(frame: pl.DataFrame, other: pl.DataFrame, *on: str) -> pl.DataFrame:
    """Join from the left, keeping the order of rows, on which shifts and repeatable sums depend."""
    return frame.join(other, list(on), "left", maintain_order="left")


@dataclass(frozen=True)
class Groups:
    """Groups in the order of the rows, each added up by one thread, so that sums repeat to the last bit."""

    frame: pl.DataFrame
    keys: tuple[str, ...]

    def agg(self, *values: pl.Expr | Iterable[pl.Expr], **named: pl.Expr) -> pl.DataFrame:
        """Aggregate each group, as Polars' `agg` does."""
        # Polars shares plain sums out among threads in no fixed way. An aggregate that is a list stops that.
        groups = self.frame.group_by(self.keys, maintain_order=True)
        return groups.agg(*values, **named, serial=pl.col(self.keys[0]).head(1)).drop("serial")

    def sum(self) -> pl.DataFrame:
        """Add up every column in each group."""
        return self.agg(pl.all().sum())


def per(frame: pl.DataFrame, *keys: str) -> Groups:
    """Group a frame so that its sums repeat to the last bit."""
    return Groups(frame, keys)


def added(terms: Iterable[pl.Expr]) -> pl.Expr:
    """Add terms from left to right. `sum_horizontal` takes them in no fixed order, and null for zero."""
    return reduce(add, terms)


def starts(*columns: str) -> pl.Expr:
    """Mark the first row of each group of a sorted frame."""
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift(1)) for name in columns)


def with_runs(frame: pl.DataFrame, time: str) -> pl.DataFrame:
    """Sort, and number as a `run` each stretch of a series without a gap in `time`, or a row that `restarts` it."""
    opens = starts("series") | (pl.col(time).diff() != 1) | (pl.col("restarts") if "restarts" in frame else False)
    return frame.sort("series", time).with_columns(run=opens.cum_sum())


def step(value: pl.Expr, offset: int) -> pl.Expr:
    """Return the value `offset` years or cohorts on, or null where that lies outside the run."""
    return pl.when(pl.col("run").shift(-offset) == pl.col("run")).then(value.shift(-offset))


def central_difference(value: pl.Expr) -> pl.Expr:
    """Return half the change from the year before to the year after, within a run."""
    return (step(value, 1) - step(value, -1)) / 2


def local_derivative(value: pl.Expr, window: int, degree: int = 1, derivative: int = 1) -> pl.Expr:
    """Return a derivative of the least-squares polynomial through a centred window; the 0th is its level."""
    offsets = range(-(window // 2), window // 2 + 1)
    weights = np.linalg.pinv(np.vander(np.array(offsets, float), degree + 1, increasing=True))[derivative]
    terms = [value.shift(-offset) * float(weight) for offset, weight in zip(offsets, weights, strict=True)]
    whole = pl.col("run").shift(offsets[0]) == pl.col("run").shift(offsets[-1])
    return pl.when(whole).then(added(terms) * factorial(derivative))


def ratio(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """Divide, giving null, and never NaN or infinity, where the denominator is zero."""
    return pl.when(denominator != 0).then(numerator / denominator)


def whole_sum(value: pl.Expr) -> pl.Expr:
    """Add up a group, giving null if any of its values is null."""
    return pl.when(value.null_count() == 0).then(value.sum())


def accumulate(frame: pl.DataFrame, opens: pl.Expr, start: float, keep: pl.Expr, gain: pl.Expr) -> pl.Series:
    """Return a stock at the start of each age, where next = stock × keep + gain, in every schedule at once.

    Steps are composed in pairs, then fours and so on, which needs no division by a `keep` of 0.
    """
    steps = frame.select(
        keep=pl.when(opens).then(0.0).otherwise(keep.shift(1)),
        stock=pl.when(opens).then(start).otherwise(gain.shift(1)),
    )
    reach = 1
    while (steps["keep"] != 0).any():
        steps = steps.select(
            keep=pl.col("keep") * pl.col("keep").shift(reach, fill_value=0),
            stock=pl.col("stock") + pl.col("keep") * pl.col("stock").shift(reach, fill_value=0),
        )
        reach *= 2
    return steps["stock"]


def resample(frame: pl.DataFrame, position: pl.Expr, target: str, values: Sequence[str]) -> pl.DataFrame:
    """Place `values` at `position`, and interpolate them to whole numbers named `target`.

    Where positions turn back and pass a whole number more than once, the passes are averaged.
    """
    here, there = pl.col("here"), pl.col("there")
    segments = frame.select(
        "series",
        *values,
        *(step(pl.col(name), 1).alias(f"next_{name}") for name in values),
        here=position,
        there=step(position, 1),
    ).drop_nulls(["here", "there"])
    low, high = pl.min_horizontal(here, there).ceil(), pl.max_horizontal(here, there).floor()
    part = ratio(pl.col(target) - here, there - here).fill_null(0)
    passes = (
        segments.filter(low <= high)
        .with_columns(pl.int_ranges(low.cast(pl.Int32), high.cast(pl.Int32) + 1, dtype=pl.Int32).alias(target))
        .explode(target)
        .select("series", target, *(pl.col(name) * (1 - part) + pl.col(f"next_{name}") * part for name in values))
    )
    return per(passes, "series", target).agg(pl.all().mean())


def read_at(frame: pl.DataFrame, position: pl.Expr, known: pl.DataFrame, time: str, value: str) -> pl.Series:
    """Return, for each row, the `value` of its series in `known`, interpolated at a `position` in `time`."""
    pairs = with_runs(known, time).select("series", before=time, low=value, high=step(pl.col(value), 1))
    wanted = frame.select("series", before=position.floor().cast(pl.Int32), part=position - position.floor())
    low, part = pl.col("low"), pl.col("part")
    between = pl.when(part == 0).then(low).otherwise(low + part * (pl.col("high") - low))
    return attach(wanted, pairs, "series", "before").select(between).to_series()


def with_fewer_digits(value: pl.Expr, *, where: pl.Expr, bits: int = 21) -> pl.Expr:
    """Round values to so many binary digits where a condition holds, so that they compress to half the size.

    21 bits are over 6 significant digits. The method is Veltkamp's splitting.
    """
    scaled = value * float(2 ** (53 - bits) + 1)
    return pl.when(where).then(scaled - (scaled - value)).otherwise(value)
