"""The error bars of Lyapunov exponents, from the sums of log stretch over batches of steps."""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._orbits.stretches import Log
from . import error_bars
from .error_bars import FEWEST, WAVES, Flags

BATCHES = 1024
JITTER = 0.3  # of a batch. Even edges would beat with a periodic orbit, which looks like drift.

# A trend, in standard errors. Chance gives about 3, and a random walk up to 10.
POSSIBLE_DRIFT = 7
CLEAR_DRIFT = 10

# These are distances that the running sum of log stretch may depart from a straight line.
EPISODE = 20  # one close pass of a saddle can move it this far, and is no drift
SLACK = 2  # from the ends of the run alone
SWING_FACTOR = 1.5  # times its swing within a piece of the run
PIECES = 32

ROUNDING = 4 * np.finfo(float).eps  # of the logarithm of a stretch near 1
ABOVE_ROUNDING = 100  # times that, since errors add up over the operations of a step
CONSTANT = 1e-7  # an error this small beside its exponent needs no further test

# The shapes of drift that are looked for. Times are shares of the run.
MOMENTS = np.linspace(1 / 64, 63 / 64, 249)  # of a sudden change; the very ends would be too noisy
RELAXATIONS = np.geomspace(0.1, 64, 30)  # rates, from nearly a straight line to a brief transient

RARE = 0.1  # the share of batches below which a singular Jacobian is an accident of the orbit

DRIFT_ADVICE = (
    "so the result mixes two regimes. A transient has outlasted the spin-up: raise spinup, or "
    "start from the end of a long trajectory. If a flow should conserve an energy, its time step "
    "may drain that: halve dt. Only an orbit that switches back and forth needs more steps."
)

_shifts = np.random.default_rng(0).uniform(-JITTER, JITTER, BATCHES - 1)
_EDGES = (np.arange(BATCHES + 1) + np.r_[0, _shifts, 0]) / BATCHES


def batch_edges(steps: int) -> Array:
    """Where a run is cut into batches."""
    return np.unique((_EDGES * steps).round()) if steps > BATCHES else np.arange(steps + 1.0)


class Growth(NamedTuple):
    """Measurements of a run, with an entry for each exponent. All rates are per step."""

    steps: int
    mean: Array
    stderr: Array  # if the run is long and steady
    rounding: Array
    correlated: Flags  # over much of the run
    trend: Array
    sum_less_mean: Array  # the running sum of log stretch less its straight line, after each batch
    power_law: float  # the most that vectors add to the sum if they grow like a power of their age

    @property
    def varies(self) -> Flags:
        """Whether the local rates differ by more than rounding."""
        return self.stderr > ABOVE_ROUNDING * self.rounding + CONSTANT * np.abs(self.mean)

    @property
    def departure(self) -> Array:
        return np.abs(self.sum_less_mean).max(axis=0)

    @property
    def swing(self) -> Array:
        """How far the sum usually ranges within a short piece of the run."""
        pieces = np.array_split(self.sum_less_mean, PIECES)
        return np.median([np.ptp(piece, axis=0) for piece in pieces], axis=0)


class Fault(Enum):
    DRIFT = auto()
    TOO_SHORT = auto()


@lru_cache(maxsize=8)
def _drift_shapes(length: int) -> Array:
    """Sudden changes and slow relaxations, as unit vectors of the slowest cosines' amplitudes."""
    t = (np.arange(length) + 0.5) / length
    sudden = t < MOMENTS[:, None]
    slow = np.exp(-RELAXATIONS[:, None] * t)
    amplitudes = np.vstack([sudden, slow]) @ error_bars.cosines(length)[:WAVES].T
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


def _trend(waves: Array, length: int) -> Array:
    """By how many standard errors the best of those shapes stands out from a series' amplitudes."""
    explained = ((_drift_shapes(length) @ waves[:WAVES]) ** 2).max(axis=0)
    unexplained = (waves[:WAVES] ** 2).sum(axis=0) - explained
    unexplained = np.maximum(unexplained, 1e-9 * explained + error_bars.TINY)  # in a perfect fit
    return np.sqrt(explained / unexplained * (WAVES - 1))


def measure(sums: Array, edges: Array, age: int) -> Growth:
    """From each batch's sums. The vectors had been carried for `age` steps when the run began."""
    lengths = np.diff(edges)
    steps = int(lengths.sum())
    sums = np.where(np.isfinite(sums).all(axis=0), sums, 0.0)  # an exponent of -inf has no error
    mean = sums.sum(axis=0) / steps
    excess = sums - np.outer(lengths, mean)
    series = excess / lengths.mean()

    if len(series) < FEWEST:
        stderr = error_bars.standard_error(series)
        correlated = np.ones(len(mean), dtype=bool)
        trend = np.zeros(len(mean))
    else:
        waves = error_bars.amplitudes(series)
        stderr = error_bars.error_without_telescoping(waves)
        correlated = error_bars.stays_correlated(waves)
        trend = _trend(waves, len(series))

    rounding = ROUNDING * (1 + np.abs(mean))
    power_law = 2 * np.log1p(steps / (age + 1))
    return Growth(
        steps, mean, stderr, rounding, correlated, trend, excess.cumsum(axis=0), power_law
    )


def diagnose(growth: Growth, transient: int) -> tuple[Array, Fault | None]:
    """Each exponent's standard error, and why those cannot be trusted, if they cannot."""
    departure = growth.departure
    long_enough = growth.steps >= transient  # to tell one kind of slow change from another
    trend = np.where(departure > EPISODE, growth.trend, 0.0)
    suspect = growth.varies & (growth.correlated | (trend > POSSIBLE_DRIFT))
    stderr = growth.stderr

    # On a regular orbit the sum swings, or grows like log(t). That is no fault, and the error
    # is simply the most that the sum departs.
    if suspect.any() and long_enough:
        allowance = SLACK + growth.power_law + SWING_FACTOR * growth.swing
        bounded = suspect & (departure < allowance)
        stderr = np.where(bounded, np.maximum(stderr, departure / growth.steps), stderr)
        suspect &= ~bounded

    # An exponent so small that a power law could have made it is all error.
    size = np.abs(growth.mean)
    all_error = growth.varies & (size * growth.steps < growth.power_law + departure)
    stderr = np.where(all_error, np.maximum(stderr, size), stderr) + growth.rounding

    if long_enough and (suspect & (trend > CLEAR_DRIFT)).any():
        return stderr, Fault.DRIFT
    if suspect.any():
        return stderr, Fault.TOO_SHORT
    return stderr, None


def message(fault: Fault | None, steps: int) -> str | None:
    if fault is Fault.DRIFT:
        return (
            "The run drifts: the local growth rates change steadily or at one moment, "
            f"{DRIFT_ADVICE}"
        )
    if fault is Fault.TOO_SHORT:
        return (
            f"A run of {steps:,} steps is too short for stderr to be trusted: the local growth "
            "rates stay correlated over much of it. Take ten times as many steps, or raise spinup "
            "if dc.plot.history(result) shows a drift."
        )
    return None


def drift(log: Log, age: int) -> str | None:
    """For a run that stores its vectors, and so has no error bars: whether it clearly drifts."""
    if log.steps < log.motion.transient:
        return None
    _, fault = diagnose(measure(log.sums, log.edges, age), log.motion.transient)
    return message(fault, log.steps) if fault is Fault.DRIFT else None


def singular_by_accident(sums: Array) -> str | None:
    """Whether an exponent is -inf because of a few points only."""
    share = np.isinf(sums).mean(axis=0)
    rare = (0 < share) & (share < RARE)
    if not rare.any():
        return None
    return (
        f"Exponent {rare.argmax()} is -inf only because the orbit met a point where the "
        "Jacobian is singular, such as a zero of the derivative. Start from another x0."
    )
