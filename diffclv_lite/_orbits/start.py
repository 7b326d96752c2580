"""Where a run starts if it is given no x0, and the units in which it is best measured."""

from contextlib import suppress

import numpy as np

from .._checks import Array
from .._errors import DivergenceError
from .._systems import Budget, Motion
from .walker import Walker

# Relative sizes of the two parts of the nudge. Chaos magnifies both; anything conserved keeps them.
ALONG_THE_ORBIT = 1e-8
ACROSS_SYMMETRIES = 1e-12
LOOK_AHEAD = 64  # steps

DEPARTED = 1e-4  # of the way from a fixed point to the farthest that its neighbours go
PATIENCE = 8  # transients, in which a tiny nudge may grow at a fixed point
SHORTEST_WAIT = 256  # steps, however slow each is
WATCHED_POINTS = 2**14  # of that wait, among which the departure is looked for

FEWEST_RANGE_STEPS = 16
RANGE_POINTS = 128  # from which each coordinate's range is measured
TRIALS = 16  # of those points, evenly spaced; other units are tried at the later half
UNEVEN = 16  # the ratio of two coordinates' ranges at which other units are considered
WORTH_CHANGING = 4  # the factor by which they must shrink the Jacobian
AT_REST = 1e-9  # a range this small, beside the coordinate's earlier range or size, is no motion


def _first_points(motion: Motion, x: Array, steps: int, count: int) -> Array:
    """Points of the orbit from x, or x alone if the orbit soon escapes."""
    with suppress(DivergenceError):
        return Walker.at(motion, x).look_ahead(steps, count).points
    return x[None]


def _toward(later: Array, x: Array, shares: Array) -> Array:
    target = later[len(later) // 2 :].mean(axis=0)
    return x + ALONG_THE_ORBIT * np.multiply.outer(shares, target - x)


def toward_later_points(motion: Motion, x: Array, shares: Array) -> Array:
    """Copies of x, each moved a little toward the later points of its own orbit.

    Such a move has the right units in every coordinate, and changes no conserved sum.
    """
    return _toward(_first_points(motion, x, LOOK_AHEAD, LOOK_AHEAD), x, shares)


def _repeated(values: Array) -> Array:
    """For each value, whether it occurs more than once."""
    ordered = np.sort(values)
    occurrences = ordered.searchsorted(values, side="right") - ordered.searchsorted(values)
    return occurrences > 1


def nudged_start(motion: Motion, rng: np.random.Generator) -> Array:
    """The system's own x0, moved off any cycle of round numbers, symmetry axis or fixed point."""
    x0 = motion.x0
    later = _first_points(motion, x0, LOOK_AHEAD, LOOK_AHEAD)
    x = _toward(later, x0, np.array(rng.random()))

    # That move keeps every symmetry of the orbit. A coordinate that stands still, or mirrors
    # another one, shows that there is one, and gets a move of its own.
    sizes = np.abs(later).max(axis=0)
    still = np.ptp(later, axis=0) <= ACROSS_SYMMETRIES * sizes
    mirrored = _repeated(np.abs(later[-1]))
    if not (still | mirrored).any():
        return x

    # A coordinate that stays at zero shows no unit, so it takes the smallest there is. It goes
    # up, in case it is a concentration.
    smallest = sizes[sizes > 0].min() if sizes.any() else 1.0
    moves = ACROSS_SYMMETRIES * rng.random(motion.dim) * np.where(sizes > 0, sizes, smallest)
    x = np.where(still | mirrored, x + moves, x)
    return _departing(motion, x) if still.all() and not motion.forced else x


def _departing(motion: Motion, x: Array) -> Array:
    """Beside an unstable fixed point, skip the long wait while the nudge is still growing."""
    steps = motion.affordable(
        Budget.A_BLINK, fewest=SHORTEST_WAIT, most=PATIENCE * motion.transient
    )
    points = _first_points(motion, x, steps, min(steps, WATCHED_POINTS))
    distances = np.abs(points - x)
    departed = (distances > DEPARTED * distances.max(axis=0)).any(axis=1)
    return points[max(0, int(departed.argmax()) - 1)]


def better_units(motion: Motion, x: Array) -> Array | None:
    """A power of two near each coordinate's range, if the user's units are badly mismatched.

    Exponents and responses do not depend on how lengths are measured, but their rounding errors
    and their noise do.
    """
    if motion.dim == 1:
        return None
    steps = motion.affordable(Budget.MILLISECONDS, fewest=FEWEST_RANGE_STEPS, most=motion.transient)
    points = _first_points(motion, x, steps, min(steps, RANGE_POINTS))
    ranges = _ranges(points)
    if not ranges.max() > UNEVEN * ranges.min():
        return None
    units = 2.0 ** np.round(np.log2(ranges))

    # A wide range need not mean a large unit: an angle may simply keep turning. So try them.
    later = points[len(points) // 2 :][:: max(1, len(points) // TRIALS)]
    along = motion.step.along(later)
    directions = np.random.default_rng(0).standard_normal(later.shape)
    with np.errstate(all="ignore"):
        as_given = np.abs(along.first(directions) - directions).mean()
        rescaled = np.abs(along.first(units * directions) / units - directions).mean()
    return units if as_given > WORTH_CHANGING * rescaled else None


def restore_units(motion: Motion, last: int, points: Array, vectors: Array, stretch: Array) -> None:
    """Rewrite an orbit's rows, which end at step `last`, in the user's units.

    The unit vectors are (n, m, k), and their stretches (n, k).
    """
    if not motion.units:
        return
    units = np.array(motion.units)[:, None]
    last_images = motion.along(points[-1:], np.array([last])).first(vectors[-1:])[0]
    points *= motion.units
    vectors *= units
    lengths = np.sqrt(np.einsum("nmk,nmk->nk", vectors, vectors))
    vectors /= lengths[:, None]
    stretch[:-1] *= lengths[1:]
    stretch[-1] = np.linalg.norm(units * last_images, axis=0)
    stretch /= lengths


def _ranges(points: Array) -> Array:
    """A positive length for each coordinate: its range once the orbit has settled, if it moves."""
    whole = np.ptp(points, axis=0)
    settled = np.ptp(points[len(points) // 2 :], axis=0)
    sizes = np.abs(points).max(axis=0)
    before_rest = np.where(whole > AT_REST * sizes, whole, sizes)
    ranges = np.where(settled > AT_REST * np.maximum(whole, sizes), settled, before_rest)
    return np.where(ranges > 0, ranges, ranges.max() or 1.0)
