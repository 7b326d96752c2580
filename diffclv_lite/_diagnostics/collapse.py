"""Whether the orbit has come to repeat itself exactly, although its neighbours move away."""

import numpy as np

from .._equations.frames import Point
from .._orbits.stretches import growth
from .._orbits.walker import Walker
from .._systems import Budget
from .course import Course

LONGEST_CYCLE = 4096
SHORT_CYCLE = 16  # such a one is looked for however large the system
UNSTABLE = 20  # the logarithm of the growth over that many steps; no power of the time gives it


def _period(walker: Walker[Point, None]) -> int | None:
    """After how many steps the point returns with the very same bits, if it soon does."""
    steps = walker.motion.affordable(Budget.MILLISECONDS, fewest=SHORT_CYCLE, most=LONGEST_CYCLE)
    later = walker.copy().advance(steps + 1).states.x[1:]
    x = walker.state.x
    candidates = np.flatnonzero(later[:, 0] == x[0])
    returns = candidates[(later[candidates] == x).all(axis=1)]
    return int(returns[0]) + 1 if len(returns) else None


def _is_unstable(walker: Walker[Point, None]) -> bool:
    with_vector = walker.with_random_frame(1, np.random.default_rng(0))
    _while_it_turns, afterwards = growth(with_vector, np.arange(3) * LONGEST_CYCLE, None)
    return bool(afterwards[0] > UNSTABLE)


def collapse(course: Course) -> str | None:
    period = _period(course.end)
    if period is None or not _is_unstable(course.end):
        return None
    cycle = "fixed point" if period == 1 else f"cycle of period {period}"
    return (
        f"The orbit has collapsed onto an unstable {cycle}, so it is not typical of the system. "
        "If x0 lies there, or leads there by symmetry, move it a little. Otherwise rounding is "
        "the cause, as in 2x mod 1, which loses a binary digit at each step: change such a slope "
        "slightly, to 2 - 1e-9."
    )
