"""The derivative of a covariant vector along itself, and the bending of unstable manifolds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import _checks
from ._checks import Array, Start
from ._diagnostics import growth, spectrum
from ._diagnostics.spin_up import Survey, gaps, magnitude, unstable_rates
from ._equations.curvature import Curve, Stretch, next_curve
from ._equations.surfaces import Surface, next_surface
from ._orbits import any_vector
from ._orbits.backward import Sweep
from ._orbits.stretches import Log, check_stretches, diagonal, leading
from ._orbits.walker import Rows, Walker
from ._resources import fits_in_memory, together
from ._results import Timed
from ._run import Run, course_of
from .dynamics import Flow, Map, definition_of

__all__ = ["SelfDerivative", "UnstableManifold", "self_derivative", "unstable_manifold"]


@dataclass(frozen=True, eq=False, repr=False)
class SelfDerivative(Timed):
    """A covariant vector V and its derivative W along itself, at each point of an orbit.

    Attributes
    ----------
    points : ndarray, shape (n, m)
        The orbit.
    vector : ndarray, shape (n, m)
        The unit covariant vector V. Its sign is a convention: for index 0, its largest entry is
        positive where the recursion starts. V, `alpha` and g change sign together.
    derivative : ndarray, shape (n, m)
        W, the derivative of V with respect to arc length along V. It is orthogonal to V.
    stretch : ndarray, shape (n,)
        z, the factor by which V grows in the step from n to n + 1.
    alpha : ndarray, shape (n,)
        The derivative of 1/z with respect to arc length along V, for that same step.
    curvature : ndarray, shape (n,)
        The length of W.
    density_gradient : ndarray of shape (n,), or None
        g, the derivative along V of the logarithm of the invariant density on the unstable
        manifold. None, except for index 0 of a system found to have just one positive exponent.
    """

    points: Array
    vector: Array
    derivative: Array
    stretch: Array
    alpha: Array
    curvature: Array
    density_gradient: Array | None

    def __repr__(self) -> str:
        n, m = self.points.shape
        summary = f"median {np.median(self.curvature):.3g}, max {self.curvature.max():.3g}"
        return f"SelfDerivative({n:,} points, dim={m}, curvature: {summary})"


def self_derivative(
    system: Map | Flow,
    steps: int,
    index: int = 0,
    *,
    x0: Start = None,
    spinup: int | None = None,
    seed: int = 0,
) -> SelfDerivative:
    """The derivative of a covariant vector along itself: the curvature of its integral curves.

    The first vector takes the projection recursion of Chandramoorthy and Wang. Any other is
    solved for in the covariant basis, which needs all m vectors but no inverse map.

    Parameters
    ----------
    system, steps, x0, seed
        As for `trajectory`. The seed also chooses the first tangent vectors.
    index : int
        Which vector: 0 is the most unstable and -1 the most stable.
    spinup : int, optional
        Extra steps before the first row and, unless `index` is 0, after the last. By default,
        as many as the measured exponents call for, so that every row has converged.

    Raises
    ------
    ValueError
        If the Jacobian sends a vector that is needed to zero.

    Warns
    -----
    ReliabilityWarning
        If the orbit is not chaotic, the vector's exponent is repeated, another exponent is
        twice that one (a resonance), or a flow's `dt` is too long.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> result = dc.self_derivative(dc.systems.perturbed_cat(), 100_000)
    >>> print(result.curvature.max().round(2))
    0.74
    """
    run = Run(definition_of(system), steps, x0, spinup, seed)
    n = run.steps
    m = system.dim
    i = _checks.position("index", index, m)
    fits_in_memory(n, 3 * m + 4)
    points, V, W, g, z, alpha, curvature = together(*[(n, m)] * 3, *[(n,)] * 4)
    rows = Rows(Curve(points, V, W, g), Stretch(z, alpha, curvature))

    found = _first_vector(run, rows) if i == 0 else _any_vector(run, rows, i)

    first = Walker.at(run.motion, points[0], found.first_step)
    last = Walker.at(run.motion, points[-1], found.first_step + n - 1)
    drift = growth.drift(found.log, run.age(found.first_step))
    meaningless = spectrum.no_self_derivative(found.survey, i)
    run.close(course_of(first, last, found.log.sampler), drift, meaningless)
    if not drift and not meaningless:  # either would explain an overflow
        run.motion.step.along(points).finite(curvature)

    one_unstable = found.survey.unstable == 1 and found.survey.complete(run.motion.neutral)
    gradient = g if i == 0 and one_unstable else None
    for_times = found.first_step, system.dt
    return SelfDerivative(points, V, W, z, alpha, curvature, gradient, _extra=for_times)


class _Filled(NamedTuple):
    """What is known of the rows, once they are filled."""

    first_step: int
    survey: Survey
    log: Log


def _first_vector(run: Run, rows: Rows[Curve, Stretch]) -> _Filled:
    """Algorithms 4.1 and 11.1: carry V, W and g forward together."""
    neutral = run.motion.neutral

    def rates(exponents: Array) -> list[Array]:
        """What must be surely positive. Each exponent comes as its means in many batches."""
        for_g = exponents[0]  # g forgets its guess at the rate λ_1
        for_V = gaps(exponents[:2])  # and V at λ_1 - λ_2. W's rate is the sum of those two.
        for_counting = unstable_rates(neutral)(exponents)  # g needs a single unstable direction
        return [for_g, *for_V, *for_counting]

    spun, survey, lead = run.spin_up(2 + neutral, rates)
    x, Q = spun.state
    V = leading(Q, 1)[:, 0]
    walker = spun.following(next_curve, Curve(x, V, W=np.zeros_like(V), g=np.zeros(())))
    for block in walker.walk(lead, "spin-up"):  # while W and g forget those zeros
        check_stretches(block.facts.z[:, None], block, run.motion)

    first_step = walker.elapsed
    log = run.log(first_step, count=1)
    for block in walker.walk(run.steps, "curvature", out=rows):
        log.add(block, block.states.V[:, :, None], block.facts.z[:, None])
    return _Filled(first_step, survey, log)


def _any_vector(run: Run, rows: Rows[Curve, Stretch], i: int) -> _Filled:
    """Algorithm 14.1: find each coordinate of W in the direction of time in which it converges."""
    m = run.motion.dim

    def rates(exponents: Array) -> list[Array]:
        detunings = [magnitude(exponents[j] - 2 * exponents[i]) for j in range(m) if j != i]
        return [exponents[0], *gaps(exponents), *detunings]

    spun, survey, lead = run.spin_up(m, rates)
    walker = spun.with_frame(leading(spun.state.Q, m))
    first_step = walker.elapsed + lead
    log = run.log(first_step, count=m)
    sweeps = Sweep.both(survey.exponents.mean(axis=1), i)
    # On the way back, the vectors must converge before the coordinates can begin to.
    after = 2 * lead if run.spinup is None else lead
    any_vector.fill_rows(walker, rows, sweeps, lead, after, log)
    return _Filled(first_step, survey, log)


@dataclass(frozen=True, eq=False, repr=False)
class UnstableManifold(Timed):
    """The unstable manifold, of dimension u, to second order at each point of an orbit.

    Near ``points[n]`` it is ``points[n] + frame[n] @ ξ + bend[n] @ ξ @ ξ / 2``. Only the span of
    the frame belongs to the system; `bend` and `density_gradient` are given in that frame.

    Attributes
    ----------
    points : ndarray, shape (n, m)
        The orbit.
    frame : ndarray, shape (n, m, u)
        Q, whose orthonormal columns span the unstable directions.
    bend : ndarray, shape (n, m, u, u)
        The second fundamental form: ``bend[n, :, i, j]`` is the normal vector W_ij.
    density_gradient : ndarray, shape (n, u)
        g, the derivative of the logarithm of the invariant density along each column of Q.
    """

    points: Array
    frame: Array
    bend: Array
    density_gradient: Array

    def __repr__(self) -> str:
        return "UnstableManifold({:,} points, dim={}, unstable={})".format(*self.frame.shape)


def unstable_manifold(
    system: Map | Flow, steps: int, *, x0: Start = None, spinup: int | None = None, seed: int = 0
) -> UnstableManifold:
    """The shape of the unstable manifold, and the density gradient on it, in any dimension.

    The dimension is the number of positive exponents, which is measured. A flow's own direction
    is left out.

    Parameters
    ----------
    system, steps, x0, seed
        As for `trajectory`. The seed also chooses the first tangent vectors.
    spinup : int, optional
        Extra steps before the first row. By default, as many as the measured exponents call for.

    Raises
    ------
    ValueError
        If no exponent is positive.

    Warns
    -----
    ReliabilityWarning
        If one more exponent may be positive, or a flow's `dt` is too long.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> dc.unstable_manifold(dc.systems.warped_torus(), 1000)
    UnstableManifold(1,000 points, dim=3, unstable=2)
    """
    run = Run(definition_of(system), steps, x0, spinup, seed)
    spun, survey, lead = run.count_unstable(most=system.dim)
    n = run.steps
    m = system.dim
    u = survey.unstable
    if u == 0:
        raise ValueError(f"There is no unstable manifold. {spectrum.no_self_derivative(survey, 0)}")
    fits_in_memory(n, m * (1 + u + u * u) + u)
    rows = Surface(*together((n, m), (n, m, u), (n, m, u, u), (n, u)))

    # Algorithm 17.1, from a flat surface with an even density.
    guess = Surface(spun.state.x, leading(spun.state.Q, u), np.zeros((m, u, u)), np.zeros(u))
    walker = spun.following(next_surface, guess).skip(lead)
    first = walker.copy()
    log = run.log(first.elapsed, count=u)
    for block in walker.walk(n, "manifold"):
        log.add(block, block.states.Q, diagonal(block.facts))
        block.check_finite(block.states.W, run.motion)
        start = block.first - first.elapsed
        for stored, values in zip(rows, block.states):
            stored[start : start + len(values)] = values

    run.close(
        course_of(first, walker, log.sampler),
        growth.drift(log, run.age(first.elapsed)),
        spectrum.undecided(survey, run.motion.neutral),
    )
    return UnstableManifold(*rows, _extra=(first.elapsed, system.dt))
