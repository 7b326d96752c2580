"""A formula with numbers for its parameters, and its first two derivatives."""

from typing import NamedTuple

import numpy as np

from .._checks import Array, ArrayLike, all_finite
from .._errors import Undefined
from .arrays import is_numeric, namespace
from .formula import Formula


class Model(NamedTuple):
    """A function of the state, as the equations see it.

    Within a `scan` its arguments are symbols, JAX's arrays or NumPy's, and it answers in kind.
    A direction is one vector, of shape (m,), or several, of shape (m, ...), as for a matrix
    product. The result then has the same further axes.
    """

    formula: Formula
    params: Array
    constants: tuple[Array, ...]  # the formula's
    t: float | Array = 0.0
    change: Array | None = None  # in the parameters; see `in_parameter`

    @classmethod
    def of(cls, formula: Formula, params: ArrayLike) -> "Model":
        return cls(formula, np.array(params, dtype=float), formula.constants)

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (self.formula, self.params, self.t, self.change)

    def with_params(self, params: Array) -> "Model":
        return self._replace(params=params)

    def at_time(self, t: float | Array) -> "Model":
        return self._replace(t=t)

    def in_parameter(self, change: Array) -> "Model":
        """The derivative in s, when the parameters are `params + s * change`."""
        return self._replace(change=change)

    def __call__(self, x: Array) -> Array:
        """φ(x)"""
        return self._derivative(x, [])[:, 0]

    def first(self, x: Array, u: Array) -> Array:
        """dφ(x) u"""
        images = self._derivative(x, [u.reshape(len(x), -1)])
        return images.reshape(-1, *u.shape[1:])

    def second(self, x: Array, u: Array, v: Array) -> Array:
        """d²φ(x)(u, v). The further axes of u and v broadcast."""
        xp = namespace(x)
        shape = np.broadcast_shapes(u.shape, v.shape)
        columns = [xp.broadcast_to(vectors, shape).reshape(len(x), -1) for vectors in (u, v)]
        return self._derivative(x, columns).reshape(-1, *shape[1:])

    def _derivative(self, x: Array, directions: list[Array]) -> Array:
        """A column of results for each column of the directions."""
        if not is_numeric(x):
            return self.formula.traced(self, x, directions)
        if len(directions) == 2:  # each pair of directions counts as a point of its own
            u, v = directions
            count = u.shape[1]
            points = np.broadcast_to(x, (count, len(x)))
            images = self.formula.at_points(
                self, points, np.full(count, self.t), [u.T[:, None], v.T]
            )
            return images[:, 0].T
        rows = [u.T[None] for u in directions]
        return self.formula.at_points(self, x[None], np.array([self.t]), rows)[0].T

    def along(self, points: Array, times: Array | None = None) -> "Along":
        return Along(self, points, np.zeros(len(points)) if times is None else times)


def _unpickled(formula: Formula, params: Array, t: float, change: Array | None) -> Model:
    return Model(formula, params, formula.constants, t, change)  # so they are not pickled twice


class Along(NamedTuple):
    """A model at each of n points, outside any scan. Row n of each array belongs to point n."""

    model: Model
    points: Array  # (n, m)
    times: Array  # (n,)

    def value(self) -> Array:
        return self._derivative([])[:, 0]

    def first(self, u: Array) -> Array:
        """dφ u, where u is (n, m), or (n, m, k) for several vectors at each point."""
        if u.ndim == 2:
            return self._derivative([u[:, None]])[:, 0]
        return self._derivative([u.swapaxes(1, 2)]).swapaxes(1, 2)

    def jacobians(self) -> Array:
        n, m = self.points.shape
        return self._derivative([np.eye(m)[None].repeat(n, axis=0)]).swapaxes(1, 2)

    def second(self, u: Array, v: Array) -> Array:
        """d²φ(u, v), where both are (n, m)."""
        return self._derivative([u[:, None], v])[:, 0]

    def _derivative(self, directions: list[Array]) -> Array:
        return self.model.formula.at_points(self.model, self.points, self.times, directions)

    def of(self, model: Model) -> "Along":
        """Another model at the same points and times."""
        return self._replace(model=model)

    def subset(self, rows: ArrayLike | slice) -> "Along":
        return Along(self.model, self.points[rows], self.times[rows])  # type: ignore[index]

    def finite(self, values: Array, owner: str = "A derivative of the system") -> Array:
        """Return values computed at these points, after checking that they exist."""
        if not all_finite(values):
            row = np.argwhere(~np.isfinite(values))[0, 0]
            raise Undefined(
                f"{owner} is infinite or undefined at x = {self.points[row]}, as the slope of "
                "sqrt(x) is at 0. Start elsewhere, or smooth the function there."
            )
        return values
