"""Whether the space-split formula holds for a system. Where it does not, differences still work."""

from typing import Any

import numpy as np

from .._checks import Array
from .._compiler import Along, Kind, Model
from .._orbits import Averages, Walker
from ..dynamics import Motion
from .jumps import has_jump
from .survey import Survey
from .time_step import step_error

WAY_OUT = 'linear_response(..., method="differences") works for any system.'
REACH = 0.005  # the length of the segments searched for jumps, as a share of the attractor's extent


def check_parameter(name: str, motion: Motion) -> None:
    """Refuse a forced flow, and a parameter that has no derivative."""
    if motion.field and motion.forced:
        raise ValueError(f"The space-split method takes no forced flow. {WAY_OUT}")
    if name not in motion.places:
        raise ValueError(
            f"The function uses {name} as a plain number (in an if, a range, a math function or an "
            f"array of floats), so it has no derivative. Use NumPy's functions on it; {WAY_OUT}"
        )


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


def heavy_tail(sums: Averages, more: Array) -> str | None:
    """From the largest values of |g|, Hill's estimate of a in P(|g| > t) ~ t^-a."""
    count = int(np.clip((sums.tally.sum() + len(more)) // 192, 32, 256))
    largest = np.sort(np.append(sums.peaks, more))[-count - 1 :]
    spread = np.log(largest[1:] / largest[0]).mean() if largest[0] > 1e-9 else 0.0
    if spread < 1 / 2:
        return None
    return (
        "The value cannot be trusted: the density gradient g is heavy-tailed, with tail index "
        f"{1 / spread:.2g}. Below 2 it has no variance and below 1 no mean, so more steps will not "
        "help. This happens where the unstable manifold folds, in systems that are not uniformly "
        f"hyperbolic, whose averages may have no derivative at all. {WAY_OUT}"
    )


def rough(path: Along, observable: Model, s: int, periods: Any) -> str | None:
    """Whether the step has a corner or a jump near the path, or the observable a jump."""
    directions = np.random.default_rng(0).uniform(-1, 1, path.points.shape)
    segments = REACH * np.ptp(path.points, axis=0) * directions
    kinds: list[Kind] = ["step", "first", ("step", s)]
    if any(has_jump(path, kind, segments, periods) for kind in kinds):
        return (
            "The value cannot be trusted: the system or its change with the parameter has a corner "
            "or a jump, and the formula leaves out what happens there. If a coordinate is an "
            f"angle, give Map its period. Otherwise smooth the system; {WAY_OUT}"
        )
    if path.model.dim > 1 and has_jump(path._replace(model=observable), "step", segments, periods):
        return (
            "The observable is not smooth: it has a jump, such as a coordinate makes where it "
            f"wraps around, and the stable part leaves that out. Use a continuous one; {WAY_OUT}"
        )
    return None


def step_bias(walker: Walker, value: float, stderr: float) -> str | None:
    """The formula takes a step to carry the field to itself, as it does to the scheme's order."""
    bias = step_error(walker) * abs(value) if walker.motion.field else 0.0
    if bias <= max(3 * stderr, 1e-5 * abs(value)):
        return None
    return (
        f"The time step dt={walker.motion.dt:g} biases the value by something like {bias:.1g}, far "
        f'more than stderr. Halve dt, and use "rk4" if the Flow does not; {WAY_OUT}'
    )
