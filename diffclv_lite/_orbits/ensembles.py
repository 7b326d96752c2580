"""Averages over many orbits, which run side by side in the processor's vector lanes."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import LANES, Model, scan, trees
from .._equations.frames import Point
from .._errors import DivergenceError
from .._systems import Budget, Clock, Motion
from .jobs import blocks, run_all
from .start import toward_later_points
from .walker import BLOCK_WORK, Walker, check_bounded

GROUP = 4 * LANES  # orbits in one job
MOST_GROUPS = 64
FEWEST_BLOCK_STEPS = 16  # however slow the system, since each block has its cost
STEPS_PER_GROUP = 2**12  # transients, so that a group's spin-up costs under 1% of its time

# A group starts from points of one parent orbit. The parent first takes a lead, to leave x0 behind,
# and then a span of steps from which the points are picked.
PARENT_SPAN = 175_000  # with the lead, some 2**18 steps: a few milliseconds for a small system
LEAD = 1 / 2  # of the span
LEAST_PARENT_SPAN = 2**11  # however slow the system's step
PARENT_SHARE = 1 / (1 + LEAD)  # of a shorter run's steps, so that a parent takes no more in all
LONG_PARENT = 1 / 16  # of its children's length, if that is more
APART = 1e-6  # of the way to a sibling's start, so that no orbit retraces its parent


class Starts(NamedTuple):
    """Where each orbit of a group begins."""

    points: Array  # (orbits, m)
    elapsed: Array  # (orbits,), steps
    params: Array | None = None  # (orbits, entries of p), if each orbit has its own


class Orbits(NamedTuple):
    """What became of an ensemble. The first axis of each array runs over the orbits."""

    starts: Array
    first_steps: Array
    settled: Array  # the points after the spin-up
    ends: Array
    halves: Array  # (orbits, 2, entries of the observable): the means in each half of the run
    params: Array | None  # as in `Starts`

    @property
    def means(self) -> Array:
        return self.halves.mean(axis=1)


class _Tally(NamedTuple):
    n: Array
    x: Array
    total: Array  # of the observable
    params: Array | None


def _tally_step(given: tuple[Model, Model, Clock], now: _Tally, _: None) -> tuple[_Tally, None]:
    phi, observable, clock = given
    if now.params is not None:
        phi = phi.with_params(now.params)
    t = clock.time(now.n)
    total = now.total + observable.at_time(t)(now.x)
    return _Tally(now.n + 1, phi.at_time(t)(now.x), total, now.params), None


class Group(NamedTuple):
    """One job: GROUP orbits, which are spun up and then averaged over."""

    motion: Motion
    observable: Model
    start: Callable[[], Starts]
    spinup: int
    length: int  # steps of each orbit, an even number

    def run(self) -> Orbits:
        starts = self.start()
        params = None if starts.params is None else starts.params.T
        zeros = np.zeros((self.observable.formula.outputs, GROUP))
        tally = _Tally(starts.elapsed, starts.points.T, zeros, params)

        tally, _ = self._average(tally, self.spinup, done=0)
        settled = tally.x.T
        half = self.length // 2
        tally, first_half = self._average(tally, half, done=self.spinup)
        tally, second_half = self._average(tally, half, done=self.spinup + half)

        halves = np.stack([first_half, second_half], axis=1)
        if not np.isfinite(halves).all():
            raise ValueError("The observable is infinite or undefined at some point of an orbit.")
        return Orbits(starts.points, starts.elapsed, settled, tally.x.T, halves, starts.params)

    def run_unless_it_escapes(self) -> Orbits | None:
        try:
            return self.run()
        except DivergenceError:
            return None

    def _average(self, tally: _Tally, steps: int, done: int) -> tuple[_Tally, Array]:
        given = self.motion.step, self.observable, self.motion.clock
        work = GROUP * (self.motion.step.formula.work + self.observable.formula.work)
        zeros = np.zeros_like(tally.total)
        mean = zeros
        for start, stop in blocks(steps, max(FEWEST_BLOCK_STEPS, BLOCK_WORK // work), None):
            fresh = tally._replace(total=zeros)  # a short sum loses fewer digits
            tally, _ = scan(_tally_step, given, fresh, stop - start, lanes=GROUP, fuse=True)
            mean = mean + tally.total / steps
            check_bounded(tally.x, done + stop, self.motion)
        return tally, mean.T


class _Draws(NamedTuple):
    """The random numbers of one group, between 0 and 1."""

    when: Array  # (GROUP,): how far through the span each orbit starts
    aside: Array  # (GROUP,): how far from the parent, and to which side
    parent: Array  # one number, which sets this group's parent apart from the others


def _children(parent: Walker[Point, None], span: int, draws: _Draws) -> Starts:
    """Starts at random moments of a parent orbit, in order, each a little aside.

    The moments span a long time, so that the orbits of a slow cycle or forcing share no phase.
    """
    x = toward_later_points(parent.motion, parent.state.x, draws.parent)
    walker = Walker.at(parent.motion, x, parent.elapsed)
    walker.skip(max(parent.motion.transient, int(LEAD * span)), None)

    moments = walker.elapsed + np.sort(draws.when * span).astype(int)
    points = np.empty((GROUP, parent.motion.dim))
    for block in walker.walk(span):
        rows = moments - block.first
        here = (0 <= rows) & (rows < len(block.states.x))
        points[here] = block.states.x[rows[here]]

    # Step toward a sibling or away from it, so that conserved quantities change both ways. A
    # population close to dying out must stay positive, so reverse a move that would cross zero.
    moves = APART * (2 * draws.aside[:, None] - 1) * (np.roll(points, 1, axis=0) - points)
    crosses_zero = (np.sign(points + moves) != np.sign(points)).any(axis=1, keepdims=True)
    return Starts(points + np.where(crosses_zero, -moves, moves), moments.astype(float))


class Ensemble(NamedTuple):
    """Orbits that descend from one origin, and the observable to average along them."""

    origin: Walker[Point, None]
    observable: Model
    spinup: int
    rng: np.random.Generator
    executor: Executor | None

    def length(self, steps: int, groups: int) -> int:
        """The even number of steps that each orbit takes."""
        return 2 * max(1, math.ceil(steps / (2 * groups * GROUP)))

    def group_count(self, steps: int, fewest: int) -> int:
        wanted = steps // (STEPS_PER_GROUP * self.origin.motion.transient)
        return max(fewest, min(wanted, MOST_GROUPS))

    def groups_for_each(
        self, motions: list[Motion], steps: int, fewest_groups: int
    ) -> list[list[Group]]:
        """For each motion, groups that take so many steps together, with the same random draws.

        Every parent starts at the origin, under its own motion. A quantity that depends on the
        parameters, and is conserved, then keeps the value that it has at the user's x0.
        """
        count = self.group_count(steps, fewest_groups)
        length = self.length(steps, count)
        span = self._span(steps, length)
        random = self.rng.random
        draws = [_Draws(random(GROUP), random(GROUP), random(())) for _ in range(count)]

        def group(motion: Motion, draw: _Draws) -> Group:
            parent = Walker.at(motion, self.origin.state.x, self.origin.elapsed)
            start = partial(_children, parent, span, draw)
            return Group(motion, self.observable, start, self.spinup, length)

        return [[group(motion, draw) for draw in draws] for motion in motions]

    def _span(self, steps: int, length: int) -> int:
        """Of each parent, in a run of so many steps whose orbits have that length."""
        motion = self.origin.motion
        affordable = motion.affordable(
            Budget.HALF_A_SECOND, fewest=LEAST_PARENT_SPAN, most=PARENT_SPAN
        )
        usual = min(int(PARENT_SHARE * steps), affordable)
        least = int(motion.transient / LEAD)  # the span whose lead is one transient
        return max(least, usual, int(LONG_PARENT * length))

    def size_of_observable(self, orbits: Orbits) -> Array:
        """Of each entry. Its size at the start counts too, since it may have decayed to nothing."""
        at_start = self.observable.along(self.origin.state.x[None]).value()[0]
        return np.abs(np.nan_to_num(at_start)) + np.abs(orbits.means).mean(axis=0)

    def run(self, groups: list[Group]) -> Orbits:
        formula = self.origin.motion.step.formula
        return _joined(run_all([group.run for group in groups], self.executor, formula))

    def try_out(self, group_lists: list[list[Group]]) -> list[Orbits | None]:
        """Run several lists of groups. One in which an orbit escapes gives None."""
        jobs = [group.run_unless_it_escapes for groups in group_lists for group in groups]
        results = iter(run_all(jobs, self.executor, self.origin.motion.step.formula))
        outcomes = [[next(results) for _ in groups] for groups in group_lists]
        return [_joined(parts) if all(parts) else None for parts in outcomes]  # type: ignore[arg-type]


def _joined(parts: list[Orbits]) -> Orbits:
    # The order in memory decides how sums round, and a pickle from another process changes it.
    return trees.each_leaf(np.ascontiguousarray, trees.concatenate(parts))
