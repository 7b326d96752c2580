"""The largest step in each parameter, from which the ladder of a finite difference descends."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along
from .._orbits.start import AT_REST
from .entries import Entry

SHARE = 0.25  # of the parameter's value, or of 1 if that is zero
OUT_OF_SCALE = 256  # the factor by which that may miss the scale that the system shows
TOO_BOLD = 8  # times that scale: a mere guess that is larger would step over bifurcations
STILL_MOVING = 0.1  # of a coordinate's range, if the second half of the spin-up covers so much
GROWN = 1000  # times its nudge, a coordinate that started at zero shows a size of its own
RESOLVED = 0.01  # the relative error with which one step must show the change
ENLARGEMENT = 16
MOST_ENLARGEMENTS = 32
DOMINANT = 4  # times the usual effect; beyond this, one parameter's noise would swamp the others


def _in_parameter(along: Along, place: int) -> Along:
    change = np.eye(1, len(along.model.params), place)[0]
    return along.of(along.model.in_parameter(change))


def derivative(along: Along, place: int) -> Array:
    return _in_parameter(along, place).value()


def _random_signs(along: Along) -> Array:
    return np.random.default_rng(0).choice([-1.0, 1.0], along.points.shape)


class Scales(NamedTuple):
    """For each coordinate, two measures of what a great change in one step would be.

    Take x -> x + dt (a - b x) near its resting place. The move in one step is then nearly zero,
    but it is the sum of two parts, dt a and -dt b x, which are not. Changing a by a fair share
    changes the step by a fair share of such a part. Both measures are infinite for a coordinate
    that shows no size.
    """

    parts: Array  # the size of those parts; far too large if the coordinate's origin is far away
    move: Array  # the move itself, or the parts if the coordinate comes to rest

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, along: Along, stated_x0: Array) -> "Scales":
        points = along.points
        move = np.abs(along.value() - points).mean(axis=0)
        # The move has the derivative dφ - I. Applied to x, that gives the parts which depend on
        # x, and random signs keep them from cancelling.
        signed = _random_signs(along) * points
        parts = move + np.abs(along.first(signed) - signed).mean(axis=0)

        sizes = np.abs(points).max(axis=0)
        late_range = np.ptp(points[len(points) // 2 :], axis=0)
        moving = late_range > np.maximum(STILL_MOVING * np.ptp(points, axis=0), AT_REST * sizes)
        move = np.where(moving, move, parts)

        # A zero in x0 may have been nudged slightly, and that nudge is no evidence of size.
        more_than_a_nudge = (stated_x0 != 0) | (sizes > GROWN * np.abs(points[0]))
        has_size = more_than_a_nudge & (move > 0)
        return cls(np.where(has_size, parts, np.inf), np.where(has_size, move, np.inf))


def _in_scale(value: float, slope: Array, scales: Scales) -> float:
    """A share of the parameter's value, unless that says nothing of its effect on the step."""
    usual = SHARE * (abs(value) or 1.0)
    effect = np.abs(slope).mean(axis=0)  # on each coordinate, per unit of the parameter
    natural = SHARE * float((scales.move / effect).min())  # changes a move by that share
    if not 0 < natural < np.inf:
        return usual

    if value == 0:
        # The 1 was a mere guess, as for a force that is switched off. It may miss either way.
        fits = natural / OUT_OF_SCALE < usual < TOO_BOLD * natural
    else:
        # A value is good evidence of scale, and is overruled only if it is huge even by the larger
        # measure. It is then counted from a far origin, like a temperature of 300 K that matters
        # to a thousandth of a degree.
        generous = SHARE * float((scales.parts / effect).min())
        fits = usual < OUT_OF_SCALE * generous
    return usual if fits else natural


def _shows(along: Along, place: int, step: float, slope: Array) -> bool:
    """Whether moving a parameter so far changes some coordinate as its derivative predicts."""
    p = along.model.params.copy()
    p[place] += step
    change = along.of(along.model.with_params(p)).value() - along.value()
    misfit = np.abs(change - step * slope).sum(axis=0)
    return bool((misfit < RESOLVED * step * np.abs(slope).sum(axis=0)).any())


@np.errstate(all="ignore")
def first_step(along: Along, scales: Scales, entry: Entry, finest: float) -> float:
    """The usual step, or a larger one if a share `finest` of that would be lost in rounding."""
    if entry.place is None:
        return SHARE * (abs(entry.value) or 1.0)
    slope = derivative(along, entry.place)
    usual = _in_scale(entry.value, slope, scales)
    if slope.any():
        for step in usual * float(ENLARGEMENT) ** np.arange(MOST_ENLARGEMENTS):
            if _shows(along, entry.place, finest * step, slope):
                return float(step)
    return usual


def _effect(along: Along, place: int) -> Array:
    """What a parameter does to each coordinate of the step and of its slope, in their ranges."""
    ranges = np.ptp(along.points, axis=0)
    change = _in_parameter(along, place)
    both = np.vstack([change.value(), change.first(_random_signs(along) * ranges)])
    return np.linalg.norm(both, axis=0)[ranges > 0] / ranges[ranges > 0]


@np.errstate(all="ignore")
def balanced(along: Along, entries: list[Entry], steps: Array) -> Array:
    """Steps for parameters that move together, such that none has far more effect than the rest.

    A parameter that is zero says nothing of its scale, so it is given the usual effect. Where n
    of them act on one coordinate, their random sum is √n times as large, so they share that effect.
    """
    places = [entry.place for entry in entries if entry.place is not None]
    assert len(places) == len(entries), "only parameters with a place in p move together"
    per_unit = np.array([_effect(along, place) for place in places])
    lengths = np.linalg.norm(per_unit, axis=1)
    effects = steps * lengths
    known = np.isfinite(effects) & (effects > 0)
    if not known.any():
        return steps
    usual = np.median(effects[known])
    is_zero = np.array([entry.value == 0 for entry in entries])
    directions = per_unit[known] / lengths[known, None]  # where each acts, as a unit vector
    crowding = max(1.0, np.linalg.norm(directions[is_zero[known]], axis=0).max())
    wanted = np.where(is_zero, usual / crowding, np.minimum(effects, DOMINANT * usual))
    return np.where(known, steps * wanted / effects, steps)
