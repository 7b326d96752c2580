"""Dynamical systems with exact derivatives, made from plain NumPy functions."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from . import _checks
from ._checks import Array, ArrayLike
from ._compiler import Along, Function
from ._errors import DivergenceError
from ._resources import fits_in_memory
from ._systems import Definition, Motion, motion_from, pickles
from ._systems.motion import SCHEMES

__all__ = ["Flow", "Map"]


class _Default(float):
    """A default value, which can be told from the same number given on purpose."""


_ONE_STEP = _Default(1.0)
_INSIDE = ("_definition", "_motion")  # a system's own attributes; a user may have added others


class _System:
    """What maps and flows share."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._motion = motion_from(definition)  # at once, since a step may prove too large

    @cached_property
    def _motion(self) -> Motion:
        return motion_from(self._definition)

    def _redefined(self, definition: Definition) -> Self:
        other = self.__copy__()
        other._definition = definition
        vars(other).pop("_motion", None)  # a sweep over parameters may never need it
        return other

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __deepcopy__(self, copied: dict[int, object]) -> Self:
        other = self.__copy__()  # the inside never changes, so it is shared
        copied[id(self)] = other  # in case something attached refers back to the system
        vars(other).update(copy.deepcopy(self._users_own(), copied))
        return other

    def _users_own(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in _INSIDE}

    def __getstate__(self) -> pickles.State:
        return self._users_own() | pickles.state_of(self._definition)

    def __setstate__(self, state: pickles.State) -> None:
        _System.__init__(self, pickles.definition_from(state))
        ours = {"_model", *pickles.state_of(self._definition)}
        vars(self).update({name: value for name, value in state.items() if name not in ours})

    @property
    def dim(self) -> int:
        """The number m of coordinates."""
        return len(self._definition.x0)

    @property
    def dt(self) -> float:
        """The time that one step takes; by default 1 for a map."""
        return self._definition.dt

    @property
    def params(self) -> dict:
        """A copy of the parameters' names and values."""
        return copy.deepcopy(self._definition.params)

    def with_params(self, /, **values: ArrayLike) -> Self:
        """The same system with other parameter values.

        Nothing is compiled again, unless the function needs the parameter as a plain number,
        as in ``range(N)``, ``if a > 0`` or ``math.sqrt(a)``, or it is an array of more than 64
        entries or of another shape.

        Examples
        --------
        >>> import diffclv_lite as dc
        >>> dc.systems.henon().with_params(a=1.2).params
        {'a': 1.2, 'b': 0.3}
        """
        return self._redefined(self._definition.with_params(values))

    def step(self, x: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The image of each point: shape (..., m), like `x`.

        `t` is the time at which the step starts, one for all points or one for each. It matters
        only to a forced system.
        """
        shape, along = self._along(self._vectors("x", x), t)
        images = along.value()
        if not _checks.all_finite(images):
            lost = along.points[~np.isfinite(images).all(axis=1)][0]
            raise DivergenceError(f"The step from {lost} is not finite. {self._motion.remedy}", 1)
        return images.reshape(shape)

    def jacobian(self, x: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The derivative of one step: shape (..., m, m), with ``[..., i, j]`` = ∂φ_i/∂x_j."""
        shape, along = self._along(self._vectors("x", x), t)
        n, m = along.points.shape
        fits_in_memory(n, 2 * m * m)
        return along.finite(along.jacobians()).reshape(*shape, m)

    def second_derivative(
        self, x: ArrayLike, u: ArrayLike, v: ArrayLike, t: ArrayLike = 0.0
    ) -> Array:
        """The second derivative d²φ(u, v) of one step: shape (..., m). The arguments broadcast."""
        x, u, v = _broadcast(
            x=self._vectors("x", x), u=self._vectors("u", u), v=self._vectors("v", v)
        )
        shape, along = self._along(x, t)
        u_rows = np.full(shape, u).reshape(along.points.shape)
        v_rows = np.full(shape, v).reshape(along.points.shape)
        return along.finite(along.second(u_rows, v_rows)).reshape(shape)

    def _vectors(self, name: str, value: ArrayLike) -> Array:
        """An argument that must have the shape (..., m)."""
        array = _checks.array(name, value)
        if array.shape[-1] != self.dim:
            raise ValueError(f"{name} must have shape (..., {self.dim}), not {array.shape}.")
        return array

    def _along(self, x: Array, t: ArrayLike) -> tuple[tuple[int, ...], Along]:
        """The shape (..., m) that the points and the times have together, and the step at each."""
        times = None
        if self._definition.takes_time:
            x, t = _broadcast(x=x, t=_checks.array("t", t).reshape(*np.shape(t), 1))
            times = t[..., 0].ravel()
        return x.shape, self._motion.step.along(x.reshape(-1, x.shape[-1]), times)

    def __repr__(self) -> str:
        definition = self._definition
        is_flow = definition.method != "map"
        parts = [definition.name, f"dim={self.dim}"]
        if is_flow or (self.dt != 1 and not definition.dt_is_parameter):
            parts.append(f"dt={self.dt:g}")
        if is_flow:
            parts.append(f"method={definition.method!r}")
        if definition.recording.formula.backend == "jax":
            parts.append("backend='jax'")
        for name, value in definition.params.items():
            text = f"array{np.shape(value)}" if np.ndim(value) else f"{float(value):g}"
            parts.append(f"{name}={text}")
        return f"{type(self).__name__}({', '.join(parts)})"


def _broadcast(**arrays: Array) -> list[Array]:
    """The arrays, each repeated until it has the shape of all together."""
    try:
        shape = np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = {name: array.shape for name, array in arrays.items()}
        raise ValueError(f"These shapes do not broadcast together: {shapes}.") from None
    return [array if array.shape == shape else np.full(shape, array) for array in arrays.values()]


def definition_of(system: object) -> Definition:
    """The one way from an analysis to the inside of a system."""
    if not isinstance(system, _System):
        raise TypeError(
            f"system must be a Map or a Flow, not {system!r}. Wrap a function as "
            "dc.Map(function, x0), and call an example system: dc.systems.henon()."
        )
    return system._definition


def _periods(period: object, dim: int) -> tuple[float | None, ...]:
    """A period or None for each coordinate."""
    given = np.array(period, dtype=object)
    periods = given.tolist() if given.ndim else [period] * dim
    if len(periods) != dim:
        raise ValueError(
            f"period must be one number, or a number or None for each of the {dim} "
            f"coordinates, but it has {len(periods)} entries."
        )
    return tuple(None if value is None else _checks.positive("period", value) for value in periods)


class Map(_System):
    """A map x -> function(x), with exact first and second derivatives.

    Parameters
    ----------
    function : callable
        Takes the state, an array of m numbers, and returns the next state. Further arguments
        with a number, a tuple or an array as default are the system's parameters. It is written
        in plain NumPy, with `numpy.where` in place of ``if``. It may take the time, as for `Flow`.
    x0 : array_like
        A point from which the orbit reaches the attractor.
    period : float or sequence, optional
        One period for all coordinates, or a period or None for each. Those coordinates are
        wrapped into [0, period) after each step.
    dt : float, keyword only
        The time that one step stands for. If the map is an integrator, such as leapfrog, this
        makes its exponents per unit time. If the function has a parameter `dt` of the same value,
        `with_params` changes both.
    backend : {"numpy", "jax"}, keyword only
        With "jax" the function is written in `jax.numpy`, and JAX differentiates it, in double
        precision. That suits large, spectral and stiff systems, and is slower for small ones.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> def henon(x, a=1.4, b=0.3):
    ...     return [x[1] + 1 - a * x[0] ** 2, b * x[0]]
    >>> system = dc.Map(henon, x0=[0.1, 0.1])
    >>> system
    Map(henon, dim=2, a=1.4, b=0.3)
    >>> system.jacobian([1, 0])
    array([[-2.8,  1. ],
           [ 0.3,  0. ]])
    """

    def __init__(
        self,
        function: Function,
        x0: ArrayLike,
        period: float | Sequence[float | None] | None = None,
        *,
        dt: float = _ONE_STEP,
        backend: str = "numpy",
    ) -> None:
        start = _checks.state(x0)
        definition = Definition.of(
            function,
            start,
            _checks.positive("dt", dt),
            method="map",
            backend=backend,
            periods=_periods(period, len(start)),
            integrator=dt is not _ONE_STEP,
        )
        super().__init__(definition)


class Flow(_System):
    """The differential equation dx/dt = function(x), as the map of one Runge-Kutta step.

    The derivatives are those of that map, exactly. Exponents are per unit time.

    Parameters
    ----------
    function : callable
        Takes the state and returns its time derivative; otherwise as for `Map`. A forced flow is
        ``f(t, x)`` or ``f(x, t)``, where the time is named `t` or `time` and has no default.
        It starts at 0, with the spin-up, and is no coordinate and has no exponent. A function
        that takes the time and does not read it is not forced.
    x0 : array_like
        A point from which the orbit reaches the attractor.
    dt : float
        The time step. The analyses of tangent vectors warn if halving it would change a
        vector's motion by more than 1%.
    method : {"rk4", "rk2"}
        The classical fourth-order scheme, or the midpoint rule.
    backend : {"numpy", "jax"}, keyword only
        As for `Map`.

    Examples
    --------
    >>> import diffclv_lite as dc
    >>> decay = dc.Flow(lambda x, rate=1.0: -rate * x, x0=[1.0], dt=0.1, method="rk2")
    >>> decay.step([1.0])
    array([0.905])
    """

    def __init__(
        self,
        function: Function,
        x0: ArrayLike,
        dt: float,
        method: str = "rk4",
        *,
        backend: str = "numpy",
    ) -> None:
        if not isinstance(method, str) or method not in SCHEMES:
            raise ValueError(f'method must be "rk4" or "rk2" (the midpoint rule), not {method!r}.')
        time_step = _checks.positive("dt", dt)
        super().__init__(Definition.of(function, _checks.state(x0), time_step, method, backend))
