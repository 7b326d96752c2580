"""How many lags of the response's series to sum, and whether they were enough."""

import math

import numpy as np

from .._checks import Array
from .._orbits import Averages, Plan
from .error_bars import error_of_mean, is_zero
from .hyperbolicity import WAY_OUT

FLOW_LAGS = 192, 256, 360, 512  # the windows tried for a flow, in eighths of a Lyapunov time


def _terms(found: Averages) -> tuple[Array, float]:
    """Each orbit's estimate of each term of the series, and their rounding error."""
    terms = found.f.mean() * found.weight[:, None] - found.cross
    return terms, 1e-12 * float(np.sqrt(found.auto[:, 0].mean()) * found.size.mean())


def _decay(series: Array, rounding: float) -> int:
    """The lag beyond which neither single terms nor sums of 2, 4, 8, ... stand out from noise."""
    window = series.shape[1]
    partial = np.cumsum(np.pad(series, ((0, 0), (1, 0))), axis=1)
    decay = 0
    for width in 2 ** np.arange(int(math.log2(window))):
        # A signal must join on to the one found so far: far out, noise has too many chances.
        sums = partial[:, width:] - partial[:, :-width]
        for lag in np.flatnonzero(~is_zero(sums, 4.0, rounding)):
            if decay <= lag <= 2 * decay + 4:
                decay = int(lag) + 1
    return decay


def _map_terms(found: Averages, lags: int | None) -> tuple[Array, float]:
    """Each orbit's terms, and the lags that are needed as a share of those that could be used.

    Terms can sink into the noise long before they stop mattering. The observable's own
    correlation decays on the same time scale and is measured far better, so it sets a floor.
    """
    (terms, rounding), mean = _terms(found), found.f.mean()
    if lags:
        return terms[:, :lags], _decay(terms, rounding) / lags
    correlation = found.auto - 2 * mean * found.f[:, None] + mean**2
    memory = _decay(correlation, 1e-3 * correlation[:, 0].mean())
    needed = max(math.ceil(1.5 * _decay(terms, rounding)), memory) + 2
    return terms[:, :needed], needed / terms.shape[1]


def _flow_terms(found: Averages, lags: int | None) -> tuple[Array, float]:
    """Likewise for a flow, whose terms of either sign are added and fade out smoothly.

    The window is the shortest that no longer one contradicts, by enough to matter.
    """
    both, rounding = _terms(found)
    middle = both.shape[1] // 2
    slight = rounding + error_of_mean(found.stable + found.f.mean() * found.per_mean) / 4
    terms = both[:, middle:] + both[:, middle::-1] * (np.arange(middle + 1) > 0)
    windows = [lags, *(K for K in FLOW_LAGS if K > 1.3 * lags)] if lags else FLOW_LAGS
    share = np.arange(middle + 1) / np.array(windows)[:, None]
    fades = np.cos(np.pi / 2 * np.clip(1.5 * share - 0.5, 0, 1)) ** 2
    sums = terms @ fades.T
    agreed = [is_zero(sums[:, i:] - sums[:, [i]], 4.0, slight).all() for i in range(len(windows))]
    i = 0 if lags else int(np.argmax(agreed))
    return (terms * fades[i])[:, : windows[i]], 0.0 if agreed[i] and i < 3 else 2.0


def first_plan(plan: Plan, exponent: float, lags: int | None) -> Plan:
    """The plan with the window to try first. `exponent` is the largest, per step."""
    if not plan.flow:
        return plan._replace(ahead=max(32, 2 * (lags or 0)))
    eighth = max(1, round(1 / (8 * exponent)))  # of a Lyapunov time, in steps
    stride, reach = max(1, lags // FLOW_LAGS[0]) if lags else eighth, FLOW_LAGS[-1]
    return plan._replace(excursion=16 * eighth, stride=stride, behind=reach, ahead=reach + 1)


def choose_terms(found: Averages, plan: Plan, lags: int | None) -> tuple[Array, float]:
    return (_flow_terms if plan.flow else _map_terms)(found, lags and lags // plan.stride)


def undecayed(shortfall: float, lags: int) -> str | None:
    if shortfall <= 1:
        return None
    return (
        f"The terms have not decayed within {lags} lags, so the sum is biased by more than stderr "
        f"admits. Raise lags or leave it as None, and take more steps; {WAY_OUT}"
    )
