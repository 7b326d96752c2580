"""Standard errors: of an average along one orbit, and of one over many orbits."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._compiler.arrays import TINY

Flags = NDArray[np.bool_]

WAVES = 32  # slow cosines behind a standard error: two errors then cover 94.6%
ALL_WAVES = 4 * WAVES  # the faster ones serve for comparison
FEWEST = 8 * WAVES  # terms; a shorter series cannot show whether it has decorrelated
CORRELATED = 4  # the ratio of slow to fast power; by chance, in under one series in a million
CONVINCING_GAIN = 12  # for a fit of telescoping terms; by chance, in one series in 3,000
FITTED_WAVES = 2 * WAVES  # in that fit
KNEES = np.geomspace(6, FITTED_WAVES, 12)  # a lower one would leave too few cosines to measure by
FAMILY = 8  # orbits that start from one piece of their parent


# Along one orbit. A series has a row for each batch of steps, and may have several columns.


@lru_cache(maxsize=8)
def cosines(length: int) -> Array:
    """Rows that give the amplitudes of a series' slowest cosines."""
    waves = np.arange(1, min(ALL_WAVES + 1, length))
    return np.sqrt(2) / length * np.cos(np.pi / length * np.outer(waves, np.arange(length) + 0.5))


def amplitudes(series: Array, waves: int = ALL_WAVES) -> Array:
    """The amplitudes of the slowest cosines in each column, slowest first."""
    return cosines(len(series))[:waves] @ (series - series[0])  # exactly zero for a constant


def _power(waves: Array) -> Array:
    """The mean square of each column."""
    return np.vecdot(waves.T, waves.T) / len(waves)


def _scatter(waves: Array) -> Array:
    return np.sqrt(_power(waves[:WAVES]))


def standard_error(series: Array) -> Array:
    """The standard error of the mean of each column of a correlated series.

    The mean is the amplitude of the cosine of frequency zero. In a long run, the next slowest
    cosines have the same variance and are independent, so they serve as repeated measurements.
    Batch means do the same with square waves, whose many jumps inflate the error when the terms
    nearly telescope, as logarithms of stretching factors do.
    """
    if len(series) < 2:
        return np.full(series.shape[1:], np.inf)
    return _scatter(amplitudes(series, WAVES))


@cache
def _telescoping_shapes() -> tuple[Array, Array]:
    """A row for each knee: 1 / (1 + (k / knee)²) for each cosine k, and the sum of their logs."""
    reciprocals = 1 / (1 + (np.arange(1, FITTED_WAVES + 1) / KNEES[:, None]) ** 2)
    return reciprocals, np.log(reciprocals).sum(axis=1, keepdims=True)


def error_without_telescoping(waves: Array) -> Array:
    """From a series' amplitudes, its standard error less any excess from telescoping terms.

    Terms such as h[n + 1] - h[n] cancel in the mean, but add to the faster cosines. Cosine k then
    has the variance a (1 + (k / knee)²), and only a belongs to the mean. So fit a for each of
    several knees, and use the best fit if it is far more likely than a constant variance.
    """
    power = waves[:FITTED_WAVES] ** 2 + TINY
    reciprocals, sums_of_logs = _telescoping_shapes()

    # An amplitude of variance v adds log(v) + power / v to -2 log(likelihood). The sum of those is
    # least if a makes the mean of power / v equal to 1, and only the logarithms then differ.
    a = reciprocals @ power / FITTED_WAVES  # a row for each knee
    constant = power.sum(axis=0) / FITTED_WAVES
    gain = FITTED_WAVES * np.log(constant / a) + sums_of_logs  # the fall in that sum

    best_knee = gain.argmax(axis=0)  # for each column
    columns = np.arange(waves.shape[1])
    convincing = gain[best_knee, columns] > CONVINCING_GAIN
    return np.where(convincing, np.sqrt(a[best_knee, columns]), _scatter(waves))


def stays_correlated(waves: Array) -> Flags:
    """From a series' amplitudes, whether its slow cosines are far stronger than faster ones."""
    return _power(waves[:WAVES]) > CORRELATED * _power(waves[WAVES:])


# Over many orbits. Samples have a row for each orbit.


def error_of_mean(samples: Array) -> Array:
    """The standard error of the mean of independent rows."""
    return samples.std(axis=0, ddof=1) / math.sqrt(len(samples))


def error_between_families(samples: Array, family: int = FAMILY) -> Array:
    """The same, if only families of neighbouring rows are independent."""
    return error_of_mean(samples.reshape(-1, family, *samples.shape[1:]).mean(axis=1))


def error_of_ensemble(samples: Array) -> Array:
    """Orbits that start close together on their parent may stay alike. This allows for that."""
    return np.maximum(error_of_mean(samples), error_between_families(samples))


class Estimate(NamedTuple):
    value: Array
    error: Array

    @classmethod
    def of(cls, samples: Array) -> "Estimate":
        return cls(samples.mean(axis=0), error_of_mean(samples))

    @classmethod
    def difference(cls, before: Array, after: Array) -> "Estimate":
        """Between the means of two independent sets of samples."""
        change = after.mean(axis=0) - before.mean(axis=0)
        return cls(change, np.hypot(error_of_mean(before), error_of_mean(after)))

    def exceeds(self, errors: float, rounding: float | Array = 0.0) -> Flags:
        """Whether the value is further from zero than so many standard errors, and rounding."""
        return np.abs(self.value) > errors * self.error + rounding


def beyond_chance(samples: int, tests: int) -> float:
    """How many standard errors chance exceeds once in 10,000 times, in any of so many tests.

    This is Student's t, by the approximation z² = (ν - 1/2) log(1 + t²/ν), with ν = samples - 1.
    """
    z_squared = 3.9**2 + 2 * math.log(tests)  # a normal variable exceeds 3.9 that seldom
    freedom = samples - 1
    return math.sqrt(freedom * math.expm1(z_squared / (freedom - 0.5)))


def with_error(value: float, error: float) -> str:
    """Write value ± error, to two digits of the error and at most eight decimals, unless tiny."""
    if not np.isfinite([value, error]).all():
        return f"{value:.4g}"
    if 0 < abs(value) < 1e-6 and error < 1e-6:
        return f"{value:.3g} ± {error:.2g}"
    decimals = max(0, 1 - int(np.floor(np.log10(max(error, 1e-7)))))
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"


def listed(values: Array, errors: Array) -> str:
    """Several of those, or the first three and the last of many."""
    parts = list(map(with_error, np.ravel(values), np.ravel(errors)))
    return ", ".join(parts if len(parts) < 7 else [*parts[:3], "...", parts[-1]])
