"""The step of a finite difference: choosing it, its bias, and whether the slope settles.

The steps that are tried are h, h/2, h/4 and so on. Here they are called the rungs of a ladder. If
the average is smooth, every halving changes the central difference a quarter as much as the
halving before.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler.arrays import TINY
from .error_bars import Estimate, Flags, beyond_chance, error_of_ensemble

ROUNDING = 1e-13  # of an average, at the most
USUAL_ROUNDING = 0.1  # of that bound
GREAT = 2.7  # times the bound of chance: a quarter of such a change is still nearly that bound
HARDLY_SMALLER = 0.7  # than the change before, where a smooth average gives 0.25
FAR_SMALLER = 1 / 8
SIZEABLE = 0.1  # of the slope


class Rung(NamedTuple):
    """What one step h gave. F counts the observables, and P the parameters that moved together."""

    h: float  # as a share of the largest step
    slopes: Array  # (orbits, F, P): central differences, per largest step
    middles: Array  # (orbits, F): the means of the averages on the two sides

    @property
    def rounding(self) -> Array:
        """Of a slope, for each observable."""
        return ROUNDING * np.abs(self.middles).max(axis=0)[:, None] / self.h + TINY


class Change(NamedTuple):
    """The size of a change, with its standard error."""

    size: Array
    error: Array
    orbits: int  # that measured it
    entries: int  # of the slopes, each of which gives chance another try

    def sure(self, looks: int = 1) -> float:
        """How many errors are beyond chance, if so many changes like this one are looked at."""
        return beyond_chance(self.orbits, looks * self.entries)

    def clear(self, looks: int = 1) -> Flags:
        return self.size > self.sure(looks) * self.error

    @property
    def least(self) -> Array:
        return self.size - 2 * self.error

    @property
    def most(self) -> Array:
        return self.size + 2 * self.error

    def markedly_larger_than(self, other: "Change") -> Flags:
        return other.most < HARDLY_SMALLER * self.least


class Halving(NamedTuple):
    """What halving the step h does. For a smooth average, both changes tend to zero with h."""

    h: float
    slope: Change  # (F, P): in the central differences
    bend: Change  # (F, 1): in the mean of the two sides, over the step. This one shows a corner.

    @classmethod
    def between(cls, coarse: Rung, fine: Rung) -> "Halving":
        def change(samples: Array) -> Change:
            value, error = Estimate.of(samples)
            return Change(np.abs(value), error + fine.rounding, len(samples), fine.slopes[0].size)

        bends = (fine.middles - coarse.middles)[:, :, None] / fine.h
        return cls(coarse.h, change(fine.slopes - coarse.slopes), change(bends))


def halvings_of(ladder: list[Rung]) -> list[Halving]:
    return [Halving.between(coarse, fine) for coarse, fine in zip(ladder, ladder[1:])]


def choose(halvings: list[Halving]) -> int:
    """The first rung below those whose halving clearly changes a slope; the second, if greatly."""
    rung = 0
    for j, halving in enumerate(halvings):
        change = halving.slope
        largest = (change.size / change.error).max()
        if largest > GREAT * change.sure():
            rung = j + 2
        elif largest > change.sure():
            rung = j + 1
    return min(rung, len(halvings) - 1)


def extrapolate(coarse: Rung, fine: Rung, finer_trials: list[Rung]) -> Estimate:
    """Richardson's estimate from the slopes at h and h/2, and an error that covers its bias.

    That is the noise, the whole correction, and whatever the finer trials clearly contradict.
    """
    corrections = (fine.slopes - coarse.slopes) / 3
    samples = fine.slopes + corrections
    value = samples.mean(axis=0)
    noise = error_of_ensemble(samples) + USUAL_ROUNDING * fine.rounding

    contradicted = np.zeros_like(value)
    for trial in finer_trials:
        slope = Estimate.of(trial.slopes)
        allowed = beyond_chance(len(trial.slopes), value.size) * np.hypot(slope.error, noise)
        contradicted = np.maximum(
            contradicted, np.abs(slope.value - value) - allowed - trial.rounding
        )
    return Estimate(value, np.sqrt(noise**2 + corrections.mean(axis=0) ** 2 + contradicted**2))


class Roughness(NamedTuple):
    """A sign that the differences do not behave as those of a smooth average."""

    h: float  # the step whose halving shows it
    observable: int
    parameter: int | None  # among those that moved; None for the bend, which they all share


def _dies_away(changes: list[Change], j: int) -> Flags:
    """Where some later change is far smaller than change j."""
    found = np.zeros(changes[j].size.shape, dtype=bool)
    for later in changes[j + 1 :]:
        found |= later.most < FAR_SMALLER * changes[j].size
    return found


def _fails_to_shrink(changes: list[Change], j: int) -> Flags:
    """Where change j is real, no smaller than the one before, and not followed by a far smaller."""
    # Noise doubles with each halving, so it never shrinks. It must not pass for real anywhere on
    # the ladder, in the slopes or in the bends.
    real = changes[j].clear(looks=2 * len(changes))
    no_smaller = changes[j].least > HARDLY_SMALLER * changes[j - 1].most
    return real & no_smaller & ~_dies_away(changes, j)


def _seen_to_shrink(changes: list[Change], j: int) -> Flags:
    """Where some other halving shows that change j is one of a shrinking sequence."""
    change = changes[j]
    shrinks = _dies_away(changes, j)
    if j > 0:  # is it about a quarter of the change before?
        before = changes[j - 1]
        expected = before._replace(size=before.size / 4, error=before.error / 4)
        too_large = change.markedly_larger_than(expected)
        too_small = expected.markedly_larger_than(change)
        shrinks |= ~too_large & ~too_small
    if j + 1 < len(changes):  # is the next one measured clearly, and smaller?
        after = changes[j + 1]
        shrinks |= after.clear() & change.markedly_larger_than(after)
    return shrinks


def first_roughness(halvings: list[Halving], chosen: int, slope: Array) -> Roughness | None:
    """The first sign that the average is not smooth. `slope` came from the chosen halving."""
    slope_changes = [halving.slope for halving in halvings]
    bend_changes = [halving.bend for halving in halvings]
    for j in range(1, len(halvings)):
        rough_slopes = _fails_to_shrink(slope_changes, j)
        if rough_slopes.any():
            observable, parameter = np.argwhere(rough_slopes)[0]
            return Roughness(halvings[j].h, observable, parameter)
        rough_bends = _fails_to_shrink(bend_changes, j)
        if rough_bends.any():
            observable, _ = np.argwhere(rough_bends)[0]
            return Roughness(halvings[j].h, observable, None)

    # In a short run only the chosen halving is measured well. If it changes the slope by much, the
    # extrapolation needs some evidence that the changes do shrink.
    change = slope_changes[chosen]
    steepest = np.abs(slope).max(axis=1, keepdims=True)  # of each observable's slopes
    sizeable = change.clear() & (change.size > SIZEABLE * steepest)
    unsupported = sizeable & ~_seen_to_shrink(slope_changes, chosen)
    if unsupported.any():
        observable, parameter = np.argwhere(unsupported)[0]
        return Roughness(halvings[chosen].h, observable, parameter)
    return None


def does_not_settle(entry: str, step: str) -> str:
    return (
        f"The slope{entry} does not settle as the step shrinks: halving {step} changes the "
        "differences by more than a smooth average would. The average may have no derivative "
        "here, as among the logistic map's periodic windows, or one that only more steps can find. "
        "The value is its trend over the range ± delta."
    )


def other_attractor(label: str) -> str:
    return (
        f"From x0, some trial values of {label} lead to another attractor, so x0 is near the edge "
        "of its basin. The value is the response of the attractor that x0 reaches at the system's "
        "own parameters. To be rid of this warning, start from a point of dc.trajectory(system, 1)."
    )


def lost_in_rounding(label: str, step: float) -> str:
    return (
        f"Changing {label} by {step:.3g} changes no digit of the system's step, so the differences "
        "are all zero. If the parameter does have an effect, that is lost in rounding: give a "
        "larger delta."
    )
