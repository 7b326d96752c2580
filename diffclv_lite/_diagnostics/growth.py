"""The error bars of Lyapunov exponents, from their sums over batches of steps."""

import numpy as np

from .._checks import Array
from .._equations import frames
from .drift import CLEAR, DRIFT, POSSIBLE, drift
from .error_bars import FEWEST, amplitudes, sharp_error, standard_error, too_short

EPISODE = 20  # one close pass of a saddle can move the sum this far, and is no drift
DRIFTING = DRIFT.format("the local growth rates")

# Evenly spaced edges would beat with a periodic orbit, and the beat would look like a slow drift.
_EDGES = (np.arange(1025) + np.r_[0, np.random.default_rng(0).uniform(-0.3, 0.3, 1023), 0]) / 1024


def batch_edges(steps: int) -> Array:
    """Where a run is cut into batches."""
    return np.unique((_EDGES * steps).round()) if steps > 1024 else np.arange(steps + 1.0)


def singular(sums: Array, x0: Array) -> str | None:
    """Whether an exponent is -inf for a reason that lies outside the system."""
    share, sizes = np.isinf(sums).mean(axis=0), np.abs(x0[x0 != 0])
    if (rare := (0 < share) & (share < 0.1)).any():
        return (
            f"Exponent {rare.argmax()} is -inf only because the orbit met a point where the "
            "Jacobian is singular, such as a zero of the derivative. Start from another x0."
        )
    if share.any() and sizes.max(initial=0) > 1e10 * sizes.min(initial=np.inf):
        return (
            "An exponent is -inf, perhaps only because the coordinates differ so much in size "
            "that rounding makes the Jacobian singular. Rescale them to be of similar size."
        )
    return None


def growth_error(sums: Array, edges: Array, age: int, transient: int) -> tuple[Array, str | None]:
    """The standard error of each exponent, per step, and any reason to distrust it.

    The vectors had been carried for `age` steps when the run began. On a regular orbit they grow
    like a power of their age. That gives an exponent of order 1/steps, which is all error.
    """
    finite, lengths, steps = np.isfinite(sums).all(axis=0), np.diff(edges), edges[-1]
    sums = np.where(finite, sums, 0.0)
    mean = sums.sum(axis=0) / steps
    series = (sums - np.outer(lengths, mean)) / lengths.mean()
    if len(series) < FEWEST:
        stderr, slow, trend = standard_error(series), np.ones_like(finite), 0 * mean
    else:
        waves = amplitudes(series)
        stderr, slow, trend = sharp_error(waves), too_short(waves), drift(waves, len(series))
    rounding = 4 * np.finfo(float).eps * (1 + np.abs(mean))
    varies = stderr > 100 * rounding + 1e-7 * np.abs(mean)
    # In logarithms: the most that a power of the age gives, and the most that the sum strays. If
    # it strays as far in any short piece of the run, it only swings, and has no slow part.
    power, totals = 2 * np.log1p(steps / (age + 1)), series.cumsum(axis=0) * lengths.mean()
    strays, swing = np.abs(totals).max(axis=0), 0.0
    trend = trend * (strays > EPISODE)
    suspect = varies & (slow | (trend > POSSIBLE))
    if suspect.any() and steps >= transient:
        swing = np.median([np.ptp(piece, axis=0) for piece in np.array_split(totals, 32)], axis=0)
    bounded = suspect & (strays < 2 + power + 1.5 * swing) & (steps >= transient)
    stderr = np.maximum(stderr, bounded * strays / steps)
    stderr = np.maximum(stderr, np.abs(mean) * varies * (np.abs(mean) * steps < power + strays))
    suspect &= ~bounded

    doubt = None
    if (suspect & (trend > CLEAR)).any() and steps >= transient:
        doubt = DRIFTING
    elif suspect.any():
        doubt = (
            f"A run of {steps:,.0f} steps is too short for stderr to be trusted: the local growth "
            "rates stay correlated over much of it. Take ten times as many steps, or raise spinup "
            "if dc.plot.history(result) shows a drift."
        )
    return np.where(finite, stderr + rounding, 0.0), doubt


def unsettled(R: Array, age: int, transient: int) -> str | None:
    """Whether the stretches on the diagonal of R clearly drift."""
    if len(R) < transient:
        return None
    edges = batch_edges(len(R))
    frames.add_logarithms(R, edges.astype(np.int64), sums := np.zeros((len(edges) - 1, R.shape[1])))
    return DRIFTING if growth_error(sums, edges, age, transient)[1] == DRIFTING else None
