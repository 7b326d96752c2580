"""One run of an analysis, from its arguments to its closing tests."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from . import _checks
from ._checks import Array, Start
from ._compiler import Function
from ._diagnostics import growth, spin_up
from ._diagnostics.collapse import collapse
from ._diagnostics.course import Course
from ._diagnostics.function import record_differs, table_runs_out
from ._diagnostics.jumps import crossing
from ._diagnostics.spin_up import Rates, Survey
from ._diagnostics.time_step import leak, long_step
from ._equations.frames import Frame
from ._errors import DivergenceError, Undefined, warn
from ._orbits import start
from ._orbits.ensembles import Ensemble, Group, Orbits
from ._orbits.jobs import check_executor
from ._orbits.sampling import Sampler
from ._orbits.stretches import Log
from ._orbits.walker import Walker
from ._systems import Budget, Definition, motion_from

Test = Callable[[Course], str | None]

# The tests with which a run closes, the gravest first.
CLOSING_TESTS = table_runs_out, collapse, crossing, long_step, leak
ENSEMBLE_TESTS = table_runs_out, collapse, long_step, leak  # a jump does an average no harm
FINITE_TIME_TESTS = table_runs_out, crossing, long_step  # such an orbit need not be typical

MOST_STEPS = 2**53  # a float can count no further
EXTRA_PATIENCE = 8  # times as long a stage, for rates that are nearly resolved
RETRACED = 1 / 512  # of an ensemble's steps. One with a vector costs as much as twenty in lanes.
FEWEST_RETRACED = 64


class SpinUp(NamedTuple):
    walker: Walker[Frame, Array]
    survey: Survey
    lead: int  # steps that a recursion needs to forget its guess, or the user's spinup


class Run:
    """Checks the arguments that all analyses share, spins up, and closes with the tests."""

    def __init__(
        self, definition: Definition, steps: int, x0: Start, spinup: int | None, seed: int
    ) -> None:
        self.definitions = [definition]  # and any with other parameters that the run also uses
        self.motion = motion_from(definition)
        self.steps = _checks.whole("steps", steps, 1, MOST_STEPS)
        self.spinup = None if spinup is None else _checks.whole("spinup", spinup, 0, MOST_STEPS)
        self.rng = np.random.default_rng(_checks.whole("seed", seed, 0))
        if x0 is None:
            self.stated_x0 = definition.x0
            self.x0 = start.nudged_start(self.motion, self.rng)
        else:
            self.stated_x0 = _checks.state(x0, self.motion.dim)
            self.x0 = self.stated_x0

    @property
    def origin(self) -> Walker:
        return Walker.at(self.motion, self.x0)

    @property
    def steps_to_discard(self) -> int:
        """For an orbit that carries no vectors."""
        return self.motion.transient if self.spinup is None else self.spinup

    def choose_units(self) -> None:
        """For a result that does not depend on units: change badly mismatched ones."""
        units = start.better_units(self.motion, self.x0)
        if units is not None:
            self.motion = self.motion.in_units(units)
            self.x0 = self.x0 / units

    def spin_up(self, count: int, rates: Rates, longest: int | None = None) -> SpinUp:
        """Survey `count` exponents, in stages of at most `longest` steps.

        If the user has chosen `spinup`, the walker stays at the origin and a copy makes the survey.
        """
        walker = self.origin.with_random_frame(min(count, self.motion.dim), self.rng)
        if self.spinup is not None:
            found = spin_up.survey_ahead(walker, rates, self.spinup + (longest or self.steps))
            return SpinUp(walker, found, self.spinup)

        if longest:
            found = spin_up.survey(walker, rates, longest)
        else:
            patience = spin_up.patience(walker)
            longest_if_close = min(EXTRA_PATIENCE * patience, Budget.A_SECOND // walker.work)
            found = spin_up.survey(walker, rates, max(patience, self.steps), longest_if_close)
        return SpinUp(walker, found, found.steps_to_forget(rates))

    def count_unstable(self, most: int, longest: int | None = None) -> SpinUp:
        """Spin up with twice as many vectors each time, until they pass the unstable ones."""
        neutral = self.motion.neutral
        count = 2 + neutral
        while True:
            spun = self.spin_up(count, spin_up.unstable_rates(neutral), longest)
            unstable = spun.survey.unstable
            if unstable + neutral < count or count >= self.motion.dim or unstable > most:
                return spun
            count *= 2

    def age(self, step: int) -> int:
        """For how many steps the vectors have been carried by then."""
        return step - self.motion.transient if self.spinup is None else step

    def log(self, first: int, count: int) -> Log:
        """For a run that starts at this step and stores so many vectors."""
        return Log(self.motion, first, growth.batch_edges(self.steps), count)

    def ensemble(self, observable: Function, executor: Executor | None) -> Ensemble:
        check_executor(executor, self.motion.step.formula)
        settled = self.origin.skip(self.motion.transient)
        model = self.motion.observe(observable, settled.state.x)
        return Ensemble(self.origin, model, self.steps_to_discard, self.rng, executor)

    def close(
        self, course: Course, *messages: str | None, tests: Sequence[Test] = CLOSING_TESTS
    ) -> bool:
        """Warn of the first closing test that fails, or else with the first of the messages.

        Return whether there was anything to warn of.
        """
        comparisons = [partial(record_differs, definition) for definition in self.definitions]
        all_tests: list[Test] = [*comparisons, *tests]
        for test in all_tests:
            # A test may walk on beyond the run. Trouble there is not the run's.
            with suppress(DivergenceError, Undefined), np.errstate(all="ignore"):
                if message := test(course):
                    warn(message)
                    return True
        for message in messages:
            if message:
                warn(message)
                return True
        return False

    def close_ensemble(self, group: Group, orbits: Orbits, *messages: str | None) -> None:
        """Close on the orbit whose average lies farthest from the others'."""
        means = orbits.means[:, 0]
        odd = np.abs(means - np.median(means)).argmax()
        own_steps = group.spinup + group.length
        first = int(orbits.first_steps[odd])
        motion = group.motion
        if orbits.params is not None:
            motion = motion.with_numbers(orbits.params[odd])

        # For the tests, follow that orbit again from its start, now with a vector.
        least = motion.affordable(
            Budget.MILLISECONDS, fewest=FEWEST_RETRACED, most=motion.transient
        )
        steps = min(own_steps, max(least, int(RETRACED * self.steps)))
        walker = Walker.at(motion, orbits.starts[odd], first).with_random_frame(1, self.rng)
        course = follow(walker, steps)._replace(
            end=Walker.at(motion, orbits.ends[odd], first + own_steps),
            last_step=int(orbits.first_steps.max()) + own_steps,
        )
        self.close(course, *messages, tests=ENSEMBLE_TESTS)


def course_of(first: Walker, last: Walker, sampler: Sampler) -> Course:
    return Course(first.bare(), last.bare(), sampler.sample(), last.elapsed)


def follow(walker: Walker[Frame, Array], steps: int) -> Course:
    """Walk on, only to take a sample."""
    first = walker.bare()
    sampler = Sampler(walker.motion, steps)
    for block in walker.walk(steps):
        sampler.add(block.first, block.states.x, block.states.Q)
    return course_of(first, walker, sampler)
