"""A search for jumps in a function, near the points of an orbit.

On a short segment, the trapezoid rule predicts the change in a smooth function from its slopes at
the two ends. Halve the segments where it does worst: only at a jump does its error remain.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along
from .._systems import Budget
from .._systems.definition import Periods
from .course import Course

SEARCHED_SHARE = 1 / 64  # of a flow's run, along which jumps are looked for
MOST_SEARCHED = 2**16  # steps
FEWEST_SEGMENTS = 512  # into which those steps are cut, however large the system
MOST_SEGMENTS = 4096
HALVINGS = 30  # after which a segment is a billionth as long
HALVED_SHARE = 1 / 4  # of the segments: those on which the rule does worst
FEWEST_HALVED = 8
MOST_HALVED = 128
NOISE_SAMPLES = 32  # segments on which the rounding noise is measured
NOTICEABLE = 1e-4  # of the usual change over a whole segment
ROUNDING = 1e-12  # of the function's size
ABOVE_NOISE = 1000  # times the rounding noise that is measured, where large terms cancel
DECAYED = 1e-150  # a state that has decayed further moves in steps of rounding


class _End(NamedTuple):
    """The function and its slope at one end of each segment, both (segments, outputs)."""

    value: Array
    slope: Array

    def where(self, chosen: np.ndarray, other: "_End") -> "_End":
        return _End(*(np.where(chosen[:, None], a, b) for a, b in zip(self, other)))

    def subset(self, rows: np.ndarray) -> "_End":
        return _End(self.value[rows], self.slope[rows])


def shortest(differences: Array, periods: Periods) -> Array:
    """The differences, taken the short way round in each coordinate that has a period."""
    differences = differences.copy()
    for i, period in enumerate(periods):
        if period:
            differences[:, i] -= period * np.round(differences[:, i] / period)
    return differences


class Segments(NamedTuple):
    """A function on the segments from `along.points` to `along.points + vectors`."""

    along: Along
    vectors: Array
    periods: Periods  # of the points
    value_periods: Periods = ()  # if the function's values wrap around too
    differentiate: bool = False  # whether to search its slope instead, and so find corners

    def at(self, share: Array) -> _End:
        points = self.along.points + share[:, None] * self.vectors
        for i, period in enumerate(self.periods):
            if period:
                points[:, i] %= period
        along = self.along._replace(points=points)
        slope = along.first(self.vectors)
        if self.differentiate:
            return _End(slope, along.second(self.vectors, self.vectors))
        return _End(along.value(), slope)

    def subset(self, rows: np.ndarray | slice) -> "Segments":
        return self._replace(along=self.along.subset(rows), vectors=self.vectors[rows])

    def errors(self, start: _End, end: _End, length: float) -> Array:
        """Of the trapezoid rule, between two points that are a share `length` of the way apart."""
        errors = end.value - start.value - length * (start.slope + end.slope) / 2
        return np.nan_to_num(np.abs(shortest(errors, self.value_periods)), nan=0.0)

    def misfit(self, start: _End, end: _End, length: float, noticeable: Array) -> Array:
        """The worst error on each segment, in units of what would be noticeable."""
        return (self.errors(start, end, length) / noticeable).max(axis=1)

    def noise(self) -> Array:
        """For each result, the errors that rounding leaves on pieces too short to hold a jump."""
        somewhere = np.full(len(self.vectors), 1 / np.e)  # no round share of the way
        length = 0.5**HALVINGS
        return self.errors(self.at(somewhere), self.at(somewhere + length), length).max(axis=0)


def _noticeable(segments: Segments, start: _End, end: _End) -> Array:
    """For each result, the least jump that matters and that rounding could not have made."""
    usual_change = np.nanmean(np.abs(start.slope), axis=0)
    size = np.nanmax(np.abs([start.value, end.value]), axis=(0, 1))
    some = slice(None, None, 1 + len(segments.vectors) // NOISE_SAMPLES)
    rounding = ROUNDING * size + ABOVE_NOISE * segments.subset(some).noise() + DECAYED
    return NOTICEABLE * usual_change + rounding


@np.errstate(all="ignore")
def result_that_jumps(segments: Segments) -> int | None:
    """The index of a result of the function that jumps on some segment; None if all are smooth."""
    count = len(segments.vectors)
    start = segments.at(np.zeros(count))
    end = segments.at(np.ones(count))
    noticeable = _noticeable(segments, start, end)

    # Keep only the segments on which the trapezoid rule does worst.
    kept = min(max(int(HALVED_SHARE * count), FEWEST_HALVED), MOST_HALVED)
    worst = np.argsort(segments.misfit(start, end, 1.0, noticeable))[-kept:]
    segments = segments.subset(worst)
    start = start.subset(worst)
    end = end.subset(worst)

    # Halve each again and again, always going on with its worse half.
    share = np.zeros(len(worst))  # of the way along each segment, at which `start` is
    for length in 0.5 ** np.arange(1, HALVINGS + 1):
        middle = segments.at(share + length)
        first_half = segments.misfit(start, middle, length, noticeable)
        second_half = segments.misfit(middle, end, length, noticeable)
        if max(first_half.max(), second_half.max()) <= 1:
            return None
        go_on = second_half > first_half
        start = middle.where(go_on, start)
        end = end.where(go_on, middle)
        share = np.where(go_on, share + length, share)
    return int((segments.errors(start, end, length) / noticeable).max(axis=0).argmax())


def crossing(course: Course) -> str | None:
    """Whether a flow, or a map that stands for one, has a jump between one point and the next."""
    motion = course.motion
    is_continuous_in_time = motion.field or motion.integrator
    if motion.step.formula.smooth or not course.has_vectors or not is_continuous_in_time:
        return None

    share = min(int(SEARCHED_SHARE * course.steps), MOST_SEARCHED)
    length = min(course.steps, max(motion.transient, share))
    count = motion.affordable(Budget.A_MILLISECOND, fewest=FEWEST_SEGMENTS, most=MOST_SEGMENTS)
    along = course.start.look_ahead(length, min(length + 1, count))
    vectors = shortest(np.diff(along.points, axis=0, append=along.points[-1:]), motion.periods)
    if motion.field:  # an orbit that sticks on a jump does not move, but its stages cross it
        along = along.of(motion.field)
        vectors += motion.dt * along.value()

    if result_that_jumps(Segments(along, vectors, motion.periods, motion.periods)) is None:
        return None
    return (
        "The orbit crosses a jump in the function. Neighbouring orbits cross it at different "
        "times, which no derivative shows, so the results are not the flow's. Smooth the jump, as "
        "with tanh(x / 0.01) for sign(x), and take a dt that resolves it. If a coordinate of a map "
        "only wraps around, give Map its period."
    )
