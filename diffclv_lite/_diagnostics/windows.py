"""How many lags of the response's series to sum, and whether they were enough.

This is decided for one observable and one parameter at a time. Arrays have a row for each orbit.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._orbits.space_split import Averages, Window
from .error_bars import Estimate, error_of_mean
from .hyperbolicity import WAY_OUT

SIGNAL = 4.0  # standard errors by which a term, or a sum of terms, stands out from the noise
ROUNDING = 1e-12  # of the size of a product of f and the weight

# For a map.
FIRST_LAGS = 32
SAFETY = 1.5  # times as many lags are summed as stand out
SPARE_LAGS = 2
LONGEST_GAP = 4  # lags without a signal, beyond as many again as have had one
DECORRELATED = 1e-3  # of the observable's variance
ROOMY = 2 / 3  # of the window; if more is needed, its end is too near to be sure of

# For a flow, whose lags are eighths of a Lyapunov time.
LAGS_PER_LYAPUNOV_TIME = 8
FLOW_WINDOWS = 192, 256, 360, 512  # the last checks the others, and is used if none holds
LONGER = 1.3  # the least ratio at which one window can check another
FLAT_PART = 1 / 3  # of a window, before it fades
UNNOTICED = 1 / 4  # of a standard error: too little to widen the error bar

GROWTH = 4  # from one window that is measured to the next
MOST_LAGS = 2048


class Decay(Enum):
    COMPLETE = auto()
    BARELY = auto()  # a longer window should be measured, if the run allows it
    NOT_SEEN = auto()


class Series(NamedTuple):
    terms: Array  # each orbit's estimate of each term that is to be summed
    decay: Decay


def first_window(is_flow: bool, exponent: float, lags: int | None) -> Window:
    """The lags to measure first. `exponent` is the largest, per step."""
    if not is_flow:
        return Window(behind=0, ahead=max(FIRST_LAGS, 2 * (lags or 0)))
    if lags:
        stride = max(1, lags // FLOW_WINDOWS[0])
    else:
        stride = max(1, round(1 / (LAGS_PER_LYAPUNOV_TIME * exponent)))
    return Window(behind=FLOW_WINDOWS[-1], ahead=FLOW_WINDOWS[-1] + 1, stride=stride)


def longer_window(window: Window, length: int) -> Window | None:
    """The next to try, unless orbits of `length` lags are too short for it."""
    if window.ahead >= min(MOST_LAGS, length / (2 * GROWTH)):
        return None
    if window.for_a_flow:
        return window._replace(stride=GROWTH * window.stride)
    return window._replace(ahead=GROWTH * window.ahead)


def choose_terms(found: Averages, i: int, j: int, window: Window, lags: int | None) -> Series:
    """The series for observable i and parameter j. `lags` is the user's choice, in steps."""
    f = found.f[:, i]
    auto = found.auto[:, i]
    terms = f.mean() * found.weight[:, j, None] - found.cross[:, i, j]  # -⟨(f - ⟨f⟩) w⟩
    size_of_f = math.sqrt(auto[:, window.behind].mean().clip(min=0))  # from lag 0
    rounding = ROUNDING * size_of_f * found.size[:, j].mean()

    if window.for_a_flow:
        shadowing = found.stable[:, i, j] + f.mean() * found.per_mean[:, j]
        slight = rounding + UNNOTICED * error_of_mean(shadowing)
        chosen = None if lags is None else lags // window.stride
        return _faded(terms, window, chosen, slight)

    standing_out = _last_signal(terms, rounding)
    if lags:
        return Series(terms[:, :lags], Decay.COMPLETE if standing_out <= lags else Decay.NOT_SEEN)

    # Terms can sink into the noise long before they stop mattering. The observable's own
    # correlation decays on the same time scale and is measured far better, so it sets a floor.
    correlation = auto - 2 * f.mean() * f[:, None] + f.mean() ** 2
    memory = _last_signal(correlation, DECORRELATED * correlation[:, 0].mean())
    needed = max(math.ceil(SAFETY * standing_out), memory) + SPARE_LAGS
    if needed <= ROOMY * window.ahead:
        return Series(terms[:, :needed], Decay.COMPLETE)
    return Series(terms[:, :needed], Decay.BARELY if needed <= window.ahead else Decay.NOT_SEEN)


def _last_signal(series: Array, rounding: float) -> int:
    """The lag beyond which neither single terms nor sums of 2, 4, 8, ... stand out from noise."""
    orbits, lags = series.shape
    partial_sums = np.hstack([np.zeros((orbits, 1)), series.cumsum(axis=1)])
    end = 0
    for width in 2 ** np.arange(int(math.log2(lags))):
        sums = Estimate.of(partial_sums[:, width:] - partial_sums[:, :-width])
        for lag in np.flatnonzero(sums.exceeds(SIGNAL, rounding)):
            # A signal must join on to the one found so far: far out, noise has too many chances.
            if end <= lag <= 2 * end + LONGEST_GAP:
                end = int(lag) + 1
    return end


def _fade(length: int, lags: int) -> Array:
    """The factor on each term: 1 at first, and falling as cos² to 0 at the lag `length`."""
    beyond_flat = (np.arange(lags) / length - FLAT_PART) / (1 - FLAT_PART)
    return np.cos(np.pi / 2 * np.clip(beyond_flat, 0, 1)) ** 2


def _faded(both_signs: Array, window: Window, chosen: int | None, slight: float) -> Series:
    """A flow's terms, in the shortest window that no longer one contradicts by enough to matter."""
    terms = both_signs[:, window.behind :].copy()
    terms[:, 1:] += both_signs[:, window.behind - 1 :: -1]  # add lag -k to lag k

    def within(length: int) -> Array:
        return (terms * _fade(length, window.ahead))[:, :length]

    def contradicted(length: int) -> bool:
        own_sum = within(length).sum(axis=1)
        longer_sums = [within(K).sum(axis=1) for K in FLOW_WINDOWS if K > LONGER * length]
        return any(Estimate.of(other - own_sum).exceeds(SIGNAL, slight) for other in longer_sums)

    for length in [chosen] if chosen else FLOW_WINDOWS[:-1]:
        if not contradicted(length):
            return Series(within(length), Decay.COMPLETE)
    return Series(within(chosen or FLOW_WINDOWS[-1]), Decay.NOT_SEEN)


def undecayed(lags: int, name: str, chosen: bool) -> str:
    remedy = "Raise lags or leave it as None, and take more steps" if chosen else "Take more steps"
    return (
        f"The terms{name} have not decayed within {lags} lags, so the sum is biased by more than "
        f"stderr admits. {remedy}; {WAY_OUT}"
    )
