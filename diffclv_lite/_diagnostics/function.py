"""Whether the record that was iterated is the function that the user meant, on this very run."""

import math

import numpy as np

from .._checks import Array
from .._compiler import Mismatch, Model
from .._compiler.arrays import TINY
from .._compiler.recording import NOISE_ADVICE
from .._systems import Budget, Definition
from .course import Course

FEWEST_POINTS = 4  # at which the function is called, however large it is
USUAL_POINTS = 8
MOST_POINTS = 64
STEPS_FOR_ONE_POINT = 4096  # the count grows like the root of the steps, since Python is slow
FARTHEST_SHARE = 1 / 4  # of those points
TABLE_TIMES = 32
LAST_PART = 0.02  # of the run, over which a table must have been constant to count as used up
FEWEST_LAST_STEPS = 4  # in that part
LOOK_BEYOND = 4  # lengths of the run, in which a table that only pauses would change again


def _rows_to_compare(points: Array, count: int) -> Array:
    """The rows farthest from the centre, where a rare branch would be, and others spread evenly."""
    coordinates = np.ascontiguousarray(points.T)  # NumPy sums far faster along a row
    offsets = np.abs(coordinates - coordinates.mean(axis=1, keepdims=True))
    distances = (1 / (offsets.max(axis=1) + TINY)) @ offsets  # each coordinate in its own units
    farthest = distances.argsort()[-int(FARTHEST_SHARE * count) :]
    others = count - len(farthest)
    spread = np.arange(others) * (len(points) - 1) // (others - 1)
    return np.concatenate([farthest, spread])


def record_differs(definition: Definition, course: Course) -> str | None:
    """Call the function at points and times of the run, and compare it with its record."""
    source = definition.recording.source
    if source is None:
        return None
    fewest = course.motion.affordable(Budget.A_MILLISECOND, fewest=FEWEST_POINTS, most=USUAL_POINTS)
    count = min(max(math.isqrt(course.steps // STEPS_FOR_ONE_POINT), fewest), MOST_POINTS)
    along = course.sample.along.subset(_rows_to_compare(course.sample.along.points, count))
    # The points around x0 are kept too, since an orbit that has decayed to zero shows nothing.
    around_x0, times = source.example_points
    points = np.concatenate([course.motion.in_users_units(along.points), around_x0])
    record = Model.of(definition.recording.formula, definition.numbers)
    mismatch = source.mismatch(record.along(points, np.concatenate([along.times, times])))

    if mismatch is Mismatch.NOISE:
        return (
            f"{source.name} gives another value each time that it is called, and the run has used "
            f"one draw at every step, so the result is wrong. {NOISE_ADVICE}"
        )
    if mismatch is Mismatch.CHANGED:
        return (
            f"{source.name} has changed since the system was made from it: it reads a variable or "
            "array that now has another value. The system stays as it was recorded. Make it again, "
            "or make the variable a parameter, as in f(x, r=3.2), and use with_params."
        )
    return None


def table_runs_out(course: Course) -> str | None:
    """Whether something that the function looks up by the time has stopped changing for good."""
    motion = course.motion
    if not motion.forced:
        return None
    last = course.last_step
    late = min((1 - LAST_PART) * last, last - FEWEST_LAST_STEPS)
    earlier = np.geomspace(1, max(late, 1), TABLE_TIMES) - 1
    later = late + np.geomspace(1, LOOK_BEYOND * last, TABLE_TIMES) - 1
    times = motion.clock.time(np.append(earlier, later))
    model = motion.field or motion.step
    values = model.formula.looked_up(model.params, course.start.state.x, times)

    differs = values != values[-1]
    used_up = differs[:TABLE_TIMES].any(axis=0) & ~differs[TABLE_TIMES:].any(axis=0)
    if not used_up.any():
        return None
    ended = np.flatnonzero(differs[:, used_up].any(axis=1))[-1] + 1
    return (
        f"A table of inputs has run out: what the function looks up no longer changes after about "
        f"t = {times[ended]:.3g}, but the run reaches t = {motion.clock.time(last):.6g}, counting "  # type: ignore[arg-type]
        "its spin-up. JAX repeats the last entry of a table. Make it cover the run, or repeat it "
        "with t % period; for one orbit, spinup=0 starts the run at t = 0."
    )
