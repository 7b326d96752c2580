"""Error bars for averages along an orbit, and the tests that say when to distrust them."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._checks import Array

WAVES = 32  # slow cosines behind a standard error: two errors then cover 94.6%
FEWEST = 8 * WAVES  # a shorter series cannot show whether it has decorrelated


@lru_cache(maxsize=8)
def cosines(length: int) -> Array:
    """Rows that give the amplitudes of a series' slowest cosines."""
    waves = np.arange(1, min(4 * WAVES + 1, length))
    return np.sqrt(2) / length * np.cos(np.pi / length * np.outer(waves, np.arange(length) + 0.5))


def amplitudes(series: Array, waves: int = 4 * WAVES) -> Array:
    """The amplitudes of the slowest cosines in each column, slowest first."""
    return cosines(len(series))[:waves] @ (series - series[0])  # exactly zero for a constant


def _scatter(waves: Array) -> Array:
    slowest = waves[:WAVES]
    return np.sqrt((slowest**2).sum(axis=0) / len(slowest))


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


def sharp_error(waves: Array) -> Array:
    """From a series' amplitudes, its standard error less any excess from telescoping terms.

    Such terms give cosine k the variance a (1 + (k / knee)²), and only a belongs to the mean.
    Where that fits far better than a constant does, a is estimated by maximum likelihood.
    """
    error, count = _scatter(waves), 2 * WAVES
    power = waves[:count] ** 2 + np.finfo(float).tiny
    knees = np.geomspace(6, count, 12)  # a lower knee would leave too few cosines to measure a
    shapes = 1 + (np.arange(1, count + 1) / knees[:, None]) ** 2
    a = (1 / shapes) @ power / count
    gain = count * np.log(power.mean(axis=0) / a) - np.log(shapes).sum(axis=1, keepdims=True)
    fitted = np.take_along_axis(a, gain.argmax(axis=0)[None], axis=0)[0]
    return np.where(gain.max(axis=0) > 12, np.sqrt(fitted), error)  # by chance: 1 in 3,000


def too_short(waves: Array) -> NDArray[np.bool_]:
    """From a series' amplitudes, whether it stays correlated for too long to trust its error.

    Then slow cosines are stronger than faster ones. Chance makes them four times as strong in
    fewer than one series in a million.
    """
    return np.mean(waves[:WAVES] ** 2, axis=0) > 4 * np.mean(waves[WAVES:] ** 2, axis=0)


def error_of_mean(samples: Array) -> Array:
    """The standard error of the mean of independent rows."""
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def is_zero(samples: Array, errors: float, rounding: float | Array) -> NDArray[np.bool_]:
    """For each column of independent rows, whether its mean is within `errors` errors of zero."""
    return np.abs(samples.mean(axis=0)) <= errors * error_of_mean(samples) + rounding


def with_error(value: float, error: float) -> str:
    """Write value ± error, to two digits of the error and at most eight decimals, unless tiny."""
    if not np.isfinite([value, error]).all():
        return f"{value:.4g}"
    if 0 < abs(value) < 1e-6 and error < 1e-6:
        return f"{value:.3g} ± {error:.2g}"
    decimals = max(0, 1 - int(np.floor(np.log10(max(error, 1e-7)))))
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"
