"""Two ways to measure central differences: one parameter at a time, or many with random signs.

Each runs the orbits for some steps h of a ladder, given as shares of its largest step, and turns
them into one sample of the slopes for each pair of orbits.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._diagnostics.differences import Rung
from .._orbits.ensembles import GROUP, Ensemble, Group, Orbits, Starts
from .._orbits.start import toward_later_points
from .._systems import Motion, motion_from
from .entries import Entries

PAIRS_PER_PARAMETER = 8  # at least. Random signs then cost 1/8 more than orthogonal ones would.
FEWEST_JOBS = 8  # so that the two rungs of the long run get 64 orbits on each side


class Measured(NamedTuple):
    """One rung, and the orbits on its upper side, for the closing tests."""

    rung: Rung
    group: Group
    orbits: Orbits


def _run_pairs(
    ensemble: Ensemble, group_lists: list[list[Group]], shares: Array, signs: Array | None
) -> list[Measured | None]:
    """The lists come in pairs, above and below. A rung on which an orbit escapes is None."""
    outcomes = ensemble.try_out(group_lists)
    measured: list[Measured | None] = []
    for h, groups, above, below in zip(shares, group_lists[::2], outcomes[::2], outcomes[1::2]):
        if above is None or below is None:
            measured.append(None)
            continue
        differences = (above.means - below.means) / (2 * h)
        slopes = differences[:, :, None] if signs is None else _regress(differences, signs)
        rung = Rung(h, slopes, (above.means + below.means) / 2)
        measured.append(Measured(rung, groups[0], above))
    return measured


def _regress(differences: Array, signs: Array) -> Array:
    """Fit differences (pairs, F) = signs (pairs, P) @ slopes, by least squares.

    The result is (pairs, F, P): the fitted slopes, plus each pair's pull on them. Its mean over
    the pairs is the fit, and its scatter gives the fit's error, as if they were separate samples.
    """
    pairs, parameters = signs.shape
    pull = np.linalg.pinv(signs).T  # (pairs, P)
    slopes = differences.T @ pull
    residuals = differences - signs @ slopes.T
    scale = pairs * np.sqrt(pairs / (pairs - parameters))  # the fit has shrunk the residuals
    return slopes + scale * residuals[:, :, None] * pull[:, None, :]


class OneParameter(NamedTuple):
    ensemble: Ensemble
    entries: Entries
    largest: Array  # the step for each entry, zero for all but one

    @property
    def label(self) -> str:
        return repr(self.entries.entries[self.largest.argmax()].label)

    def motion(self, share: float) -> Motion:
        definition = self.entries.definition
        shifts = share * self.largest
        entry = self.entries.entries[self.largest.argmax()]
        own = self.ensemble.origin.motion
        if entry.place is not None and not (entry.name == "dt" and definition.dt_is_parameter):
            p = own.step.params.copy()
            p[entry.place] += shifts.sum()
            return own.with_numbers(p)
        motion = motion_from(definition.with_params(self.entries.shifted(shifts)))
        return motion.in_units(np.array(own.units)) if own.units else motion

    def measure(self, shares: Array, steps: int) -> list[Measured | None]:
        """Take so many steps on each side of each rung."""
        motions = [self.motion(side * share) for share in shares for side in (1, -1)]
        group_lists = self.ensemble.groups_for_each(
            motions, steps, fewest_groups=math.ceil(FEWEST_JOBS / len(motions))
        )
        return _run_pairs(self.ensemble, group_lists, shares, signs=None)


class RandomSigns(NamedTuple):
    """Every pair of orbits moves all the parameters, each up or down at random.

    The orbits start at x0 itself, and chaos sends each its own way.
    """

    ensemble: Ensemble
    entries: Entries
    largest: Array

    @property
    def label(self) -> str:
        return "the parameters"

    def measure(self, shares: Array, steps: int) -> list[Measured | None]:
        ensemble = self.ensemble
        motion = ensemble.origin.motion
        places = np.array([entry.place for entry in self.entries.entries])
        fewest = math.ceil(PAIRS_PER_PARAMETER * len(places) / GROUP)
        count = ensemble.group_count(steps, fewest)
        signs = ensemble.rng.choice([-1.0, 1.0], (count, GROUP, len(places)))
        points = toward_later_points(
            motion, ensemble.origin.state.x, ensemble.rng.random((count, GROUP))
        )
        elapsed = np.full(GROUP, float(ensemble.origin.elapsed))
        length = ensemble.length(steps, count)

        def group(share: float, k: int) -> Group:
            params = np.tile(motion.step.params, (GROUP, 1))
            params[:, places] += share * self.largest * signs[k]
            start = partial(Starts, points[k], elapsed, params)
            return Group(motion, ensemble.observable, start, ensemble.spinup, length)

        sides = [side * share for share in shares for side in (1, -1)]
        group_lists = [[group(share, k) for k in range(count)] for share in sides]
        return _run_pairs(ensemble, group_lists, shares, signs.reshape(-1, len(places)))


Design = OneParameter | RandomSigns
