"""Long-time averages, and their derivatives with respect to a parameter."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import _checks, _diagnostics
from ._checks import Start
from ._compiler import Function, read
from ._diagnostics import differences, error_of_mean, hyperbolicity, windows, with_error
from ._errors import DivergenceError
from ._orbits import Averages, Plan, more_peaks, orbit_sums, run_all, spread
from ._results import Result
from ._run import Run
from .dynamics import Flow, Map, motion_of

__all__ = ["Average", "Response", "average", "linear_response"]

_ORBITS = 32  # at least; two standard errors then cover 94.6%
_SAMPLE = 2**16  # steps, which set the lengths of the spin-up and the pilot
_HALVINGS = 12  # of the step of a difference


@dataclass(frozen=True, eq=False, repr=False)
class Average:
    """The long-time average of an observable.

    Attributes
    ----------
    value : float
    stderr : float
        Its standard error, from the scatter between independent orbits.
    """

    value: float
    stderr: float

    def __repr__(self) -> str:
        return f"Average({with_error(self.value, self.stderr)})"


@dataclass(frozen=True, eq=False, repr=False)
class Response(Result):
    """The derivative of an average with respect to a parameter.

    Attributes
    ----------
    value : float
        The derivative. For space-split it is ``stable + unstable``.
    stderr : float
        Its standard error, from the scatter between independent orbits. For differences it
        covers the bias of their step too.
    stable : float or None
        The part due to the perturbation across the unstable directions; for a flow, the
        shadowing value. This and the next two are None for differences.
    unstable : float or None
        The rest, ``terms.sum()``.
    terms : ndarray of shape (lags,), or None
        The contribution to `unstable` of each lag, from 0. A flow's lags count time steps, with
        both signs together. They are measured in groups, whose sum is shared out evenly.
    """

    value: float
    stderr: float
    stable: Any
    unstable: Any
    terms: Any

    @property
    def delta(self) -> float | None:
        """The largest change in the parameter that differences used; None for space-split."""
        return self._recall()

    def __repr__(self) -> str:
        value = with_error(self.value, self.stderr)
        if self.terms is None:
            return f"Response({value}, delta={self.delta or np.nan:.3g})"
        parts = f"stable={self.stable:.4g}, unstable={self.unstable:.4g}, lags={len(self.terms)}"
        return f"Response({value}, {parts})"


def average(
    system: Map | Flow,
    observable: Function,
    steps: int,
    executor: Executor | None = None,
    *,
    x0: Start = None,
    spinup: int | None = None,
    seed: int = 0,
) -> Average:
    """The long-time average of an observable, for any system.

    The steps are shared among 64 or more orbits, which run side by side in constant memory. Each
    takes an even number, and at least two.

    Parameters
    ----------
    system, x0, seed
        As for `trajectory`. The orbits start from random moments of the one that leaves `x0`.
    observable : callable
        A NumPy function from the state to one number.
    steps : int
        The number of steps averaged over, in all orbits together.
    executor : concurrent.futures.Executor, optional
        Where to run the orbits; by default on one thread for each core. The result does not
        depend on it.
    spinup : int, optional
        Steps to discard in each orbit; by default as for `trajectory`.

    Raises
    ------
    DivergenceError
        If any of the orbits escapes.

    Warns
    -----
    ReliabilityWarning
        If the average drifts during the run, or a flow's `dt` is too long.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> height = dc.average(dc.systems.lorenz(method="rk4"), lambda x: x[2], 1e8)
    >>> round(height.value, 2)
    23.55
    """
    run = Run(system, steps, x0, spinup, seed)
    (orbits,) = run.ensemble(observable).run([run.motion], run.steps, executor, trial=False)
    run.close_ensemble(orbits)
    value = float(orbits.means.mean())
    return Average(value, float(error_of_mean(orbits.means)) + 1e-14 * abs(value))


def linear_response(
    system: Map | Flow,
    observable: Function,
    parameter: str,
    steps: int,
    lags: int | None = None,
    executor: Executor | None = None,
    *,
    x0: Start = None,
    spinup: int | None = None,
    seed: int = 0,
    method: str = "space-split",
    delta: float | None = None,
) -> Response:
    """How the long-time average of an observable changes with a parameter.

    The steps are shared among 32 or more independent orbits, each run in constant memory.

    Parameters
    ----------
    system : Map or Flow
    observable : callable
        A NumPy function from the state to one number. It must not depend on the parameter, and
        for space-split it must be continuous.
    parameter : str
        The name of a number in ``system.params``.
    steps : int
        The number of steps averaged over, in all orbits together.
    lags : int, optional
        For space-split, how many terms of the series to sum. By default for a map, half as many
        again as stand out from the noise, and at least as many as the observable stays correlated
        for. For a flow, the time steps at which the window closes: by default 24 Lyapunov times,
        or more if a longer window gives another sum.
    executor, x0, seed
        As for `average`.
    spinup : int, optional
        Steps to discard in each orbit. By default, for space-split, as many as the measured
        exponents call for.
    method : {"space-split", "differences"}
        The space-split algorithm of Chandramoorthy and Wang needs a smooth, uniformly hyperbolic
        map with any number of unstable directions, or an unforced flow with one. Differences
        of averages take any system. They use the steps `delta` and ``delta / 2`` on each side,
        and extrapolate to zero.
    delta : float, optional
        For differences, the largest change in the parameter. By default a quarter of the steps
        go to choosing it, by halving from a quarter of the parameter's value, or from 0.25 if
        that is zero. Trial values at which an orbit escapes are not chosen.

    Raises
    ------
    ValueError
        If space-split does not cover the system. The message says why.

    Warns
    -----
    ReliabilityWarning
        For space-split, if the density gradient is heavy-tailed, the terms have not decayed, the
        system has a corner or a jump, the observable has a jump, or a flow's `dt` biases the
        value. For differences, if the slope does not settle as the step shrinks.

    Examples
    --------
    >>> import numpy as np
    >>> import diffclv_lite as dc
    >>> def wave(x):
    ...     return np.cos(2 * np.pi * x[0])
    >>> result = dc.linear_response(dc.systems.warped_cat(), wave, "r", 1e6)
    >>> round(result.value, 1)
    -1.0
    >>> lorenz = dc.systems.lorenz(method="rk4")
    >>> result = dc.linear_response(lorenz, lambda x: x[2], "rho", 3e8, method="differences")
    >>> round(result.value, 1)
    1.0
    """
    run = Run(system, steps, x0, spinup, seed)
    _checks.whole("steps", steps, _ORBITS)
    s = system.params[_checks.parameter(parameter, system.params)]
    if np.ndim(s) or not np.isfinite(s):
        raise ValueError(f"{parameter} is an array or infinite. Add a number that scales it.")
    if parameter in read(observable)[1]:
        raise ValueError(
            f"The observable has its own parameter {parameter}, which would be held fixed. Rename "
            "it. If it is the system's, add the average of the observable's derivative with "
            "respect to it to the result."
        )
    if method == "space-split" and delta is None:
        lags = None if lags is None else _checks.whole("lags", lags, 1, 10**5 / min(system.dt, 1))
        return _space_split(run, observable, parameter, lags, executor)
    if method == "differences" and lags is None:
        delta = None if delta is None else _checks.positive("delta", delta)
        return _differences(run, system, observable, parameter, delta, executor)
    raise ValueError('Give method="space-split" and no delta, or method="differences" and no lags.')


def _space_split(run: Run, observable: Function, name: str, lags: Any, executor: Any) -> Response:
    """The formulas of Chapters 13, 17 and 18."""
    motion, sample = run.motion, _SAMPLE // run.motion.model.haste
    hyperbolicity.check_parameter(name, motion)
    found, lead = run.count_unstable(1 if motion.field else run.dim, 16 * sample)
    hyperbolicity.check_directions(found, motion)
    pilot = run.begin(found.unstable, 0 if run.spinup is None else found.steps)
    path, f = pilot.sample(sample // 8, sample // 8), motion.observe(observable, pilot.x)
    margin = found.margin(_diagnostics.unstable_rates(motion.neutral))
    count = int(np.clip(run.steps // 2**22, _ORBITS, 1024))
    nudges = 1e-8 * np.ptp(path.points, axis=0).max() * run.rng.standard_normal(count)
    starts = spread(pilot, nudges, max(sample // (4 * count), margin // 32))

    offset = f.at(path.points, path.times)("step")[0, 0]
    plan = Plan(f, offset, motion.places[name], margin + lead, bool(motion.field))
    plan = windows.first_plan(plan, found.exponents[0].mean(), lags)
    while True:  # with ever longer windows, until the terms have decayed within one
        length = -(-run.steps // (count * plan.stride))
        jobs = [partial(orbit_sums, start, plan, length) for start in starts]
        seen = count * (length + plan.behind + plan.ahead)
        top_up = partial(more_peaks, pilot, plan, sample // 4, seen)
        peaks, *orbits = run_all([top_up, *jobs], executor)
        sums = Averages(*map(np.array, zip(*orbits)))
        tail = hyperbolicity.heavy_tail(sums, peaks)
        terms, shortfall = windows.choose_terms(sums, plan, lags)
        if lags or tail or shortfall <= 2 / 3 or plan.ahead >= min(2048, length / 8):
            break
        plan = plan.longer()

    mean = sums.f.mean()  # a flow's value depends on it, and so takes on its error too
    stables = sums.stable + mean * sums.per_mean + (sums.f - mean) * sums.per_mean.mean()
    stable, stderr = float(stables.mean()), float(error_of_mean(stables + terms.sum(axis=1)))
    kept = np.repeat(terms.mean(axis=0) / plan.stride, plan.stride)
    kept = np.pad(kept, (0, (lags or len(kept)) - len(kept)))
    result = Response(stable + float(kept.sum()), stderr, stable, float(kept.sum()), kept)
    unsound = tail or hyperbolicity.rough(path, f, plan.s, motion.periods)
    bias = hyperbolicity.step_bias(pilot, result.value, stderr)
    run.close(unsound, windows.undecayed(shortfall, len(kept)), bias)
    return result


def _differences(
    run: Run, system: Any, f: Function, name: str, delta: Any, executor: Any
) -> Response:
    """Try many steps h briefly, choose one, and spend the rest of the run on it and on its half."""
    s, ensemble = system.params[name], run.ensemble(f)
    h = (delta or abs(s) / 4 or 0.25) / 2 ** np.arange(5 if delta else _HALVINGS)
    motions = [motion_of(system, **{name: s + sign * step}) for step in h for sign in (1, -1)]
    brief = 1 + run.steps // (8 * len(h))
    trials = differences.paired(ensemble.run(motions, brief, executor, trial=True))
    means = np.array(np.nan)
    while np.isnan(means).any():  # a longer run may show an escape that the trials did not
        first = max(np.flatnonzero(np.isnan(trials).any(axis=(1, 2))) + 1, default=0)
        if first > (0 if delta else len(h) - 3):
            raise DivergenceError(
                f"An orbit left for infinity when {name} changed by {h[first - 1]:.3g}. Try a "
                f"smaller delta, unless {name} = {s:g} is the very edge of the bounded orbits."
            )
        h, trials, motions = h[first:], trials[first:], motions[2 * first :]
        change, error = differences.changes(trials, h)
        j = 0 if delta else differences.choose(change, error)
        orbits = ensemble.run(motions[2 * j : 2 * j + 4], 3 * run.steps // 16, executor, trial=True)
        means, pair = differences.paired(orbits), h[j : j + 2]
        trials[j] += 0 * means.sum()  # NaN if an orbit has escaped

    change[:, [j]], error[:, [j]] = differences.changes(means, pair)
    finer = differences.slopes(trials, h)[:, j + 2 :]
    value, stderr = differences.extrapolate(differences.slopes(means, pair), finer)
    run.close_ensemble(orbits[2], differences.restless(change, error, h, name))
    return Response(value, stderr, None, None, None)._noting(float(h[j]))
