"""Derivatives that are already known as arrays, for use in place of a model."""

from typing import NamedTuple

from .._checks import Array

NOWHERE: Array = None  # type: ignore[assignment]  # for the point, which stored derivatives ignore


class Stored(NamedTuple):
    """One step's derivatives, given as arrays, in the form that the equations call."""

    jacobian: Array
    bend: Array | None = None  # d²φ(V, V), for a recursion that needs no other second derivative
    hessian_along_V: Array | None = None  # or else the matrix that takes v to d²φ(V, v)

    def __call__(self, x: Array) -> Array:
        return NOWHERE

    def first(self, x: Array, u: Array) -> Array:
        return self.jacobian @ u

    def second(self, x: Array, u: Array, v: Array) -> Array:
        if self.bend is not None:
            return self.bend
        assert self.hessian_along_V is not None
        return self.hessian_along_V @ v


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
