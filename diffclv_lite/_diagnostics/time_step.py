"""Whether a flow's time step is short enough, for the vectors followed and for the whole run."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along
from .._orbits.sampling import Sample
from .._systems import Budget
from .course import Course
from .error_bars import standard_error

TOLERATED = 0.01  # the relative error in what the steps do to a tangent vector
AT_REST = 1e-12  # a unit vector that moves less in a step does so by rounding
LEAK = 0.01  # the change over a whole run in lengths that ought to be conserved
SURE = 4  # standard errors
BRIEF = 128  # steps, which are enough to clear most flows of a leak
THOROUGH = 8192
SHARE_OF_RUN = 1 / 256  # of its operations, which the search for a leak may add


def _coarse_and_fine(along: Along, vectors: Array) -> tuple[Array, Array]:
    """The images of the vectors (n, m, k) under one step, and under two half steps."""
    *params, dt = along.model.params
    half_step = along.model.with_params(np.array([*params, dt / 2]))
    first_half = along.of(half_step)
    second_half = half_step.along(first_half.value(), along.times + dt / 2)
    return along.first(vectors), second_half.first(first_half.first(vectors))


def step_error(sample: Sample) -> float:
    """By what share two half steps change the motion of the worst vector, over the whole run."""
    coarse, fine = _coarse_and_fine(sample.along, sample.vectors)
    error = sample.weights @ np.linalg.norm(fine - coarse, axis=1)
    motion = sample.weights @ (np.linalg.norm(fine - sample.vectors, axis=1) + AT_REST)
    return float((error / motion).max())


def long_step(course: Course) -> str | None:
    if not (course.motion.field and course.has_vectors):
        return None
    error = step_error(course.sample)
    if not error > TOLERATED:
        return None
    return (
        f"The time step dt={abs(course.motion.dt):g} is too long: halving it changes the motion of "
        f"a tangent vector by {error:.1%}. The results describe the Runge-Kutta map, which may "
        "behave quite unlike the flow. Halve dt until they stop changing."
    )


class _Volume(NamedTuple):
    """The rates per step at which the side of a small cube grows, and bounds on their errors."""

    flow: float  # as two half steps have it
    flow_error: float
    scheme: float  # what one whole step adds to that
    scheme_error: float


def _measure_volume(course: Course, steps: int) -> _Volume:
    m = course.motion.dim
    images = _coarse_and_fine(
        course.start.look_ahead(steps, steps), np.tile(np.eye(m), (steps, 1, 1))
    )
    coarse, fine = np.linalg.slogdet(np.array(images)).logabsdet / m
    excess = coarse - fine
    errors = SURE * standard_error(np.column_stack([fine, excess]))
    return _Volume(fine.mean(), errors[0], excess.mean(), errors[1])


def _may_leak(volume: _Volume, steps: int) -> bool:
    conserved = abs(volume.flow) <= volume.flow_error + abs(volume.scheme)
    could_matter = (abs(volume.scheme) + volume.scheme_error) * steps >= LEAK
    return conserved and could_matter


def _affordable_steps(course: Course) -> int:
    """For a measurement of volume, which takes m vectors."""
    work = course.motion.step.formula.work
    vectors = course.sample.vectors.shape[2]
    run_work = course.last_step * work * (1 + 2 * vectors)
    budget = Budget.A_MILLISECOND + int(SHARE_OF_RUN * run_work)
    return min(THOROUGH, budget // (course.motion.dim * work))


def leak(course: Course) -> str | None:
    """Whether the flow keeps volume on average, while the scheme changes it at every step."""
    motion = course.motion
    total = course.last_step
    steps = _affordable_steps(course)
    if not motion.field or steps < BRIEF // 2:
        return None
    if not _may_leak(_measure_volume(course, BRIEF), total):
        return None

    volume = _measure_volume(course, steps)
    rate = abs(volume.scheme)
    if not (_may_leak(volume, total) and rate >= volume.scheme_error and rate * total >= LEAK):
        return None
    return (
        f"The run drifts: the flow conserves volume, but Runge-Kutta steps of dt={motion.dt:g} "
        f"{'shrink' if volume.scheme < 0 else 'swell'} it, at a rate that would change lengths by "
        f"{-np.expm1(-rate * total):.1%} over the run, and any conserved energy goes "
        "the same way. More steps make that worse. Halve dt, or give a symplectic integrator to "
        "dc.Map(..., dt=dt)."
    )
