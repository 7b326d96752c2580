"""Dynamical systems with exact derivatives, made from plain NumPy functions."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from . import _checks, _compiler
from ._checks import Array, ArrayLike
from ._compiler import Along, Formula, Function, Model, Program
from ._errors import DivergenceError, warn
from ._resources import fits_in_memory

__all__ = ["Flow", "Map"]

Periods = float | Sequence[float | None] | None


class Motion(NamedTuple):
    """All that the numerics know of a system."""

    model: Model  # of one step; its numbers are the parameters and then dt
    field: Model | None  # of a flow's right-hand side
    x0: Array
    dt: float
    periods: Sequence[float | None]
    forced: bool  # whether the function takes the time
    places: dict[str, int]  # among the numbers, of each parameter that has a derivative

    @property
    def transient(self) -> int:
        """Steps allowed for reaching the attractor: 100 units of time, within reason."""
        return int(np.clip(100 / self.dt, 1024, 2**20))

    @property
    def neutral(self) -> int:
        """How many exponents are sure to be zero: one, for a flow that is not forced."""
        return int(bool(self.field) and not self.forced)

    @property
    def remedy(self) -> str:
        shorter = f"a dt smaller than {self.dt:g}, " if self.field else ""
        return f"Try {shorter}an x0 nearer the attractor, or other parameters."

    def observe(self, observable: Function, x: Array) -> Model:
        """The model of a function from the state to one number, which exists at x."""
        backend, (clock, params) = type(self.model), _compiler.read(observable)
        if clock is not None and not self.forced:
            raise TypeError("The observable may take the time only if the system does.")
        formula = _compiler.record(backend, observable, x, params, 1)[0]
        return backend(formula, len(x), list(_compiler.entries(params).values()))


def motion_of(system: Any, **params: float) -> Motion:
    """The one way from an analysis to the inside of a system, perhaps with other parameters."""
    if not isinstance(system, _System):
        raise TypeError(
            f"system must be a Map or a Flow, not {system!r}. Wrap a function as "
            "dc.Map(function, x0), and call an example system: dc.systems.henon()."
        )
    if params:
        return system.with_params(**params)._motion
    if system._witness and system._witness.changed():
        warn(
            f"{system._name} has changed since the system was made from it: it reads a variable or "
            "array that now has another value. The system stays as it was recorded. Make it again, "
            "or make the variable a parameter, as in f(x, r=3.2), and use with_params."
        )
    return system._motion


def _step(f: Formula, method: str, periods: Any, wrap: Any, x: Any, p: Any, t: Any) -> Any:
    """One step of a map, or of a flow by a Runge-Kutta method."""
    k1, dt = f(x, p, t), p[-1]
    if method == "map":
        return [wrap(a, L) if L else a for a, L in zip(k1, periods)] if any(periods) else k1
    k2 = f(x + dt / 2 * k1, p, t + dt / 2)
    if method == "rk2":
        return x + dt * k2
    k3 = f(x + dt / 2 * k2, p, t + dt / 2)
    k4 = f(x + dt * k3, p, t + dt)
    return x + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


class _System:
    """What maps and flows share."""

    # A pickle holds the attributes of the instance. These serve where it has none, as old ones do.
    _periods: Sequence[float | None] = ()
    _method, _backend, _forced = "map", "numpy", False
    _witness: Any = None
    _formula: Any

    def __init__(self, function: Function, x0: ArrayLike, dt: float, backend: str) -> None:
        clock, self._params = _compiler.read(function)
        self._name, self._x0 = _compiler.name_of(function), _checks.state(x0)
        self._dt, self._backend = _checks.positive("dt", dt), backend
        self._forced = clock is not None
        self._record(function)
        for name in self._params.keys() & _compiler.TIME:
            later = (np.add(self._params[name], shift) for shift in 0.7 * 3.0 ** np.arange(12))
            if not self._forced and any(self._witness.changed(**{name: t}) for t in later):
                warn(
                    f"{name} has a default, so it is a parameter and never changes. If it is the "
                    f"time, drop the default: def f(x, {name}). If it is not, rename it."
                )

    def _record(self, function: Any) -> None:
        given = _compiler.backend_named(self._backend), function, self._x0, self._params, self.dim
        self._formula, self._frozen, self._witness = _compiler.record(*given)
        self._function, self._params = function, copy.deepcopy(self._params)
        self._build()

    def _build(self, like: Motion | None = None) -> None:
        """Make the models, or give those of a like system this one's numbers."""
        backend, entries = _compiler.backend_named(self._backend), _compiler.entries(self._params)
        numbers = [*entries.values(), self.dt]
        step = partial(_step, self._formula, self._method, self._periods, backend.wrap)
        model = like.model.with_params(numbers) if like else backend(step, self.dim, numbers)
        field = like and like.field and like.field.with_params(numbers)
        if self._method != "map":
            field = field or backend(self._formula, self.dim, numbers)
        places = {name: i for i, (name, _) in enumerate(entries) if name not in self._frozen}
        self._motion = Motion(model, field, self._x0, self.dt, self._periods, self._forced, places)

    def __deepcopy__(self, _: Any = None) -> Self:
        return self.with_params()

    __copy__ = __deepcopy__

    def __getstate__(self) -> dict[str, Any]:
        """Plain data. The function, perhaps a lambda, is kept only if JAX or a number needs it."""
        state = {k: v for k, v in vars(self).items() if k not in ("_motion", "_witness")}
        if self._backend == "jax":
            return state | {"_formula": None}
        if not any(_checks.is_number(self._params[name]) for name in self._frozen):
            state["_function"] = None
        return state | {"_formula": (self._formula.operations, self._formula.outputs)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self._formula, tuple):
            self._formula = Program(*self._formula)
        if self._formula is None:
            self._record(self._function)
        self._build()

    @property
    def dim(self) -> int:
        """The number m of coordinates."""
        return len(self._x0)

    @property
    def dt(self) -> float:
        """The time that one step takes; by default 1 for a map."""
        return self._dt

    @property
    def params(self) -> dict[str, Any]:
        """A copy of the parameters' names and values."""
        return copy.deepcopy(self._params)

    def with_params(self, /, **values: Any) -> Self:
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
        stale = [name for name, value in values.items() if self._outdated_by(name, value)]
        given = {name: copy.deepcopy(value) for name, value in values.items()}
        other = object.__new__(type(self))
        vars(other).update(vars(self), _params=self._params | given)
        if self._own_step():
            other._dt = _checks.positive("dt", other._params["dt"])
        if not stale:
            other._build(like=self._motion)
        elif self._function is None:
            raise ValueError(f"Changing {min(stale)} needs the function, which is not pickled.")
        else:
            if self._witness and self._witness.changed():
                warn(f"{self._name} has changed since it was recorded, and is recorded anew.")
            other._record(self._function)
        return other

    def _outdated_by(self, name: str, value: Any) -> bool:
        """Check a parameter's new value, and say whether the function must be recorded again."""
        old = self._params[_checks.parameter(name, self._params)]
        was = np.asarray(old)
        if not _compiler.is_parameter(value) or (new := np.asarray(value, float)).ndim != was.ndim:
            wanted = f"an array with {was.ndim} axes" if was.ndim else "a real number"
            raise TypeError(f"The parameter {name} must be {wanted}, not {value!r:.60}.")
        if np.count_nonzero(np.isnan(new)):
            raise ValueError(f"The parameter {name} must be a number, not NaN.")
        return (name in self._frozen or new.shape != was.shape) and not np.array_equal(value, old)

    def _own_step(self) -> bool:
        """Whether this is an integrator whose parameter dt is the time of its step."""
        integrator = self._method == "map" and self.dt != 1
        return integrator and np.array_equal(self._params.get("dt", 0), self.dt)

    def step(self, x: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The image of each point: shape (..., m), like `x`.

        `t` is the time at which the step starts, one for all points or one for each. It matters
        only to a forced system.
        """
        shape, path = self._path(t, x=x)[:2]
        result = path("step")
        if not _checks.all_finite(result):
            lost = path.points[~np.isfinite(result).all(axis=1)][0]
            raise DivergenceError(f"The step from {lost} is not finite. {self._motion.remedy}", 1)
        return result.reshape(shape)

    def jacobian(self, x: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The derivative of one step: shape (..., m, m), with ``[..., i, j]`` = ∂φ_i/∂x_j."""
        shape, path = self._path(t, x=x)[:2]
        fits_in_memory(len(path.points), 2 * self.dim**2)
        axes = np.eye(self.dim)[None].repeat(len(path.points), axis=0)
        return path.finite(path("first", axes)).reshape(*shape, self.dim).swapaxes(-1, -2)

    def second_derivative(
        self, x: ArrayLike, u: ArrayLike, v: ArrayLike, t: ArrayLike = 0.0
    ) -> Array:
        """The second derivative d²φ(u, v) of one step: shape (..., m). The arguments broadcast."""
        shape, path, directions = self._path(t, x=x, u=u, v=v)
        return path.finite(path("second", *directions[:2])).reshape(shape)

    def _path(self, t: Any, **given: ArrayLike) -> tuple[tuple[int, ...], Along, list[Array]]:
        """The arguments' common shape (..., m), the model at x, and the others as arrays (n, m)."""
        arrays = {name: _checks.array(name, value) for name, value in given.items()}
        for name, array in arrays.items():
            if array.shape[-1] != self.dim:
                raise ValueError(f"{name} must have shape (..., {self.dim}), not {array.shape}.")
        if self._forced:
            arrays["t"] = _checks.array("t", t).reshape(*np.shape(t), 1)
        try:
            shape = np.broadcast(*arrays.values()).shape
        except ValueError:
            shapes = {name: array.shape for name, array in arrays.items()}
            raise ValueError(f"These shapes do not broadcast together: {shapes}.") from None
        full = [a if a.shape == shape else np.full(shape, a) for a in arrays.values()]
        points, *others = [array.reshape(-1, self.dim) for array in full]
        return shape, self._motion.model.at(points, others[-1] if self._forced else None), others

    def __repr__(self) -> str:
        flow = self._method != "map"
        parts = [self._name, f"dim={self.dim}"]
        parts += [f"dt={self.dt:g}"] * (flow or self.dt != 1 and not self._own_step())
        parts += [f"method={self._method!r}"] * flow + ["backend='jax'"] * (self._backend == "jax")
        for name, value in self._params.items():
            text = f"array{np.shape(value)}" if np.ndim(value) else f"{float(value):g}"
            parts.append(f"{name}={text}")
        return f"{type(self).__name__}({', '.join(parts)})"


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
        precision. That suits large, spectral and stiff systems, and is far slower for small ones.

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
        period: Periods = None,
        *,
        dt: float = 1.0,
        backend: str = "numpy",
    ) -> None:
        dim = len(_checks.state(x0))
        periods: Any = period if np.ndim(np.array(period, dtype=object)) else [period] * dim
        if len(periods) != dim:
            raise ValueError(
                f"period must be one number, or a number or None for each of the {dim} "
                f"coordinates, but it has {len(periods)} entries."
            )
        self._periods = [p if p is None else _checks.positive("period", p) for p in periods]
        super().__init__(function, x0, dt, backend)


class Flow(_System):
    """The differential equation dx/dt = function(x), as the map of one Runge-Kutta step.

    The derivatives are those of that map, exactly. Exponents are per unit time.

    Parameters
    ----------
    function : callable
        Takes the state and returns its time derivative; otherwise as for `Map`. A forced flow is
        ``f(t, x)`` or ``f(x, t)``, where the time is named `t` or `time` and has no default.
        It starts at 0, with the spin-up, and is no coordinate and has no exponent.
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
        if method not in ("rk4", "rk2"):
            raise ValueError(f'method must be "rk4" or "rk2" (the midpoint rule), not {method!r}.')
        self._method = method
        super().__init__(function, x0, dt, backend)
