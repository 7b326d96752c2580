"""The spin-up, which measures how fast a calculation forgets its first guess.

Every recursion in the library converges at a rate made of Lyapunov exponents, such as the gap
between two of them. The exponents are surveyed in stages of doubling length until each rate that
matters has, beyond statistical doubt, shrunk errors below rounding within a single stage.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._equations.frames import Frame
from .._errors import DivergenceError
from .._orbits.stretches import growth
from .._orbits.walker import Walker
from .._systems import Budget
from .error_bars import FEWEST, Estimate, standard_error, with_error

FORGOTTEN = 40.0  # an error shrinks by exp(-40) = 4e-18
SURE = 5  # standard errors: so many, since the test is repeated at every stage
LIKELY = 3  # standard errors, for a rate that deserves a longer stage
WELL_ON_THE_WAY = FORGOTTEN / 4  # and what it must have achieved so far
LOWEST = -700  # stands for the -inf of a singular Jacobian; exp(-700) is nearly the least float
WELL_MEASURED = 1 / 4  # the share of an exponent that must be sure, for it to seem positive
ROUNDING = 1e-9  # an exponent per step that is no more than this may be exactly zero

# A stage is not doubled beyond about so many steps, or operations, unless the run is longer.
PATIENCE_STEPS = 2**20
PATIENCE_WORK = 2**37
LEAST_PATIENCE = 2**14

# Given each exponent as a series of batch means, the rates that ought to be positive.
Rates = Callable[[Array], list[Array]]


def _estimate(rate: Array) -> Estimate:
    return Estimate(rate.sum() / len(rate), standard_error(rate))


def at_least(rate: Array) -> float:
    """A value that the mean of a series surely exceeds."""
    mean, error = _estimate(rate)
    return float(mean - SURE * error)


def magnitude(rate: Array) -> Array:
    """The series, with the sign that makes its mean positive."""
    return rate * np.sign(rate.mean())


def gaps(exponents: Array) -> list[Array]:
    """The rates at which neighbouring vectors of a frame separate."""
    return list(exponents[:-1] - exponents[1:])


def unstable_rates(neutral: int) -> Rates:
    """The rates that settle the number of unstable directions, beside so many neutral ones."""

    def seems_positive(exponent: Array) -> bool:
        mean = exponent.mean()
        return mean > ROUNDING and at_least(exponent) > WELL_MEASURED * mean

    def rates(exponents: Array) -> list[Array]:
        u = max(1, sum(map(seems_positive, exponents)))
        weakest_expansion = exponents[u - 1]
        if u + neutral >= len(exponents):
            return [weakest_expansion]
        weakest_contraction = -exponents[u + neutral]
        return [weakest_expansion, weakest_contraction]

    return rates


class Survey(NamedTuple):
    """The exponents that one stage found."""

    exponents: Array  # (k, batches), per step
    steps: int
    dt: float

    def resolves(self, rate: Array) -> bool:
        """Whether this rate is positive, and large enough to have done its work in the stage."""
        return at_least(rate) * self.steps >= FORGOTTEN

    def nearly_resolves(self, rate: Array) -> bool:
        mean, error = _estimate(rate)
        return bool(mean > LIKELY * error and mean * self.steps > WELL_ON_THE_WAY)

    def steps_to_forget(self, rates: Rates) -> int:
        """Steps in which every resolved rate forgets a guess."""
        bounds = map(at_least, rates(self.exponents))
        slowest = min((rate for rate in bounds if rate * self.steps >= FORGOTTEN), default=math.inf)
        return max(FEWEST, math.ceil(FORGOTTEN / slowest))

    @property
    def unstable(self) -> int:
        """How many of the leading exponents are clearly positive."""
        count = 0
        while count < len(self.exponents) and self.resolves(self.exponents[count]):
            count += 1
        return count

    def contracts(self, j: int) -> bool:
        """Whether exponent j is clearly negative, or was not surveyed."""
        return j >= len(self.exponents) or self.resolves(-self.exponents[j])

    def complete(self, neutral: int) -> bool:
        """Whether no further exponent can be positive, by enough to matter."""
        u = self.unstable
        upper_bounds = [-at_least(-exponent) for exponent in self.exponents[u:]]
        negligible = all(bound * self.steps < FORGOTTEN for bound in upper_bounds)
        return negligible or self.contracts(u + neutral)

    def quote(self, j: int) -> str:
        """Exponent j with its error, for a message."""
        mean, error = _estimate(self.exponents[j] / self.dt)
        return f"exponent {j} ({with_error(float(mean), float(error))})"

    def extent(self) -> str:
        """How far the findings go, for a message."""
        time = "" if self.dt == 1 else f" ({self.steps * self.dt:,.6g} units of time)"
        return f"as far as {self.steps:,} steps{time} can tell"


def patience(walker: Walker) -> int:
    """The longest stage that is worth waiting for."""
    return min(max(PATIENCE_WORK // walker.work, LEAST_PATIENCE), PATIENCE_STEPS)


def stage(walker: Walker[Frame, Array], batches: int, batch: int) -> Survey:
    """Measure the exponents over so many batches of steps."""
    sums = growth(walker, np.arange(batches + 1) * batch, "spin-up")
    return Survey(np.maximum(sums.T / batch, LOWEST), batches * batch, walker.motion.dt)


def survey(
    walker: Walker[Frame, Array], rates: Rates, longest: int, longest_if_close: int = 0
) -> Survey:
    """Walk onto the attractor, and on until the rates are resolved or a stage is `longest`.

    If all of them are nearly resolved, a stage may have up to `longest_if_close` steps.
    """
    settled = walker.bare().skip(walker.motion.transient)
    walker.state = walker.state._replace(x=settled.state.x)
    walker.elapsed = settled.elapsed

    batch = walker.motion.transient // (4 * FEWEST)  # so the first stage is a quarter as long
    while True:
        found = stage(walker, FEWEST, batch)
        pending = [rate for rate in rates(found.exponents) if not found.resolves(rate)]
        if not pending:
            return found
        close = all(map(found.nearly_resolves, pending))
        if found.steps >= (max(longest, longest_if_close) if close else longest):
            return found
        batch *= 2


def survey_ahead(walker: Walker[Frame, Array], rates: Rates, steps: int) -> Survey:
    """Survey with a copy, for a run of so many steps whose spin-up the user has chosen."""
    affordable = min(PATIENCE_STEPS, Budget.HALF_A_SECOND // (2 * walker.work))  # for all stages
    try:
        return survey(walker.copy(), rates, max(steps, affordable))
    except DivergenceError as error:
        if error.step <= steps:
            raise
    # The orbit escapes, but only after the run. Survey just the run's own steps.
    return stage(walker.copy(), min(FEWEST, steps), max(1, steps // FEWEST))
