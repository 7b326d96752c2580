"""Products of Jacobians from many points at once, a few hundred to a job."""

from functools import partial

import numpy as np

from .._checks import Array
from .._compiler import size
from .._equations import finite_time, frames
from ..dynamics import Motion
from .jobs import blocks, run_all


def _job(motion: Motion, points: Array, t: float, steps: int) -> Array:
    (count, m), model = points.shape, motion.model
    path, logs = model.at(points.copy(), np.empty((count, 1))), np.zeros((count, m))
    operators = path.operator("step"), path.operator("first")
    A = np.tile(np.eye(m), (count, 1, 1))
    for start, stop in blocks(steps, max(1, 2**27 // (count * m * model.work)), None):
        path.times[:] = t + start * motion.dt
        model.run(finite_time.finite_time, *operators, A, logs, motion.dt, size(m), stop - start)
    logs[~((np.abs(path.points) < frames.ESCAPED) & (logs < np.inf)).all(axis=1)] = np.nan
    return -np.sort(-logs)


def singular_values(motion: Motion, points: Array, t: float, steps: int) -> Array:
    """Their logarithms, largest first; NaN for an orbit that has escaped."""
    pieces = np.array_split(points, 1 + points.size * points.shape[1] // 2**12)
    jobs = [partial(_job, motion, piece, t, steps) for piece in pieces if len(piece)]
    return np.concatenate([points[:0], *run_all(jobs, None)])
