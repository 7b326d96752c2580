"""Whether the space-split formula holds for a system. Where it does not, differences still work."""

import numpy as np

from .._checks import Array
from .._compiler import Along
from .._compiler.arrays import TINY
from .._orbits.sampling import Sample
from .._orbits.space_split import PEAKS, Peaks, Plan
from .._systems import Motion
from .jumps import Segments, result_that_jumps
from .spin_up import Survey
from .time_step import step_error

WAY_OUT = 'linear_response(..., method="differences") works for any system.'

TAIL_SHARE = 1 / 192  # of the values of |g|, from which the index of its tail is estimated
FEWEST_IN_TAIL = 32
HEAVY = 2  # the index below which g has no variance
FLAT = 1e-9  # g times the attractor's size; a g below this is rounding error
REACH = 0.005  # the length of the segments searched for jumps, as a share of the attractor's extent
BIASED = 3  # standard errors
TRIFLING_BIAS = 1e-5  # of the value


def check_directions(found: Survey, motion: Motion) -> None:
    """Refuse a system whose exponents the formula does not cover."""
    u = found.unstable
    if u == 0:
        reason = f"no unstable direction: {found.quote(0)} is not clearly positive"
    elif motion.field and u > 1:
        reason = f"several unstable directions: {found.quote(1)} is positive too"
    elif not found.contracts(u + motion.neutral):
        reason = f"a neutral direction: {found.quote(u + motion.neutral)} cannot be told from zero"
    else:
        return
    raise ValueError(
        "The space-split method needs unstable directions, only one for a flow, and no neutral "
        f"one but a flow's own. This system has {reason}. {WAY_OUT}"
    )


def tail_index(peaks: Peaks, extent: float) -> float:
    """Hill's estimate of a in P(|g| > t) ~ t^-a."""
    count = min(max(int(TAIL_SHARE * peaks.seen), FEWEST_IN_TAIL), PEAKS - 1)
    threshold, *above = np.sort(peaks.largest)[-count - 1 :]
    if threshold * extent <= FLAT:
        return np.inf
    return 1 / max(np.log(np.array(above) / threshold).mean(), TINY)


def heavy_tail(peaks: Peaks, extent: float) -> str | None:
    index = tail_index(peaks, extent)
    if index >= HEAVY:
        return None
    return (
        "The value cannot be trusted: the density gradient g is heavy-tailed, with tail index "
        f"{index:.2g}. Below 2 it has no variance and below 1 no mean, so more steps will not "
        "help. This happens where the unstable manifold folds, in systems that are not uniformly "
        f"hyperbolic, whose averages may have no derivative at all. {WAY_OUT}"
    )


def rough(along: Along, plan: Plan) -> str | None:
    """Whether the step has a corner or a jump near these points, or the observable a jump."""
    periods = plan.motion.periods
    rng = np.random.default_rng(0)
    vectors = REACH * np.ptp(along.points, axis=0) * rng.uniform(-1, 1, along.points.shape)
    changes = plan.question.changes
    mixture = rng.uniform(1, 2, len(changes)) @ changes  # it jumps if any one of them does
    searches = [
        Segments(along, vectors, periods, value_periods=periods),
        Segments(along, vectors, periods, differentiate=True),
        Segments(along.of(along.model.in_parameter(mixture)), vectors, periods),
    ]
    could_jump = not along.model.formula.smooth or any(periods)
    if could_jump and any(result_that_jumps(segments) is not None for segments in searches):
        return (
            "The value cannot be trusted: the system or its change with the parameter has a corner "
            "or a jump, and the formula leaves out what happens there. If a coordinate is an "
            f"angle, give Map its period. Otherwise smooth the system; {WAY_OUT}"
        )

    f = plan.question.f
    if plan.motion.dim == 1 or (f.formula.smooth and not any(periods)):
        return None  # in one dimension v is zero, and the observable's derivative is never used
    entry = result_that_jumps(Segments(along.of(f), vectors, periods))
    if entry is None:
        return None
    which = f"Entry {entry} of the" if f.formula.outputs > 1 else "The"
    return (
        f"{which} observable is not smooth: it has a jump, such as a coordinate makes where it "
        f"wraps around, and the stable part leaves that out. Use a continuous one; {WAY_OUT}"
    )


def step_bias(
    motion: Motion, sample: Sample, value: Array, stderr: Array, names: Array
) -> str | None:
    """The formula takes a step to carry the field to itself, as it does to the scheme's order."""
    if not motion.field:
        return None
    bias = step_error(sample) * np.abs(value)
    matters = bias > np.maximum(BIASED * stderr, TRIFLING_BIAS * np.abs(value))
    if not matters.any():
        return None
    return (
        f"The time step dt={motion.dt:g} biases the value{names[matters][0]} by something like "
        f'{bias[matters][0]:.1g}, far more than stderr. Halve dt, and use "rk4" if the Flow does '
        f"not; {WAY_OUT}"
    )
