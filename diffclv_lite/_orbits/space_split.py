"""The space-split sums along a few orbits at once: the work that `linear_response` hands out."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from .._checks import Array, all_finite
from .._compiler import LANES, scan, trees
from .._equations.frames import Frame
from .._systems import Motion
from . import terms
from .jobs import blocks
from .lags import WINDOWS_PER_TRANSFORM, lagged_sums
from .terms import Carried, Question
from .walker import BLOCK_WORK, Walker, check_bounded

Output = TypeVar("Output")

BLOCK_OUTPUTS = 2**16
PEAKS = 257  # the largest values of |g|, which are kept for its tail index
SHIFT = 1e-8  # of the attractor's size: the shift that sends each orbit its own way


class Window(NamedTuple):
    """The lags that are measured."""

    behind: int  # lags below zero, which only a flow has
    ahead: int
    stride: int = 1  # steps to a lag: those of a flow are taken in groups

    @property
    def size(self) -> int:
        return self.behind + self.ahead

    @property
    def for_a_flow(self) -> bool:
        return self.behind > 0


class Plan(NamedTuple):
    """What all the orbits have in common."""

    motion: Motion
    question: Question
    offset: Array  # taken from the observables, so that their products keep their digits
    lead: int  # steps in which the recursions forget their start
    window: Window
    excursion: int  # steps in which only the largest |g| counts, or one fold would fill its tail


class Averages(NamedTuple):
    """Along each orbit, which is the first axis. F counts the observables, and P the parameters."""

    f: Array  # (F,), less the offset
    stable: Array  # (F, P); for a flow, as if the mean of that f were zero
    per_mean: Array  # (P,): what each unit of that mean adds to `stable`
    weight: Array  # (P,)
    size: Array  # (P,): of the two terms of the weight
    cross: Array  # (F, P, lags): of f[n + k] weight[n]
    auto: Array  # (F, lags): of f[n + k] f[n]


class Peaks(NamedTuple):
    """The largest values of |g|, or for a flow, of its maxima in each excursion."""

    largest: Array = np.zeros(PEAKS)  # the least of them first
    seen: int = 0

    def joined(self, other: "Peaks") -> "Peaks":
        contenders = other.largest[other.largest > self.largest[0]]
        largest = np.partition(np.append(self.largest, contenders), -PEAKS)[-PEAKS:]
        return Peaks(largest, self.seen + other.seen)

    def with_steps(self, g: Array, excursion: int) -> "Peaks":
        if excursion > 1:
            g = np.maximum.reduceat(g, np.arange(0, len(g), excursion))
        return self.joined(Peaks(g.ravel(), g.size))


def starts_along(
    walker: Walker[Frame, Array], question: Question, gap: int, shifts: Array
) -> list[Carried]:
    """Groups of LANES starts, `gap` steps apart, each shifted along the most unstable direction."""
    first = walker.elapsed
    pieces = []
    for block in walker.walk(gap * len(shifts)):
        rows = np.arange((first - block.first) % gap, len(block.facts), gap)
        pieces.append(trees.index(block.states, rows))
    x, Q = trees.concatenate(pieces)
    frames = Frame(x + shifts[:, None] * Q[:, :, 0], Q)
    elapsed = first + gap * np.arange(len(shifts), dtype=float)

    groups = [slice(i, i + LANES) for i in range(0, len(shifts), LANES)]
    return [
        terms.first_guess(question, trees.index(frames, rows), elapsed[rows]) for rows in groups
    ]


def _walk(
    step: Callable[[Question, Carried, None], tuple[Carried, Output]],
    plan: Plan,
    state: Carried,
    steps: int,
) -> Iterator[tuple[Carried, Output]]:
    """Yield the state after each block, and its outputs. A block has a whole number of lags."""
    question = plan.question
    outputs = LANES * (question.f.formula.outputs + len(question.places) + 1)
    vectors = trees.size(state) // plan.motion.dim  # in all the lanes
    length = min(BLOCK_OUTPUTS // outputs, BLOCK_WORK // (vectors * question.phi.formula.work))
    stride = plan.window.stride
    length = stride * math.ceil(max(length, plan.excursion) / stride)

    for start, stop in blocks(steps, length, None):
        state, output = scan(step, question, state, stop - start, lanes=LANES, fuse=True)
        check_bounded(state.manifold.x, int(state.n.max()), plan.motion)
        if not all(map(all_finite, trees.leaves((state, output)))):
            raise ValueError(
                "The observable, or a derivative of it or of the system, is infinite or undefined "
                "at some point of an orbit, or the Jacobian is singular there. Smooth the "
                'function, or use method="differences".'
            )
        yield state, output


def _spun_up(step: Callable, plan: Plan, state: Carried) -> Carried:
    for state, _ in _walk(step, plan, state, plan.lead):  # noqa: B007, B020
        pass
    return state._replace(sums=trees.each_leaf(np.zeros_like, state.sums))


class _LagSums:
    """Takes the series of f and of the weight in pieces, and sums their products over lags."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.waiting: list[tuple[Array, Array]] = []  # the latest rows, whose future is not known
        self.totals: list[Array] = []  # of f, the weight, and the two kinds of product

    def add(self, f: Array, weight: Array) -> None:
        self.waiting.append((f, weight))
        if sum(len(f) for f, _ in self.waiting) >= WINDOWS_PER_TRANSFORM * self.window.size:
            self.flush()

    def flush(self) -> None:
        f, weight = trees.concatenate(self.waiting)
        behind, ahead, _ = self.window
        ready = len(f) - self.window.size
        if ready > 0:
            now = slice(behind, behind + ready)
            products = lagged_sums(weight[now], f, behind, ahead)
            sums = [f[now].sum(axis=0).T, weight[now].sum(axis=0).T, *products]
            self.totals = [a + b for a, b in zip(sums, self.totals)] if self.totals else sums
            self.waiting = [(f[ready:], weight[ready:])]


def _sums_of_rows(series: Array, stride: int) -> Array:
    """The sum of the first `stride` rows, then that of the next, and so on."""
    groups = series.reshape(-1, stride, *series.shape[1:])
    return np.einsum("gr...->g...", groups)  # three times as fast as sum(axis=1)


def orbit_averages(plan: Plan, start: Carried, length: int) -> tuple[Averages, Peaks]:
    """Average over `length` lags of each orbit."""
    step = terms.next_flow_terms if plan.question.field else terms.next_map_terms
    stride = plan.window.stride
    steps = (length + plan.window.size) * stride

    lag_sums = _LagSums(plan.window)
    peaks = Peaks()
    state = _spun_up(step, plan, start)
    for state, series in _walk(step, plan, state, steps):  # noqa: B007, B020
        f = series.f - plan.offset[:, None]
        weight = series.weight
        if stride > 1:
            f = _sums_of_rows(f, stride) / stride
            weight = _sums_of_rows(weight, stride)
        lag_sums.add(f, weight)
        peaks = peaks.with_steps(series.g, plan.excursion)
    lag_sums.flush()

    f, weight, cross, auto = (total / length for total in lag_sums.totals)
    stable, per_mean, size = (np.moveaxis(total, -1, 0) / steps for total in state.sums)
    stable = stable + plan.offset[:, None] * per_mean[:, None, :]
    return Averages(f, stable, per_mean, weight, size, cross, auto), peaks


def more_peaks(plan: Plan, start: Carried, wanted: int) -> Peaks:
    """Follow g alone, for as many more values as the test of its tail wants."""
    peaks = Peaks()
    if wanted > 0:
        step = terms.next_gradient_alone
        steps = math.ceil(wanted / LANES) * plan.excursion
        for _, g in _walk(step, plan, _spun_up(step, plan, start), steps):
            peaks = peaks.with_steps(g, plan.excursion)
    return peaks
