"""Products of Jacobians from many points at once, side by side in vector lanes."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import LANES, Model, scan, trees
from .._compiler.arrays import namespace
from .._equations.finite_time import Product, next_product
from .._systems import Clock, Motion
from .jobs import blocks, run_all
from .singular_values import log_singular_values
from .walker import BLOCK_WORK, ESCAPED

JOB_NUMBERS = 2**14  # entries of all the Jacobians in one job


class Stretching(NamedTuple):
    """What became of a ball around each of n points."""

    logs: Array  # (n, m): of its axes, largest first; NaN if the orbit escaped
    fastest: Array  # (n,): the most that one step moved the frame, squared


class _Progress(NamedTuple):
    n: Array
    product: Product
    fastest: Array


def _step(given: tuple[Model, Clock], now: _Progress, _: None) -> tuple[_Progress, None]:
    phi, clock = given
    product, R = next_product(phi.at_time(clock.time(now.n)), now.product)
    moved = ((product.Q - now.product.Q) ** 2).sum() + ((R.diagonal() - 1) ** 2).sum()
    fastest = namespace(R).where(moved > now.fastest, moved, now.fastest)
    return _Progress(now.n + 1, product, fastest), None


def general_frame(m: int) -> Array:
    """A frame with no vector along an axis. Any would give the same singular values."""
    return np.linalg.qr(np.random.default_rng(0).standard_normal((m, m)))[0]


def _job(motion: Motion, points: Array, steps: int) -> Stretching:
    count, m = points.shape
    one = _Progress(
        np.zeros(()), Product(points[0], general_frame(m), np.eye(m), np.zeros(m)), np.zeros(())
    )
    lanes = None
    state = one
    if count > 1:
        # A power of two, so that there are few sizes: JAX compiles for each.
        lanes = max(LANES, 2 ** math.ceil(math.log2(count)))
        state = trees.each_leaf(lambda leaf: np.repeat(leaf[..., None], lanes, axis=-1), one)
        state.product.x[:, :count] = points.T

    work = (lanes or 1) * (m * motion.step.formula.work + m**3)
    for start, stop in blocks(steps, max(1, BLOCK_WORK // work), None):
        state, _ = scan(_step, (motion.step, motion.clock), state, stop - start, lanes=lanes)

    ends = trees.index(state, (..., slice(count) if lanes else None))
    x, _, T, logs = ends.product
    escaped = ~((np.abs(x) < ESCAPED) & (logs < np.inf)).all(axis=0)
    values = np.where(escaped, np.nan, log_singular_values(T, logs))
    return Stretching(values.T, ends.fastest)


def stretching(motion: Motion, points: Array, steps: int) -> Stretching:
    most_points = max(LANES, JOB_NUMBERS // motion.dim**2)
    size = 2 ** math.floor(math.log2(most_points))
    if len(points) < LANES // 2:
        size = 1  # most lanes would be empty
    jobs = [partial(_job, motion, points[i : i + size], steps) for i in range(0, len(points), size)]
    results = run_all(jobs, None, motion.step.formula)
    return trees.concatenate(results)
