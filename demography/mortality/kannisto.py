"""Kannisto's model of old-age mortality, fitted to many life tables at once (HMD methods protocol 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..series import Floats

Mask = NDArray[np.bool_]

_ROUNDS = 60
_TOLERANCE = 1e-7
FEWEST_AGES = 3


@dataclass(frozen=True)
class KannistoFit:
    """μ = Ae^{Bz}/(1 + Ae^{Bz}) for each table, with z = age + 0.5 − 80."""

    log_level: Floats  # ln A; NaN where the fit failed
    slope: Floats  # B

    @property
    def failed(self) -> Mask:
        """Whether each table has no fit."""
        return np.isnan(self.log_level)

    @property
    def on_bound(self) -> Mask:
        """Whether each table's fit is a constant rate."""
        return ~self.failed & (self.slope == 0)

    def rates(self, z: Floats) -> Floats:
        """Return each table's fitted rates at these z."""
        return _logistic(self.log_level[:, None] + self.slope[:, None] * z)


def _logistic(logit: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-logit))


def fit_kannisto(deaths: Floats, exposure: Floats, z: Floats | None = None) -> KannistoFit:
    """Return the Poisson maximum-likelihood fit with B ≥ 0.

    Rows are tables; columns are ages from 80, NaN where unknown.
    """
    usable = (exposure > 0) & ~np.isnan(deaths)
    deaths, exposure = np.where(usable, deaths, 0.0), np.where(usable, exposure, 0.0)
    z = np.broadcast_to(np.arange(deaths.shape[1]) + 0.5 if z is None else z, deaths.shape)

    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = deaths.sum(axis=1) / exposure.sum(axis=1)
        possible = (usable.sum(axis=1) >= FEWEST_AGES) & (pooled > 0) & (pooled < 1)
        log_level = np.where(possible, np.log(pooled / (1 - pooled)), np.nan)
        slope = np.zeros_like(pooled)
        # A constant rate is the answer wherever tilting it upwards lowers the likelihood.
        rows = np.flatnonzero(possible & (((deaths - exposure * pooled[:, None]) * z).sum(axis=1) > 0))
        slope[rows] = 0.1
        log_level[rows] -= 0.1 * (exposure[rows] * z[rows]).sum(axis=1) / exposure[rows].sum(axis=1)
        for _ in range(_ROUNDS):
            level_step, slope_step = _newton_step(deaths[rows], exposure[rows], z[rows], log_level[rows], slope[rows])
            size = np.maximum(np.abs(level_step), 10 * np.abs(slope_step))
            log_level[rows] += level_step / np.maximum(size, 1)
            slope[rows] = np.maximum(slope[rows] + slope_step / np.maximum(size, 1), slope[rows] / 2)
            rows = rows[size > _TOLERANCE]
            if not rows.size:
                break
    log_level[rows] = np.nan
    return KannistoFit(log_level, slope)


def _newton_step(
    deaths: Floats, exposure: Floats, z: Floats, log_level: Floats, slope: Floats
) -> tuple[Floats, Floats]:
    """Return one step of Newton's method in ln A and in B, for each table."""
    rate = _logistic(log_level[:, None] + slope[:, None] * z)
    survival, expected = 1 - rate, exposure * rate
    score = (deaths - expected) * survival
    # The observed information, kept positive at each age so that every step goes uphill.
    information = expected * survival**2
    weight = np.maximum(information + score * rate, information / 4)
    weighted_z = weight * z
    w0, w1, w2 = weight.sum(axis=1), weighted_z.sum(axis=1), np.einsum("ij,ij->i", weighted_z, z)
    s0, s1 = score.sum(axis=1), np.einsum("ij,ij->i", score, z)
    determinant = w0 * w2 - w1**2
    return (w2 * s0 - w1 * s1) / determinant, (w0 * s1 - w1 * s0) / determinant
