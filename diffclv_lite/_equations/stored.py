"""Derivatives that are already known as arrays, for use in place of a model."""

from typing import NamedTuple

from .._checks import Array

NOWHERE: Array = None  # type: ignore[assignment]  # for the point, which stored derivatives ignore


class Stored(NamedTuple):
    """One step's derivatives, given as arrays, in the form that the equations call."""

    jacobian: Array
    second_along_V: Array | None = None  # d²φ(V, V), or the matrix that takes v to d²φ(V, v)

    def __call__(self, x: Array) -> Array:
        return NOWHERE

    def first(self, x: Array, u: Array) -> Array:
        return self.jacobian @ u

    def second(self, x: Array, u: Array, v: Array) -> Array:
        assert self.second_along_V is not None
        return self.second_along_V if self.second_along_V.ndim == 1 else self.second_along_V @ v


class StoredForcing(NamedTuple):
    """Likewise for X = ∂φ/∂s."""

    value: Array
    along_V: Array

    def __call__(self, x: Array) -> Array:
        return self.value

    def first(self, x: Array, u: Array) -> Array:
        return self.along_V

    def second(self, x: Array, u: Array, v: Array) -> Array:
        raise NotImplementedError("No recursion needs the second derivative of X.")
