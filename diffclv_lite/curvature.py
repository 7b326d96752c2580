"""The derivative of a covariant vector along itself, and the bending of unstable manifolds."""

from dataclasses import dataclass

import numpy as np

from . import _checks
from ._checks import Array, Start
from ._diagnostics import gaps, magnitude, no_self_derivative, undecided, unsettled, unstable_rates
from ._orbits import Rows, follow_surface, split, store_curve
from ._resources import fits_in_memory
from ._results import Timed
from ._run import Run
from .dynamics import Flow, Map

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
    run = Run(system, steps, x0, spinup, seed)
    m, neutral, i = run.dim, run.motion.neutral, _checks.position("index", index, run.dim)
    fits_in_memory(run.steps, 3 * m + 4)

    def rates(exponents: Array) -> list[Array]:
        if i == 0:  # if both are positive then so is 2 λ_0 - λ_1, the rate at which W converges
            return [exponents[0], *gaps(exponents[:2]), *unstable_rates(neutral)(exponents)]
        detunings = [magnitude(exponents[j] - 2 * exponents[i]) for j in range(m) if j != i]
        return [exponents[0], *gaps(exponents), *detunings]

    found, margin = run.spin_up(m if i else 2 + neutral, rates)
    rows = Rows.empty(run.steps, m)
    if i == 0:
        store_curve(run.begin(1), rows, margin)
    else:
        exponents = found.exponents.mean(axis=1)
        split(run.begin(m), rows, i, exponents < 2 * exponents[i], margin, spinup is None)
    drift = unsettled(rows.z[:, None, None], run.age + margin, run.motion.transient)
    doubt = drift or no_self_derivative(found, i)
    run.close(doubt)
    if not doubt:
        run.motion.model.at(rows.points).finite(rows.curvature)
    g = rows.g[:-1] if i == 0 and found.unstable == 1 and found.complete(neutral) else None
    points, V, W = rows.points[:-1], rows.V[:-1], rows.W[:-1]
    result = SelfDerivative(points, V, W, rows.z, rows.alpha, rows.curvature, g)
    return result._noting(run.clock(margin))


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
    run = Run(system, steps, x0, spinup, seed)
    found, margin = run.count_unstable(most=run.dim)
    n, m, u = run.steps, run.dim, found.unstable
    if u == 0:
        raise ValueError(f"There is no unstable manifold. {no_self_derivative(found, 0)}")
    fits_in_memory(n, m * (1 + u + u * u) + u)
    stored = np.empty((n, m)), np.empty((n, u, m)), np.empty((n, u, u, m)), np.empty((n, u))
    for path, start, Q, R, W, g in follow_surface(run.begin(u), margin + n, "manifold"):
        first, stop = max(start - margin, 0), max(start - margin + len(R), 0)
        for rows, block in zip(stored, (path.points, Q, path.finite(W), g)):
            rows[first:stop] = block[len(R) - (stop - first) : -1]
    run.close(undecided(found, run.motion.neutral))
    points, Q, W, g = stored
    result = UnstableManifold(points, Q.swapaxes(1, 2), np.moveaxis(W, 3, 1), g)
    return result._noting(run.clock(margin))
