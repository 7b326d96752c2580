"""Whether a coordinate is still on its way somewhere, and an ensemble's average will follow it.

A clock or an angle moves for ever too, and does no harm. An experiment tells them apart: push the
coordinate further along, run on a little, and see whether the average has changed and whether the
coordinate has slowed down.
"""

from functools import partial

import numpy as np

from .._checks import Array
from .._compiler.arrays import TINY
from .._orbits.ensembles import GROUP, Ensemble, Group, Orbits, Starts
from .._systems import Motion
from .error_bars import Estimate, Flags, beyond_chance, error_of_mean

ROUNDING = 1e-9  # of a quantity's size: a smaller change means nothing
STEADY = 8  # standard errors by which the orbits agree that a coordinate has moved
EXPERIMENT = 1 / 8  # of the orbits' length

# The push is the larger of these, so that any effect shows.
PUSH_OF_SIZE = 0.1
PUSH_OF_MOVE = 1000  # times the move during the run


def which_entry(flags: Flags) -> str:
    """Words for the first flagged entry of an observable, if it has several."""
    return f" of entry {flags.argmax()} of the observable" if len(flags) > 1 else ""


def _steady_moves(motion: Motion, orbits: Orbits) -> Array:
    """Each coordinate's move during the run, if all the orbits agree on it, and otherwise 0."""
    move = Estimate.of(orbits.ends - orbits.settled)
    size = np.abs(orbits.ends).mean(axis=0) + np.abs(motion.x0)
    steady = move.exceeds(STEADY, ROUNDING * size)
    steady[[i for i, period in enumerate(motion.periods) if period]] = False
    return np.where(steady, move.value, 0.0)


def _pushed_group(group: Group, orbits: Orbits, push: Array) -> Group:
    """Short orbits that go on from where some of these ended, after the push."""
    some = slice(None, None, len(orbits.ends) // GROUP)
    elapsed = orbits.first_steps[some] + group.spinup + group.length
    params = None if orbits.params is None else orbits.params[some]
    start = partial(Starts, orbits.ends[some] + push, elapsed, params)
    transient = group.motion.transient
    steps = min(group.length, max(EXPERIMENT * group.length, transient))
    return group._replace(start=start, spinup=transient, length=2 * int(steps / 2))


def _pushes_to_go(speed: Array, speed_after_push: Array) -> float:
    """How many such pushes away the resting place is, if the speed falls in a straight line.

    If one push takes off a fifth of the speed, it is five pushes away.
    """
    share_lost = (1 - speed_after_push / speed).min()
    return 1 / share_lost if share_lost > 0 else np.inf


def _will_change(ensemble: Ensemble, orbits: Orbits, pushed: Orbits, pushes_to_go: float) -> Flags:
    """Which averages the push clearly changes, by enough to add up to more than their error."""
    effect = Estimate.difference(orbits.means, pushed.means)
    rounding = ROUNDING * ensemble.size_of_observable(orbits)
    real = effect.exceeds(beyond_chance(GROUP, effect.value.size), rounding)
    still_to_come = pushes_to_go * np.abs(effect.value[real])
    matters = real.copy()
    matters[real] = still_to_come > (error_of_mean(orbits.means) + rounding)[real]
    return matters


def slow_variable(ensemble: Ensemble, group: Group, orbits: Orbits) -> str | None:
    """`group` is one of those that made the orbits."""
    move = _steady_moves(group.motion, orbits)
    moving = np.flatnonzero(move)
    if len(moving) == 0:
        return None

    sizes = np.abs(orbits.ends).mean(axis=0)
    push = np.sign(move) * np.maximum(PUSH_OF_SIZE * sizes, PUSH_OF_MOVE * np.abs(move))
    experiment = _pushed_group(group, orbits, push)
    (pushed,) = ensemble.try_out([[experiment]])

    entry = ""
    if pushed is not None:  # orbits that escape after the push depend on it most of all
        speed = move[moving] / group.length
        speed_after = (pushed.ends - pushed.settled).mean(axis=0)[moving] / experiment.length
        changing = _will_change(ensemble, orbits, pushed, _pushes_to_go(speed, speed_after))
        if not changing.any():
            return None
        entry = which_entry(changing)

    distances = np.abs(move)
    for_their_size = distances / (sizes + distances + TINY)  # at most 1, even if a size is zero
    j = for_their_size.argmax()
    return (
        f"The run drifts: the orbits' averages{entry} depend on a slow variable that has not "
        f"settled. Coordinate {j} is still moving the same way in all the orbits, by "
        f"{group.motion.in_users_units(move)[j]:.2g} in {group.length:,} steps. Raise spinup until "
        "it stops, or start from an x0 where it has."
    )
