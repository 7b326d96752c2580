"""A few points from all over a run, for the tests that would cost too much at every step.

The error of a time step gathers where the motion is fastest, perhaps in a few steps of ten
thousand. So half of the points are spread evenly in time, and half in proportion to the square of
the speed. Each has a weight, the number of steps that it stands for, so that a weighted sum over
the sample estimates the sum over the whole run.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along, trees
from .._compiler.arrays import TINY
from .._systems import Budget, Motion

STEPS_PER_POINT = 256  # testing a point costs some five steps, so this adds 2% to a long run
FEWEST_POINTS = 16
MOST_FREE_POINTS = 512  # that even a short run takes, if its step is cheap
MOST_POINTS = 4096
CANDIDATES = 4  # at least so many are considered for each point of a flow that is taken
LONGEST_SPAN = 32  # steps between a flow's candidates; the speed is measured over one span
MOST_WAITING = 2**16  # numbers in the candidates, before some are chosen and the rest dropped
MOST_PIECES = 32  # in a very long run, thousands of blocks each give a single candidate
GOLDEN = 0.6180339887  # its multiples, less their whole parts, are spread evenly and never repeat


class Sample(NamedTuple):
    along: Along  # the step, at the points
    vectors: Array  # (n, m, k): those that the run followed; k may be 0
    weights: Array


class _Points(NamedTuple):
    steps: Array
    points: Array
    vectors: Array


class Sampler:
    """Takes points from the blocks of a run of so many steps."""

    def __init__(self, motion: Motion, steps: int) -> None:
        at_no_cost = motion.affordable(
            Budget.MICROSECONDS, fewest=FEWEST_POINTS, most=MOST_FREE_POINTS
        )
        count = min(max(steps // STEPS_PER_POINT, at_no_cost), MOST_POINTS)
        self.motion = motion
        if motion.field:
            self.span = min(max(1, steps // (CANDIDATES * count)), LONGEST_SPAN)
        else:  # a map has no time step to judge, and its speed does not matter
            self.span = math.ceil(steps / count)
        self.share = min(1.0, self.span * count / steps)  # of the candidates, that are taken
        self.due = 1.0  # points not yet taken
        self.waiting: list[_Points] = []
        self.taken: list[_Points] = []
        self.weights: list[Array] = []

    def add(self, first: int, points: Array, vectors: Array | None = None) -> None:
        """Offer a block: its first step, its points (n, m) and their vectors (n, m, k)."""
        if vectors is None:
            vectors = np.empty((*points.shape, 0))
        if self.waiting or self.taken:
            start = -first % self.span  # the first row whose step is a multiple of the span
        else:
            start = 0  # so that the sample is never empty
        rows = np.arange(start, len(points), self.span)
        if len(rows):
            self.waiting.append(_Points(first + rows, points[rows], vectors[rows]))
        if len(self.waiting) > MOST_PIECES:
            self.waiting = [trees.concatenate(self.waiting)]
        if sum(piece.points.size + piece.vectors.size for piece in self.waiting) > MOST_WAITING:
            self._choose()

    def _choose(self) -> None:
        candidates = trees.concatenate(self.waiting)
        self.waiting = []
        available = len(candidates.steps)
        self.due += self.share * available
        count = int(self.due)
        self.due -= count
        if count >= available:
            self.taken.append(candidates)
            self.weights.append(np.full(available, float(self.span)))
        elif count > 0:
            # Lay the chances end to end, and take the candidates under evenly spaced marks.
            chances = count * _by_time_and_speed(candidates.points)
            shift = ((len(self.taken) + 1) * GOLDEN) % 1
            marks = shift + np.arange(count)
            rows = np.searchsorted(chances.cumsum(), marks).clip(max=available - 1)
            self.taken.append(trees.index(candidates, rows))
            self.weights.append(self.span / chances[rows])

    def sample(self) -> Sample:
        if self.waiting:
            self._choose()
        steps, points, vectors = trees.concatenate(self.taken)
        return Sample(self.motion.along(points, steps), vectors, np.concatenate(self.weights))


def _by_time_and_speed(points: Array) -> Array:
    """Chances that sum to 1. Half of that is shared evenly, and half by the square of the speed."""
    coordinates = np.ascontiguousarray(points.T)
    moves = np.diff(coordinates, append=coordinates[:, -1:]) ** 2
    speed = (1 / np.maximum(moves.sum(axis=1), TINY)) @ moves  # each coordinate in its own units
    chances = speed + (speed.mean() or 1.0)
    return chances / chances.sum()
