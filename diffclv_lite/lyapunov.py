"""Orbits, Lyapunov exponents and covariant Lyapunov vectors."""

from dataclasses import dataclass, replace

import numpy as np

from . import _checks
from ._checks import Array, ArrayLike, Start
from ._diagnostics import batch_edges, gaps, growth_error, repeated, singular, unsettled, with_error
from ._errors import DivergenceError, warn
from ._orbits import blocks, mark_blocks, pull_back, singular_values, watch
from ._resources import fits_in_memory
from ._results import Result, Timed
from ._run import Run
from .dynamics import Flow, Map

__all__ = ["CovariantVectors", "Exponents", "covariant_vectors", "lyapunov_exponents", "trajectory"]
__all__ += ["finite_time_exponents"]


@dataclass(frozen=True, eq=False, repr=False)
class Exponents(Result):
    """Lyapunov exponents with their uncertainty.

    Attributes
    ----------
    value : ndarray, shape (k,)
        The exponents per unit time, largest first. A singular Jacobian gives -inf.
    stderr : ndarray, shape (k,)
        Their standard errors. They do not include a flow's error of discretisation.
    history : ndarray, shape (h, k)
        The running estimate at up to 200 moments. The last row is `value`.
    times : ndarray, shape (h,)
        The time elapsed at those moments, evenly spaced on a logarithmic axis.
    """

    value: Array
    stderr: Array
    history: Array
    times: Array

    @property
    def dimension(self) -> float:
        """The Kaplan-Yorke dimension: that of the volumes which neither grow nor shrink.

        In counting the directions, an exponent within two standard errors of zero is taken as
        zero, so that a limit cycle has dimension 1. A forced flow's is that of its sections at a
        fixed phase. Raises ValueError if too few exponents were computed to tell.
        """
        doubt = 2 * self.stderr + 0.01 / self.times[-1]  # the second is for a scheme's slow leak
        rates = np.where(np.abs(self.value) <= doubt, 0.0, self.value)
        j = int(np.count_nonzero(rates.cumsum() >= 0))
        if j < len(rates):
            return float(j + rates[:j].any() * max(self.value[:j].sum(), 0) / -self.value[j])
        if j == self._recall():  # the system's dimension
            return float(j)
        raise ValueError(
            f"Too few exponents: these {j} do not have a negative sum, so the dimension is at "
            f"least {j}. Raise count in lyapunov_exponents."
        )

    def __repr__(self) -> str:
        parts = list(map(with_error, self.value, self.stderr))
        shown = parts if len(parts) < 7 else [*parts[:3], "...", parts[-1]]
        return f"Exponents({', '.join(shown)})"


@dataclass(frozen=True, eq=False, repr=False)
class CovariantVectors(Timed):
    """Covariant Lyapunov vectors along an orbit.

    Attributes
    ----------
    points : ndarray, shape (n, m)
        The orbit.
    vectors : ndarray, shape (n, m, k)
        ``vectors[n, :, i]`` is the unit vector of exponent i at ``points[n]``.
    stretch : ndarray, shape (n, k)
        The positive factor by which each vector grows in the step from n to n + 1.
    """

    points: Array
    vectors: Array
    stretch: Array

    def angles(self, i: int, j: int) -> Array:
        """The angle between the lines of vectors i and j at each point, from 0 to π/2."""
        count = self.vectors.shape[2]
        a = self.vectors[:, :, _checks.position("i", i, count)]
        b = self.vectors[:, :, _checks.position("j", j, count)]
        chords = np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1)
        return 2 * np.arctan2(np.minimum(*chords), np.maximum(*chords))  # exact near 0, too

    def __repr__(self) -> str:
        return "CovariantVectors({:,} points, dim={}, count={})".format(*self.vectors.shape)


def trajectory(
    system: Map | Flow, steps: int, *, x0: Start = None, spinup: int | None = None, seed: int = 0
) -> Array:
    """An orbit of the system, as an array of shape (steps, m).

    Parameters
    ----------
    system : Map or Flow
    steps : int
        The number of points. A whole float such as 1e6 will do.
    x0 : array_like, optional
        Where to start. By default the system's own point, nudged by at most a part in 10,000.
    spinup : int, optional
        Steps to discard first: by default ``int(100 / dt)``, but from 1,024 to 2**20. With
        ``spinup=0`` the first row is `x0`. Row n is at the time ``(spinup + n) * dt``.
    seed : int
        Chooses the nudge.

    Raises
    ------
    DivergenceError
        If the orbit escapes. All the analyses do this, and all warn if rounding has collapsed
        the orbit onto an unstable cycle.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> dc.trajectory(dc.systems.henon(), 3, x0=[0, 0], spinup=0)
    array([[ 0. ,  0. ],
           [ 1. ,  0. ],
           [-0.4,  0.3]])
    """
    run = Run(system, steps, x0, spinup, seed)
    fits_in_memory(run.steps, run.dim)
    walker = run.begin(0, run.motion.transient if spinup is None else run.spinup)
    points = walker.store(run.steps - 1, "orbit")[0]
    run.close()
    return points


def _count(system: Map | Flow, count: int | None) -> int:
    return system.dim if count is None else _checks.whole("count", count, 1, system.dim)


def lyapunov_exponents(
    system: Map | Flow,
    steps: int,
    count: int | None = None,
    *,
    x0: Start = None,
    spinup: int | None = None,
    seed: int = 0,
) -> Exponents:
    """The largest Lyapunov exponents, by QR iteration, in constant memory.

    Parameters
    ----------
    system, steps, x0, seed
        As for `trajectory`. The seed also chooses the first tangent vectors.
    count : int, optional
        How many exponents; all of them by default.
    spinup : int, optional
        Steps to discard first. By default, until the tangent vectors have settled.

    Warns
    -----
    ReliabilityWarning
        If the run drifts or is too short for `stderr` to be trusted, a flow's `dt` is too long
        or it crosses a jump, or an exponent may be -inf only because of a few singular points
        or badly scaled coordinates.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> dc.lyapunov_exponents(dc.systems.henon(), 1e6).value.round(2)
    array([ 0.42, -1.62])
    """
    run = Run(system, steps, x0, spinup, seed)
    steps, count, first = run.steps, _count(system, count), run.walker.x
    transient, haste = run.motion.transient, run.motion.model.haste
    if spinup is None:  # close exponents mix slowly, but then mixing them does little harm
        run.spin_up(count + 1, gaps, max(transient * max(1, 4 // haste), steps // 16))
    else:
        run.walker = run.walker.with_random_frame(min(count + 1, run.dim), run.rng)

    batches = batch_edges(steps)
    moments = np.unique(np.geomspace(1, steps, 200).round())
    edges = np.union1d(batches, moments)
    growth = run.begin(count, run.spinup).growth(edges, "exponents")
    totals = np.cumsum(growth, axis=0)[np.searchsorted(edges, moments) - 1]
    history = totals / (moments[:, None] * system.dt)
    sums = np.add.reduceat(growth, np.searchsorted(edges, batches[:-1]))
    stderr, doubt = growth_error(sums, batches, run.age, transient)
    run.close(singular(sums, first), doubt)
    order = np.argsort(-history[-1], kind="stable")
    value, stderr = history[-1, order], stderr[order] / system.dt
    return Exponents(value, stderr, history[:, order], moments * system.dt)._noting(run.dim)


def covariant_vectors(
    system: Map | Flow,
    steps: int,
    count: int | None = None,
    *,
    x0: Start = None,
    spinup: int | None = None,
    seed: int = 0,
) -> CovariantVectors:
    """The covariant Lyapunov vectors along an orbit, by Ginelli's algorithm.

    Parameters
    ----------
    system, steps, x0, seed
        As for `trajectory`. The seed also chooses the first tangent vectors.
    count : int, optional
        How many vectors, from the most unstable down; all of them by default.
    spinup : int, optional
        Extra steps before the first row and after the last. By default, as many as the
        measured gaps between exponents call for, so that every row has converged.

    Raises
    ------
    ValueError
        If the Jacobian sends one of the vectors to zero.

    Warns
    -----
    ReliabilityWarning
        If two exponents are too close for their vectors to be told apart, or a flow's `dt` is
        too long.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> result = dc.covariant_vectors(dc.systems.cat(), 100)
    >>> result.vectors[0].round(4)
    array([[ 0.8507, -0.5257],
           [ 0.5257,  0.8507]])
    >>> result.stretch[0].round(4)
    array([2.618, 0.382])
    """
    run = Run(system, steps, x0, spinup, seed)
    steps, m, k = run.steps, run.dim, _count(system, count)
    fits_in_memory(steps, m + k * m + k * k + k)
    found, margin = run.spin_up(k + 1, gaps)
    walker = run.begin(k, run.spinup)
    points, Q, R = walker.store(steps, "forward pass")

    C, stretch = np.eye(k), np.empty((steps, k))
    future = mark_blocks(replace(walker), margin if k > 1 else 0, "spin-up")
    for block in watch(future[::-1], "spin-up"):
        block.vectors(C)
    for start, stop in blocks(steps, walker.block, "backward pass"):
        rows = slice(steps - stop, steps - start)
        pull_back(points[rows], Q[rows], R[rows], C, stretch[rows])
    remedy = "The other vectors are not affected. If the exponents do differ, take more steps."
    pairs = range(len(found.exponents) - 1)
    run.close(unsettled(R, run.age, run.motion.transient), repeated(found, pairs, remedy))
    return CovariantVectors(points[:-1], Q[:-1].swapaxes(1, 2), stretch)._noting(run.clock())


def finite_time_exponents(
    system: Map | Flow, points: ArrayLike, steps: int, *, t: float = 0.0
) -> Array:
    """The rates at which a small ball around each point is stretched, over the next `steps` steps.

    They are the logarithms of the singular values of the product of Jacobians, per unit time.
    The product is never formed, so the smallest is accurate too, over any horizon.

    Parameters
    ----------
    system : Map or Flow
    points : array_like, shape (..., m)
    steps : int
    t : float
        The time at the start, for a forced system.

    Returns
    -------
    ndarray, shape (..., m)
        Largest first. A singular Jacobian gives -inf.

    Warns
    -----
    ReliabilityWarning
        If some orbits escape; their exponents are NaN. If all do, `DivergenceError` is raised.
        Otherwise, if a flow's `dt` is too long or it crosses a jump, on the most stretched orbit.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> dc.finite_time_exponents(dc.systems.cat(), [0.1, 0.2], 10_000).round(6)
    array([ 0.962424, -0.962424])
    """
    run, x = Run(system, steps, None, 0, 0), _checks.array("points", points)
    if not _checks.is_number(t) or not np.isfinite(t):
        raise TypeError(f"t must be one finite number, the same for all points, not {t!r:.60}.")
    if x.shape[-1] != run.dim:
        raise ValueError(f"points must have shape (..., {run.dim}), not {x.shape}.")
    starts = x.reshape(-1, run.dim)
    rates = singular_values(run.motion, starts, t, run.steps) / (run.steps * system.dt)
    kept = np.flatnonzero(~np.isnan(rates[:, 0]))
    if len(kept) < len(rates):
        fate = f"left for infinity or met an undefined derivative within {run.steps:,} steps"
        if len(kept) == 0:
            raise DivergenceError(f"Every orbit {fate}. {run.motion.remedy}", run.steps)
        warn(f"{len(rates) - len(kept):,} of {len(rates):,} orbits {fate}, so theirs are NaN.")
    elif len(kept):
        run.close_from(starts[rates[:, 0].argmax()], round(t / system.dt))
    return rates.reshape(x.shape)
