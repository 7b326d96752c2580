"""One run of an analysis, from its arguments to its closing tests."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from . import _checks, _diagnostics
from ._diagnostics import Rates, Survey, halves_differ, survey, survey_ahead, unstable_rates
from ._errors import DivergenceError, warn
from ._orbits import Ensemble, Orbits, Walker, near_start
from .dynamics import motion_of

LONGEST_STAGE = 2**20  # of the spin-up


class Run:
    """Checks the arguments that all analyses share. Then `spin_up`, `begin` and `close`."""

    def __init__(self, system: Any, steps: int, x0: Any, spinup: int | None, seed: int) -> None:
        self.motion = motion_of(system)
        self.steps, self.dim = _checks.whole("steps", steps, 1, 2**53), system.dim
        self.spinup = None if spinup is None else _checks.whole("spinup", spinup, 0, 2**53)
        self.rng = np.random.default_rng(_checks.whole("seed", seed, 0))
        nudge = 1e-4 * self.rng.random(self.dim)
        x = near_start(self.motion, nudge) if x0 is None else _checks.state(x0, self.dim)
        self.walker = self.start = Walker(self.motion, x, np.empty((0, self.dim)))

    def spin_up(self, count: int, rates: Rates, longest: int = 0) -> tuple[Survey, int]:
        """Survey `count` exponents; return the findings and the steps needed to forget a guess.

        If the user has chosen `spinup`, the walker stays where it is and a copy makes the survey.
        """
        walker = self.walker = self.walker.with_random_frame(min(count, self.dim), self.rng)
        patience = LONGEST_STAGE // self.motion.model.haste
        if self.spinup is None:
            grace = 0 if longest else min(8 * patience, 2**32 // walker.work)
            found = survey(walker, rates, longest or max(patience, self.steps), grace)
            return found, found.margin(rates)
        total = self.spinup + (longest or self.steps)
        return survey_ahead(walker, rates, total, patience), self.spinup

    def count_unstable(self, most: int, longest: int = 0) -> tuple[Survey, int]:
        """Spin up with twice as many vectors each time, until they pass the unstable ones."""
        neutral, count = self.motion.neutral, 2 + self.motion.neutral
        while True:
            found, margin = self.spin_up(count, unstable_rates(neutral), longest)
            if found.unstable + neutral < count or count >= self.dim or found.unstable > most:
                return found, margin
            count *= 2

    def begin(self, count: int, skip: int | None = None) -> Walker:
        """The walker for the run itself: it keeps `count` vectors, and first skips some steps."""
        self.walker = self.walker.keep(count).skip(skip or 0)
        self.start = replace(self.walker)
        return self.walker

    @property
    def age(self) -> int:
        """For how many steps the vectors had been carried when the run began."""
        return self.start.elapsed - self.motion.transient * (self.spinup is None)

    def clock(self, lead: int = 0) -> tuple[int, float]:
        """What a result needs to tell the time, if its first row is `lead` steps into the run."""
        return self.start.elapsed + lead, self.motion.dt

    def ensemble(self, observable: Any) -> Ensemble:
        """Begin a run of many orbits at once."""
        return Ensemble(self.walker, observable, self.spinup, self.rng)

    def close_ensemble(self, orbits: Orbits, doubt: str | None = None) -> None:
        """Close on the orbit whose average lies farthest from the others'."""
        odd = np.abs(orbits.means - np.median(orbits.means)).argmax()
        end = Walker(orbits.motion, orbits.ends[:, odd].copy(), self.start.frame, orbits.elapsed)
        self.walker = end.with_random_frame(1, self.rng)
        self.close(doubt, halves_differ(orbits), tests=_diagnostics.ENSEMBLE_TESTS)

    def close_from(self, x: Any, elapsed: int) -> None:
        """Close a run that kept no walker, with the tests that concern its tangent vectors."""
        start = replace(self.walker, x=x, elapsed=elapsed)
        self.start = start.with_random_frame(self.dim, self.rng)
        self.walker = replace(self.start, elapsed=elapsed + self.steps)
        self.close(tests=_diagnostics.TANGENT_TESTS)

    def close(self, *messages: str | None, tests: Any = _diagnostics.CLOSING_TESTS) -> None:
        """Warn of the first closing test that fails, or else with the first of the messages."""
        for test in tests:
            # Trouble beyond the end of the run is not the run's.
            with suppress(DivergenceError, ValueError), np.errstate(all="ignore"):
                if message := test(self.start, self.walker):
                    return warn(message)
        if message := next(filter(None, messages), None):
            warn(message)
