"""Whether a run is still on its way to the attractor, or leaves it."""

from functools import lru_cache

import numpy as np

from .._checks import Array
from .._orbits import Orbits
from .error_bars import WAVES, cosines, error_of_mean

CLEAR, POSSIBLE = 10, 7  # in standard errors; chance gives about 3, and a random walk up to 10
DRIFT = (
    "The run drifts: {} change steadily or at one moment, so the result mixes two regimes. A "
    "transient has outlasted the spin-up: raise spinup, or start from the end of a long "
    "trajectory. If a flow should conserve an energy, its time step may drain that: halve dt. "
    "Only an orbit that switches back and forth needs more steps."
)


@lru_cache(maxsize=8)
def _shapes(length: int) -> Array:
    """Sudden changes and slow relaxations, as unit vectors of the slowest cosines' amplitudes."""
    t = (np.arange(length) + 0.5) / length
    sudden = t < np.linspace(1 / 64, 63 / 64, 249)[:, None]
    slow = np.exp(-np.geomspace(0.1, 64, 30)[:, None] * t)
    amplitudes = np.vstack([sudden, slow]) @ cosines(length)[:WAVES].T
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


def drift(waves: Array, length: int) -> Array:
    """From a series' amplitudes, by how many errors the best of those shapes stands out."""
    explained = ((_shapes(length) @ waves[:WAVES]) ** 2).max(axis=0)
    rest = np.maximum((waves[:WAVES] ** 2).sum(axis=0) - explained, 1e-9 * explained + 1e-300)
    return np.sqrt(explained / rest * (WAVES - 1))


def halves_differ(orbits: Orbits) -> str | None:
    """Whether independent orbits agree that an average changes from one half to the other."""
    change = np.diff(orbits.halves, axis=0)[0]
    rounding = 1e-9 * (orbits.scale + abs(orbits.means[0]))
    clear = abs(change.mean()) > 5 * error_of_mean(change) + rounding
    return DRIFT.format("the orbits' averages") if clear else None
