"""Long-time averages, and their derivatives with respect to a parameter."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._checks import Array, ArrayLike, Start
from ._compiler import Function
from ._diagnostics.ensembles import parents_differ, unsettled
from ._diagnostics.error_bars import error_of_ensemble, listed, with_error
from ._response.differences import by_differences
from ._response.entries import Entries, as_given, observable_shape
from ._response.space_split import FEWEST_ORBITS, by_space_split
from ._results import Result, extra
from ._run import Run
from .dynamics import Flow, Map, definition_of

__all__ = ["Average", "Response", "average", "linear_response"]

Values = Any  # a float for one observable and one parameter, and otherwise an array

_ROUNDING = 1e-14  # of an average
_MOST_LAGS = 10**5  # or units of time, if that is more


@dataclass(frozen=True, eq=False, repr=False)
class Average(Result):
    """The long-time average of an observable.

    Attributes
    ----------
    value : float or ndarray
        An array if the observable gives several numbers.
    stderr : float or ndarray
        Its standard error, from the scatter between the orbits.
    """

    value: Values
    stderr: Values

    @property
    def covariance(self) -> Values:
        """Of the errors in `value`: a matrix with ``stderr**2`` on its diagonal, or that float.

        It is estimated from 64 or more orbits, so with more entries than that it may be singular.
        """
        if np.ndim(self.stderr) == 0:
            return self.stderr**2
        errors = np.ravel(self.stderr)
        correlation = np.eye(len(errors)) if extra(self) is None else extra(self)
        return correlation * np.outer(errors, errors)

    def __repr__(self) -> str:
        return f"Average({listed(self.value, self.stderr)})"


@dataclass(frozen=True, eq=False, repr=False)
class Response(Result):
    """The derivative of an average with respect to a parameter.

    With several observables or parameters, each number below is an array, with the observable's
    shape and then the parameter's.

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
        The rest, ``terms.sum(axis=-1)``.
    terms : ndarray of shape (..., lags), or None
        The contribution to `unstable` of each lag, from 0. A flow's lags count time steps, with
        both signs together. They are measured in groups, whose sum is shared out evenly.
        Each entry has as many lags as it needs, and zeros after them.
    """

    value: Values
    stderr: Values
    stable: Values
    unstable: Values
    terms: Values

    @property
    def delta(self) -> Values:
        """The largest change in each parameter that differences used; None for space-split."""
        return extra(self)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"Response({listed(self.value, self.stderr)}; shape {self.value.shape})"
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
        As for `trajectory`. The orbits start from random moments of a few that leave `x0`.
    observable : callable
        A NumPy function from the state to one number, or to a flat array of them.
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
        If the average drifts during the run, a slow variable has not settled, the orbits have not
        forgotten their starts, or a flow's `dt` is too long.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> height = dc.average(dc.systems.lorenz(method="rk4"), lambda x: x[2], 1e8)
    >>> round(height.value, 2)
    23.55
    """
    run = Run(definition_of(system), steps, x0, spinup, seed)
    run.choose_units()
    ensemble = run.ensemble(observable, executor)
    (groups,) = ensemble.groups_for_each([run.motion], run.steps, fewest_groups=2)
    orbits = ensemble.run(groups)
    group = groups[0]
    fault = unsettled(ensemble, group, orbits) or parents_differ(ensemble, group, orbits, run.steps)
    run.close_ensemble(group, orbits, fault)

    value = orbits.means.mean(axis=0)
    stderr = error_of_ensemble(orbits.means) + _ROUNDING * np.abs(value)
    shape = observable_shape(ensemble.observable)
    correlation = _correlation(orbits.means) if shape else None
    return Average(as_given(value, shape), as_given(stderr, shape), _extra=correlation)


def _correlation(samples: Array) -> Array:
    """Between the columns. One that never varies is correlated with itself alone."""
    offsets = samples - samples.mean(axis=0)
    lengths = np.linalg.norm(offsets, axis=0)
    directions = offsets / np.where(lengths > 0, lengths, 1.0)
    correlation = directions.T @ directions
    np.fill_diagonal(correlation, 1.0)
    return correlation


def linear_response(
    system: Map | Flow,
    observable: Function,
    parameter: str | Sequence[str],
    steps: int,
    lags: int | None = None,
    executor: Executor | None = None,
    *,
    x0: Start = None,
    spinup: int | None = None,
    seed: int = 0,
    method: str = "space-split",
    delta: ArrayLike | None = None,
) -> Response:
    """How the long-time average of an observable changes with a parameter.

    The steps are shared among 32 or more independent orbits, each run in constant memory.

    Parameters
    ----------
    system : Map or Flow
    observable : callable
        A NumPy function from the state to one number, or to a flat array of them. It must not
        depend on the parameter, and for space-split it must be continuous.
    parameter : str or list of str
        The name of a number, a tuple or an array in ``system.params``, or a list of names, whose
        entries are then laid end to end. One run serves all the observables and parameters.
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
        Steps to discard in each orbit. Space-split adds those in which v and y forget their start,
        and by default takes as many for W and g as the measured exponents call for.
    method : {"space-split", "differences"}
        The space-split algorithm of Chandramoorthy and Wang needs a smooth, uniformly hyperbolic
        map with any number of unstable directions, or an unforced flow with one. Differences
        of averages take any system. They use the steps `delta` and ``delta / 2`` on each side,
        and extrapolate to zero. Eight or more parameters of a chaotic system are moved all at
        once, with random signs; otherwise each has its own share of the steps.
    delta : float or array_like, optional
        For differences, the largest change in every parameter, or in each. By default a quarter of
        the steps go to choosing it, by halving from a quarter of the parameter's value, or from
        0.25 if that is zero. Where that is far out of scale with what the parameter does to the
        state, or lost in rounding, they start from a step that is not. Trial values at which an
        orbit escapes are not chosen.

    Raises
    ------
    ValueError
        If space-split does not cover the system. The message says why.

    Warns
    -----
    ReliabilityWarning
        For space-split, if the density gradient is heavy-tailed, the terms have not decayed, the
        system has a corner or a jump, the observable has a jump, or a flow's `dt` biases the
        value. For differences, if the slope does not settle as the step shrinks, x0 is near the
        edge of its basin, or as for `average`. The message names the entry that it concerns.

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
    >>> both = dc.linear_response(lorenz, lambda x: [x[2], x[0] ** 2], ["rho", "beta"], 3e6)
    >>> both.value.round()
    array([[ 1., -2.],
           [ 3., 19.]])
    """
    entries = Entries.of(definition_of(system), observable, parameter)
    run = Run(entries.definition, steps, x0, spinup, seed)
    _checks.whole("steps", steps, FEWEST_ORBITS)
    _check_method(method, lags, delta)
    run.choose_units()

    if method == "space-split":
        if lags is not None:
            lags = _checks.whole("lags", lags, 1, _MOST_LAGS / min(system.dt, 1))
        split = by_space_split(run, observable, entries, lags, executor)
        shape = split.observable_shape + entries.shape
        terms = split.terms.reshape(*shape, -1)
        stable = as_given(split.stable, shape)
        unstable = as_given(terms.sum(axis=-1), shape)
        return Response(stable + unstable, as_given(split.stderr, shape), stable, unstable, terms)

    slopes = by_differences(run, observable, entries, entries.steps_from(delta), executor)
    shape = slopes.observable_shape + entries.shape
    value = as_given(slopes.value, shape)
    stderr = as_given(slopes.stderr, shape)
    return Response(value, stderr, None, None, None, _extra=as_given(slopes.delta, entries.shape))


def _check_method(method: str, lags: object, delta: object) -> None:
    if method not in ("space-split", "differences"):
        raise ValueError(f'Give method="space-split" or method="differences", not {method!r}.')
    if method == "space-split" and delta is not None:
        raise ValueError(
            'delta is the step of differences. Leave it out, or give method="differences".'
        )
    if method == "differences" and lags is not None:
        raise ValueError(
            'Only space-split sums over lags. Leave them out, or give method="space-split".'
        )
