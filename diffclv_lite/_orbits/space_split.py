"""The space-split sums along one orbit: the work that `linear_response` hands out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Model
from .._equations import response
from .forward import follow_curve, follow_plane, follow_surface
from .splits import split_curve, split_flow, split_surface
from .walker import Walker

PEAKS = 257  # of g, kept for its tail index


class Plan(NamedTuple):
    """What all the orbits have in common."""

    observable: Model
    offset: float  # taken from the observable, so that its products keep their digits
    s: int  # the parameter's place
    lead: int  # steps in which the recursions forget their start
    flow: bool
    excursion: int = 1  # steps in which only the largest |g| counts, or one would fill its tail
    stride: int = 1  # steps to a lag: those of a flow are averaged in groups
    behind: int = 0  # lags below zero, which only a flow has
    ahead: int = 0

    def peaks(self, g: Array) -> Array:
        size = np.abs(g) if g.ndim == 1 else np.sqrt(np.einsum("nu,nu->n", g, g))
        return np.maximum.reduceat(size, range(0, len(g), self.excursion)) if self.flow else size

    def longer(self) -> "Plan":
        """With a window four times as long."""
        if self.flow:
            return self._replace(stride=4 * self.stride)
        return self._replace(ahead=4 * self.ahead)


class Averages(NamedTuple):
    """Averages along an orbit of the series in `Steps`, and of the weight w = a g + b."""

    f: Array
    stable: Array
    per_mean: Array
    weight: Array
    size: Array  # of |a g| + |b|, which sets the rounding error of the weight
    cross: Array  # of f[n + k] w[n], for each lag k
    auto: Array  # of f[n + k] f[n]
    peaks: Array  # the largest values of |g|, or of its maxima in each excursion
    tally: Array  # of the values that they were chosen from


def _series(walker: Walker, plan: Plan, lags: int) -> Iterator[list[Array]]:
    """In pieces: the series to be averaged, with a value for each lag, and then the peaks of g."""
    split = split_flow if plan.flow else split_curve if len(walker.frame) == 1 else split_surface
    skip, rest = plan.lead, np.empty((5, 0))
    for steps in split(walker, plan.observable, plan.s, plan.lead + lags * plan.stride):
        f, stable, per_mean, ag, b, g = (series[skip:] for series in steps)
        skip = max(0, skip - len(steps.f))
        rows = [f - plan.offset, stable, per_mean, ag + b, np.abs(ag) + np.abs(b)]
        if plan.flow:
            joined = np.hstack([rest, rows])
            whole, rest = np.hsplit(joined, [joined.shape[1] // plan.stride * plan.stride])
            f, stable, per_mean, weight, size = whole.reshape(5, -1, plan.stride).mean(axis=2)
            rows = [f, stable + plan.offset * per_mean, per_mean, plan.stride * weight, size]
        yield [*rows, plan.peaks(g)]


def orbit_sums(walker: Walker, plan: Plan, length: int) -> Averages:
    """Average over `length` lags."""
    window = plan.behind + plan.ahead
    totals, cross, auto = np.zeros(5), np.zeros(window), np.zeros(1 if plan.flow else window)
    peaks, count = np.zeros(PEAKS), 0
    waiting = [np.empty(0)] * 5  # the latest steps, whose future has not been computed yet
    for *fresh, g in _series(walker.keep(len(walker.frame)), plan, length + window):
        series = [np.concatenate(pair) for pair in zip(waiting, fresh)]
        ready = max(len(series[0]) - window, 0)
        now = [row[plan.behind : plan.behind + ready] for row in series]
        totals += [row.sum() for row in now]
        response.lagged_sums(now[3], series[0], cross)
        response.lagged_sums(now[0], series[0][plan.behind :], auto)
        peaks = np.partition(np.r_[peaks, g[g > peaks[0]]], -PEAKS)[-PEAKS:]
        waiting, count = [row[ready:] for row in series], count + len(g)
    return Averages._make([*totals / length, cross / length, auto / length, peaks, count])


def more_peaks(walker: Walker, plan: Plan, wanted: int, lags: int) -> Array:
    """Follow g alone, to find the peaks that other orbits of so many lags leave wanting."""
    u, steps = len(walker.frame), max(1, wanted * plan.excursion - lags * plan.stride)
    follow: Any = follow_plane if plan.flow else follow_curve if u == 1 else follow_surface
    skip, peaks = plan.lead, []
    for *_, g in follow(walker.keep(u), plan.lead + steps):
        peaks.append(plan.peaks(g[1 + skip :]))
        skip = max(0, skip - len(g[1:]))
    return np.concatenate(peaks)


def spread(pilot: Walker, nudges: Array, gap: int) -> list[Walker]:
    """Starts `gap` steps apart, each nudged along the unstable direction to go its own way."""
    starts = []
    for shift in nudges:
        pilot.skip(gap, None)
        starts.append(replace(pilot, x=pilot.x + shift * pilot.frame[0]))
    return starts
