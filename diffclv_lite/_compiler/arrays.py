"""The few operations that the equations need beyond arithmetic and `@`.

Each takes NumPy's arrays, JAX's, or arrays of symbols. None may branch on a value, since a symbol
has none yet, so choices are made with `where`.
"""

import sys
from collections.abc import Callable
from itertools import accumulate
from types import ModuleType
from typing import TypeVar

import numpy as np

from .._checks import Array
from . import trees
from .program import Symbol

Result = TypeVar("Result")

SINGULAR = 1e-14  # a length this far below those before it is only rounding error
TINY = float(np.finfo(float).tiny)  # the least number whose reciprocal is sure to be finite
SMALL = 4  # up to so many rows, JAX does arithmetic faster than it can call a routine


def is_jax(array: object) -> bool:
    return not isinstance(array, (np.ndarray, float, Symbol))


def is_numeric(array: Array) -> bool:
    """Whether this is a plain NumPy array of floats."""
    return type(array) is np.ndarray and array.dtype != object


def _suits_a_routine(array: Array) -> bool:
    """Whether a ready-made routine, such as LAPACK's, beats writing out the arithmetic."""
    return is_numeric(array) or (is_jax(array) and len(array) > SMALL)


def namespace(array: object) -> ModuleType:
    """The module whose functions suit the array. NumPy's suit symbols too."""
    return sys.modules["jax.numpy"] if is_jax(array) else np


def each(function: Callable[..., Result], *stacks: object) -> Result:
    """Apply a function to row 0 of each tree, to row 1, and so on, and stack the results."""
    if any(map(is_jax, trees.leaves(stacks))):
        return sys.modules["jax"].vmap(function)(*stacks)
    count = len(trees.leaves(stacks)[0])
    return trees.stack([function(*trees.index(stacks, row)) for row in range(count)])


def norm(vectors: Array) -> Array:
    """The length of a vector, or of each column of a matrix."""
    if len(vectors) == 1:
        return abs(vectors[0])
    return namespace(vectors).sqrt(_total(vectors * vectors))


def reciprocal_norm(vectors: Array) -> Array:
    """1 / norm, or 0 for a vector so short that its square underflows."""
    xp = namespace(vectors)
    squared = _total(vectors * vectors)
    reciprocal = xp.sqrt(squared) * (1 / squared)  # so the division need not wait for the root
    return xp.where(squared < TINY, 0.0, reciprocal)


def unit(vector: Array) -> tuple[Array, Array]:
    """A vector's direction and length. If its square underflows: the first axis, and zero."""
    xp = namespace(vector)
    if len(vector) == 1:
        return xp.where(vector < 0, -1.0, 1.0), abs(vector[0])
    vanished = _total(vector * vector) < TINY
    first_axis = np.eye(1, len(vector))[0]
    scaled = vector * reciprocal_norm(vector)  # zero if it has vanished, and NaN if it overflows
    direction = scaled + xp.where(vanished, first_axis, 0.0)
    return direction, xp.where(vanished, 0.0, norm(vector))


def _total(rows: Array) -> Array:
    """The sum of the rows."""
    if len(rows) == 1:
        return rows[0]
    if _suits_a_routine(rows):
        return rows.sum(axis=0)
    half = len(rows) // 2  # the halves do not wait for each other
    return _total(rows[:half]) + _total(rows[half:])


def _running_total(values: Array) -> Array:
    if _suits_a_routine(values):
        return values.cumsum()
    return namespace(values).stack(list(accumulate(values)))


def symmetric(B: Array) -> Array:
    """An array known to be symmetric in its last two axes, with one half copied from the other.

    The tape then sees that the two halves are equal, and works on only one.
    """
    i = np.arange(B.shape[-1])
    return B[..., np.minimum.outer(i, i), np.maximum.outer(i, i)]


def qr(A: Array) -> tuple[Array, Array]:
    """A = Q R, where Q has orthonormal columns, and R is upper triangular with a diagonal >= 0.

    If the columns of A are dependent, Q is still orthonormal, and R has an exact zero to show it.
    """
    xp = namespace(A)
    if A.shape[1] == 1:
        return _householder(A)
    if _suits_a_routine(A):
        Q, R = xp.linalg.qr(A)
        signs = xp.copysign(1.0, R.diagonal())
        Q = Q * signs
        R = R * signs[:, None]
    else:
        Q, R = _householder(A)
    return Q, _without_rounding(R)


def _without_rounding(R: Array) -> Array:
    """R, with a zero for each diagonal entry that is only rounding error.

    Each column is the Jacobian times a unit vector, so its rounding error follows the size of the
    Jacobian, which the earlier, longer columns show.
    """
    xp = namespace(R)
    squares = R * R
    squares_so_far = _running_total(_total(squares))  # in the columns up to each
    negligible = squares < SINGULAR**2 * squares_so_far
    if is_numeric(R) and not negligible.diagonal().any():
        return R  # the usual case, sooner
    cleared = xp.where(negligible, 0.0, R)
    on_diagonal = np.eye(len(R), dtype=bool)
    return xp.where(on_diagonal, cleared, R)


def _householder(A: Array) -> tuple[Array, Array]:
    """QR by reflections: turn the first column onto the first axis, and factor what remains."""
    xp = namespace(A)
    q, length = unit(A[:, 0])
    corner = xp.stack([length])
    if A.shape[1] == 1:
        return q[:, None], corner[None]

    # The mirror that takes q to -sign times the first axis. This sign avoids any cancellation.
    sign = xp.where(q[0] < 0, -1.0, 1.0)
    normal = xp.concatenate([q[:1] + sign, q[1:]])[:, None]
    factor = 1 / (1 + sign * q[0])  # which is 2 / |normal|²

    def reflect(columns: Array) -> Array:
        return columns - normal * (factor * _total(normal * columns))

    others = reflect(A[:, 1:])
    Q_rest, R_rest = _householder(others[1:])
    zeros = np.zeros((1, len(R_rest)))
    Q = xp.concatenate([q[:, None], reflect(xp.concatenate([zeros, Q_rest]))], axis=1)
    first_row = xp.concatenate([corner, -sign * others[0]])
    R = xp.concatenate([first_row[None], xp.concatenate([zeros.T, R_rest], axis=1)])
    return Q, R


def solve_upper(R: Array, B: Array) -> Array:
    """R⁻¹ B, for an upper triangular R. A zero on its diagonal gives infinities or NaN."""
    xp = namespace(R)
    if _suits_a_routine(R):
        try:
            return xp.linalg.solve(R, B)
        except np.linalg.LinAlgError:
            return np.full(B.shape, np.nan)
    rows: dict[int, Array] = {}
    for i in reversed(range(len(R))):
        known = sum(R[i, j] * row for j, row in rows.items())
        rows[i] = (B[i] - known) * (1 / R[i, i])
    return xp.stack([rows[i] for i in range(len(R))])
