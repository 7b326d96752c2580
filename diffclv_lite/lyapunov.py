"""Orbits, Lyapunov exponents and covariant Lyapunov vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from . import _checks
from ._checks import Array, ArrayLike, Start
from ._diagnostics import growth, spectrum
from ._diagnostics.error_bars import listed
from ._diagnostics.relaxation import still_relaxing
from ._diagnostics.spin_up import gaps
from ._diagnostics.time_step import LEAK
from ._diagnostics.units import swallowed
from ._equations.frames import Frame, Point, Vectors
from ._errors import DivergenceError, warn
from ._orbits import backward, finite_time
from ._orbits.jobs import blocks
from ._orbits.sampling import Sampler
from ._orbits.start import restore_units
from ._orbits.stretches import Log, diagonal, leading
from ._orbits.walker import Rows, Walker
from ._resources import fits_in_memory, together
from ._results import Result, Timed, extra
from ._run import FINITE_TIME_TESTS, Run, course_of, follow
from ._systems import Budget, Clock
from .dynamics import Flow, Map, definition_of

__all__ = [
    "CovariantVectors",
    "Exponents",
    "covariant_vectors",
    "finite_time_exponents",
    "lyapunov_exponents",
    "trajectory",
]

_HISTORY_ROWS = 200
_PATIENCE = 4  # transients, in a stage of the spin-up for exponents
_SPIN_UP_SHARE = 1 / 16  # of a long run, if that is more
_OTHER_ORBITS = 8  # of a grid, that are judged beside the fastest and the most stretched
_ORBITS_PER_OTHER = 256  # in a small grid, so that this adds little time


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
        unnoticed_leak = LEAK / self.times[-1]  # what a flow's scheme may add with no warning
        uncertainty = 2 * self.stderr + unnoticed_leak
        rates = np.where(np.abs(self.value) <= uncertainty, 0.0, self.value)
        j = int(np.count_nonzero(rates.cumsum() >= 0))  # volumes of this dimension do not shrink
        if j < len(rates):
            # The share of one more direction takes the values as measured, unless all j are only
            # noise about zero. Their errors could carry it a little beyond 0 or 1.
            growth_of_volume = self.value[:j].sum() if rates[:j].any() else 0.0
            share = growth_of_volume / -self.value[j]
            return float(j + np.clip(share, 0, 1))
        coordinates = extra(self)
        if j == coordinates:
            return float(j)
        raise ValueError(
            f"Too few exponents: these {j} do not have a negative sum, so the dimension is at "
            f"least {j}. Raise count in lyapunov_exponents."
        )

    def __repr__(self) -> str:
        return f"Exponents({listed(self.value, self.stderr)})"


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

    def angles(self, i: int | Sequence[int], j: int | Sequence[int]) -> Array:
        """The angle between the lines of vectors i and j at each point, from 0 to π/2.

        Given lists of vectors, it is the least angle between their two spans. For the unstable
        and the stable vectors, that stays away from zero in a uniformly hyperbolic system.

        Examples
        --------
        >>> import numpy as np
        >>> import diffclv_lite as dc
        >>> result = dc.covariant_vectors(dc.systems.warped_torus(c=0), 10)
        >>> print(np.degrees(result.angles([0, 1], [2])).min().round())
        90.0
        """
        A = self._basis("i", i)
        B = self._basis("j", j)
        if A.shape[2] < B.shape[2]:
            A, B = B, A
        # The cosine alone would lose a small angle, and the sine one near π/2.
        along = A.mT @ B
        across = B - A @ along
        if B.shape[2] == 1:
            cosine = np.linalg.norm(along[:, :, 0], axis=1)
            sine = np.linalg.norm(across[:, :, 0], axis=1)
        else:
            cosine = np.linalg.svd(along, compute_uv=False)[:, 0]
            sine = np.linalg.svd(across, compute_uv=False)[:, -1]
        shared = set(self._columns("i", i)) & set(self._columns("j", j))
        return np.zeros(len(A)) if shared else np.arctan2(sine, cosine)

    def _columns(self, name: str, chosen: int | Sequence[int]) -> list[int]:
        indices = list(chosen) if np.iterable(chosen) else [chosen]  # type: ignore[arg-type]
        if not indices:
            raise ValueError(f"{name} must name at least one vector.")
        return sorted({_checks.position(name, index, self.vectors.shape[2]) for index in indices})

    def _basis(self, name: str, chosen: int | Sequence[int]) -> Array:
        """Orthonormal columns with the span of those vectors."""
        vectors = self.vectors[:, :, self._columns(name, chosen)]
        return vectors if vectors.shape[2] == 1 else np.linalg.qr(vectors).Q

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
        Where to start. By default the system's own point, with a tiny nudge that chaos magnifies,
        but which keeps conserved quantities to eight digits or more.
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
    run = Run(definition_of(system), steps, x0, spinup, seed)
    fits_in_memory(run.steps, system.dim)
    points = np.empty((run.steps, system.dim))

    walker = run.origin.skip(run.steps_to_discard)
    first = walker.copy()
    for _ in walker.walk(run.steps - 1, "orbit", out=Rows(Point(points), None)):
        pass
    points[-1] = walker.state.x  # no step is taken from the last point

    sampler = Sampler(run.motion, run.steps)
    sampler.add(first.elapsed, points)
    run.close(course_of(first, walker, sampler))
    return points


def _count(system: Map | Flow, count: int | None) -> int:
    return system.dim if count is None else _checks.whole("count", count, 1, system.dim)


@lru_cache(maxsize=8)  # a sweep asks for the same length again and again
def _cuts(steps: int) -> tuple[Array, Array, Array]:
    """The edges of a run's batches, the moments of its history, and both together."""
    batches = growth.batch_edges(steps)
    moments = np.unique(np.geomspace(1, steps, _HISTORY_ROWS).round())
    return batches, moments, np.union1d(batches, moments)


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
        or it crosses a jump, or an exponent is -inf only because of a few singular points.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> dc.lyapunov_exponents(dc.systems.henon(), 1e6).value.round(2)
    array([ 0.42, -1.62])
    """
    run = Run(definition_of(system), steps, x0, spinup, seed)
    k = _count(system, count)
    run.choose_units()

    # Spin up with one vector more, whose gap says when the last of the k has settled.
    if run.spinup is None:
        # Close exponents settle slowly, but then mixing them does little harm, so do not wait long.
        transient = run.motion.transient
        affordable = run.motion.affordable(
            Budget.HALF_A_SECOND, fewest=transient, most=_PATIENCE * transient
        )
        longest = max(affordable, int(_SPIN_UP_SHARE * run.steps))
        walker = run.spin_up(k + 1, gaps, longest).walker
    else:
        walker = run.origin.with_random_frame(min(k + 1, system.dim), run.rng)
    walker = walker.with_frame(leading(walker.state.Q, k)).skip(run.spinup or 0)

    # Algorithm 2.1. The sums are cut at the batches' edges and at the moments of the history.
    batches, moments, edges = _cuts(run.steps)
    first = walker.copy()
    log = Log(run.motion, first.elapsed, edges, k)
    for block in walker.walk(run.steps, "exponents"):
        log.add_growth(block, diagonal(block.facts))
        log.sampler.add(block.first, block.states.x, block.states.Q)

    times = moments * system.dt
    running_sums = log.sums.cumsum(axis=0)  # row r runs up to edge r + 1
    history = running_sums[np.searchsorted(edges, moments) - 1] / times[:, None]
    batch_sums = np.add.reduceat(log.sums, np.searchsorted(edges, batches[:-1]))
    measured = growth.measure(batch_sums, batches, run.age(first.elapsed))
    stderr, fault = growth.diagnose(measured, run.motion.transient)
    stderr = np.where(np.isfinite(history[-1]), stderr / system.dt, 0.0)

    course = course_of(first, walker, log.sampler)
    run.close(
        course,
        growth.singular_by_accident(batch_sums),
        growth.message(fault, run.steps),
        still_relaxing(course),
    )
    order = np.argsort(-history[-1], kind="stable")
    return Exponents(history[-1, order], stderr[order], history[:, order], times, _extra=system.dim)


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
    run = Run(definition_of(system), steps, x0, spinup, seed)
    n = run.steps
    m = system.dim
    k = _count(system, count)
    fits_in_memory(n, m + k * m + k * k + k)
    points, Q, stretch = together((n, m), (n, m, k), (n, k))
    R = np.empty((n, k, k))

    run.choose_units()
    walker, survey, lead = run.spin_up(k + 1, gaps)
    walker = walker.with_frame(leading(walker.state.Q, k)).skip(run.spinup or 0)

    # Algorithm 3.1: forward for Q and R, on into the future for C, and back again.
    first = walker.copy()
    log = run.log(first.elapsed, k)
    for block in walker.walk(n, "forward pass", out=Rows(Frame(points, Q), R)):
        log.add(block, block.states.Q, diagonal(block.facts))
    C = backward.converged_from_the_future(walker, lead)
    for start, stop in blocks(n, walker.stored_block_length, "backward pass"):
        rows = slice(n - stop, n - start)
        C, _ = backward.pull_back(C, Q[rows], R[rows], out=Vectors(Q[rows], stretch[rows]))
    vectors = Q  # which they have overwritten

    remedy = "The other vectors are not affected. If the exponents do differ, take more steps."
    run.close(
        course_of(first, walker, log.sampler),
        growth.drift(log, run.age(first.elapsed)),
        spectrum.repeated(survey, range(len(survey.exponents) - 1), remedy),
    )
    restore_units(run.motion, first.elapsed + n - 1, points, vectors, stretch)
    return CovariantVectors(points, vectors, stretch, _extra=(first.elapsed, system.dt))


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
        For a `Flow`, a negative number goes backward in time. Ridges of the largest rate then mark
        the curves that attract, where forward they mark those that repel.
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
        Otherwise, if a flow's `dt` is too long or it crosses a jump. That is judged on the orbits
        that move fastest and are stretched most, and on a few others, each over its own steps.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> dc.finite_time_exponents(dc.systems.cat(), [0.1, 0.2], 10_000).round(6)
    array([ 0.962424, -0.962424])
    """
    definition = definition_of(system)
    backward_in_time = _checks.is_number(steps) and steps < 0
    if backward_in_time and definition.method == "map":
        raise ValueError(
            f"steps must be positive for a Map, which may have no inverse, not {steps}."
        )
    run = Run(definition, -steps if backward_in_time else steps, definition.x0, spinup=0, seed=0)
    x = _checks.array("points", points)
    if x.shape[-1] != system.dim:
        raise ValueError(f"points must have shape (..., {system.dim}), not {x.shape}.")
    if not _checks.is_number(t) or not np.isfinite(t):
        raise TypeError(f"t must be one finite number, the same for all points, not {t!r:.60}.")
    if x.size == 0:
        return np.empty(x.shape)

    motion = run.motion.with_clock(Clock(float(t), -system.dt if backward_in_time else system.dt))
    starts = x.reshape(-1, system.dim)
    logs, speeds = finite_time.stretching(motion, starts, run.steps)

    kept = np.flatnonzero(~np.isnan(logs[:, 0]))
    fate = f"left for infinity or met an undefined derivative within {run.steps:,} steps"
    if len(kept) == 0:
        raise DivergenceError(f"Every orbit {fate}. {motion.remedy}", run.steps)
    if len(kept) < len(starts):
        warn(f"{len(starts) - len(kept):,} of {len(starts):,} orbits {fate}, so theirs are NaN.")
    if message := swallowed(motion, starts, logs):
        warn(message)

    spread = kept[:: max(len(kept) // _OTHER_ORBITS, _ORBITS_PER_OTHER)]
    fastest = kept[speeds[kept].argmax()]
    most_stretched = kept[logs[kept, 0].argmax()]
    for row in dict.fromkeys([fastest, most_stretched, *spread[1:]]):  # each only once
        walker = Walker.at(motion, starts[row]).with_frame(finite_time.general_frame(system.dim))
        if run.close(follow(walker, run.steps), tests=FINITE_TIME_TESTS):
            break
    return (logs / (run.steps * system.dt)).reshape(x.shape)
