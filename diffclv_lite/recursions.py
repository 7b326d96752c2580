"""The book's recursions on arrays, for derivatives that come from any solver.

A run of n steps visits n + 1 points. Arrays that describe steps (Jacobians, stretches) have n
rows, and arrays that describe points (vectors) have n + 1. Nothing is discarded here: the first
rows of a forward recursion, and the last of a backward one, still remember their guess.

Each function checks its arguments, and iterates the same function of one step as the analyses do.
"""

from collections.abc import Callable

import numpy as np

from . import _checks
from ._checks import Array, ArrayLike
from ._compiler import scan
from ._equations import curvature, frames, response
from ._equations.curvature import Curve
from ._equations.frames import Frame
from ._equations.response import Removed, Split
from ._equations.stored import NOWHERE, Stored, StoredForcing
from ._errors import warn
from ._orbits.backward import Sweep, pull_back

__all__ = ["density_gradient", "ginelli", "projection", "qr_iteration", "space_split", "splitting"]

_UNIT_LENGTH = 1e-5  # how far from 1 it may be, so that vectors in single precision pass

# The equations behind each function, which `widgets.listing` shows.
_EQUATIONS: dict[str, tuple[Callable[..., object], ...]] = {
    "qr_iteration": (frames.next_frame,),
    "ginelli": (frames.previous_vectors,),
    "projection": (curvature.next_derivative,),
    "density_gradient": (curvature.next_gradient,),
    "splitting": (curvature.next_coordinates, curvature.previous_coordinates),
    "space_split": (response.next_split, response.remove_unstable),
}


# Each equation in the form that `scan` takes: (what is given, the state, a row).


def _qr_step(_: None, Q: Array, phi: Stored) -> tuple[Array, tuple[Array, Array]]:
    after, R = frames.next_frame(phi, Frame(NOWHERE, Q))
    return after.Q, (after.Q, R)


def _projection_step(
    _: None, W: Array, row: tuple[Stored, Array, Array, Array]
) -> tuple[Array, tuple[Array, Array]]:
    phi, V, V_next, z = row
    W_next, alpha = curvature.next_derivative(phi, NOWHERE, V, W, V_next, z)
    return W_next, (W_next, alpha)


def _gradient_step(_: None, g: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
    g_next = curvature.next_gradient(g, *row)
    return g_next, g_next


def _split_step(
    _: None, split: Split, row: tuple[Stored, StoredForcing, Curve, Curve, Array]
) -> tuple[Split, tuple[Array, Removed]]:
    split, removed = response.next_split(*row, split)
    return split, (split.v, removed)


def _check_vectors(vectors: Array, stretch: Array) -> None:
    if not np.allclose(np.linalg.norm(vectors, axis=1), 1, rtol=_UNIT_LENGTH):
        raise ValueError("The vectors must have length 1. Divide each by its norm.")
    _check_stretch(stretch)


def _check_stretch(stretch: Array, name: str = "stretch") -> None:
    if (stretch <= 0).any():
        row = np.argwhere(stretch <= 0)[0, 0]
        raise ValueError(
            f"{name} must be positive, but in row {row} it is {stretch[row]}. Zero means that the "
            "Jacobian is singular there: follow fewer vectors."
        )


def _check_overflow(*results: Array) -> None:
    if not all(np.isfinite(result).all() for result in results):
        warn(
            "The recursion overflowed, so some rows are inf or NaN. It diverges for these "
            "exponents: check that the orbit is chaotic and the vector is the most unstable one."
        )


def qr_iteration(jacobians: ArrayLike, frame: ArrayLike) -> tuple[Array, Array]:
    """Carry k orthonormal vectors forward: ``jacobians[n] @ Q[n] == Q[n + 1] @ R[n]``.

    The means of ``log R[:, j, j]`` are the exponents per step. With k = 1 this is power
    iteration: Q is the first covariant vector V, and R its stretch z.

    Parameters
    ----------
    jacobians : array_like, shape (n, m, m)
    frame : array_like, shape (m, k)
        Independent columns. They are made orthonormal to give ``Q[0]``.

    Returns
    -------
    Q : ndarray, shape (n + 1, m, k)
    R : ndarray, shape (n, k, k)
        Upper triangular. The diagonal is positive, or zero where the Jacobian is singular.

    Examples
    --------
    >>> from diffclv_lite import recursions
    >>> Q, R = recursions.qr_iteration([[[2, 1], [1, 1]]] * 30, [[1, 0], [0, 1]])
    >>> R[-1].diagonal().round(4)
    array([2.618, 0.382])
    """
    J, start = _checks.shaped(jacobians=(jacobians, "n m m"), frame=(frame, "m k"))
    n = len(J)
    m, k = start.shape
    if np.linalg.matrix_rank(start) < k:
        raise ValueError(f"The {k} columns of frame must be independent, and so at most {m}.")
    Q = np.empty((n + 1, m, k))
    R = np.empty((n, k, k))
    q, r = np.linalg.qr(start)
    Q[0] = q * np.sign(r.diagonal())
    scan(_qr_step, None, Q[0], n, Stored(J), out=(Q[1:], R))
    if not _checks.all_finite(R):
        warn("Some rows are inf or NaN: the square of a stretch overflowed. Rescale the Jacobians.")
    return Q, R


def ginelli(Q: ArrayLike, R: ArrayLike) -> tuple[Array, Array]:
    """Ginelli's backward pass, from the results of `qr_iteration` to covariant vectors.

    Parameters
    ----------
    Q : array_like, shape (n + 1, m, k)
    R : array_like, shape (n, k, k)

    Returns
    -------
    vectors : ndarray, shape (n + 1, m, k)
        Unit columns. Rows near either end have not converged.
    stretch : ndarray, shape (n, k)

    Examples
    --------
    >>> from diffclv_lite import recursions
    >>> Q, R = recursions.qr_iteration([[[2, 1], [0, 1]]] * 60, [[1, 0], [0, 1]])
    >>> vectors, stretch = recursions.ginelli(Q, R)
    >>> vectors[0, :, 1].round(4)  # the second eigenvector, which no column of Q is
    array([-0.7071,  0.7071])
    """
    bases, factors = _checks.shaped(Q=(Q, "n+1 m k"), R=(R, "n k k"))
    _check_stretch(np.diagonal(factors, axis1=1, axis2=2), "The diagonal of R")
    vectors = bases.copy()  # at the far end C = I, so the vectors are the frame
    stretch = np.empty(factors.shape[:2])
    out = frames.Vectors(vectors[:-1], stretch)
    pull_back(np.eye(bases.shape[2]), bases[:-1], np.triu(factors), out)
    _check_overflow(vectors)
    return vectors, stretch


def projection(
    jacobians: ArrayLike,
    bends: ArrayLike,
    vector: ArrayLike,
    stretch: ArrayLike,
    guess: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """The projection recursion for the self-derivative W, and the differential expansion alpha.

    Parameters
    ----------
    jacobians : array_like, shape (n, m, m)
    bends : array_like, shape (n, m)
        The second derivative of each step along the vector, d²φ(V, V).
    vector : array_like, shape (n + 1, m)
        A unit covariant vector V.
    stretch : array_like, shape (n,)
        Its stretch z.
    guess : array_like, shape (m,), optional
        The first row of W; zero by default.

    Returns
    -------
    derivative : ndarray, shape (n + 1, m)
    alpha : ndarray, shape (n,)

    Examples
    --------
    Stretching a curve to twice its length leaves a quarter of its curvature.

    >>> from diffclv_lite import recursions
    >>> W, alpha = recursions.projection(
    ...     [[[2, 0], [0, 1]]], bends=[[0, 0]], vector=[[1, 0], [1, 0]], stretch=[2], guess=[0, 1]
    ... )
    >>> W[1]
    array([0.  , 0.25])
    """
    J, bend, V, z = _checks.shaped(
        jacobians=(jacobians, "n m m"),
        bends=(bends, "n m"),
        vector=(vector, "n+1 m"),
        stretch=(stretch, "n"),
    )
    _check_vectors(V, z)
    W = np.zeros_like(V)
    if guess is not None:
        _, W[0] = _checks.shaped(vector=(V, "n m"), guess=(guess, "m"))
    alpha = np.empty_like(z)
    rows = Stored(J, bend=bend), V[:-1], V[1:], z
    scan(_projection_step, None, W[0], len(z), rows, out=(W[1:], alpha))
    _check_overflow(W)
    return W, alpha


def density_gradient(stretch: ArrayLike, alpha: ArrayLike, guess: float = 0.0) -> Array:
    """The logarithmic density gradient: ``g[n + 1] = g[n] / stretch[n] + alpha[n]``.

    Parameters
    ----------
    stretch, alpha : array_like, shape (n,)
    guess : float
        The first value of g.

    Returns
    -------
    g : ndarray, shape (n + 1,)

    Examples
    --------
    >>> from diffclv_lite import recursions
    >>> recursions.density_gradient([2, 2, 2], [1, 1, 1])
    array([0.  , 1.  , 1.5 , 1.75])
    """
    z, source = _checks.shaped(stretch=(stretch, "n"), alpha=(alpha, "n"))
    _check_stretch(z)
    first = _checks.array("guess", guess)
    if first.size != 1:
        raise ValueError(f"guess must be one number, but it has shape {first.shape}.")
    g = np.full(len(z) + 1, first.item())
    scan(_gradient_step, None, g[0], len(z), (z, source), out=g[1:])
    _check_overflow(g)
    return g


def splitting(vectors: ArrayLike, stretch: ArrayLike, bends: ArrayLike, index: int) -> Array:
    """The self-derivative of any covariant vector, solved for in the covariant basis.

    Coordinate j runs forward in time if the mean of ``log stretch[:, j]`` is less than twice
    that of vector `index`, and backward otherwise. Where the two are equal, neither converges.

    Parameters
    ----------
    vectors : array_like, shape (n + 1, m, m)
        All the covariant vectors, as unit columns.
    stretch : array_like, shape (n, m)
    bends : array_like, shape (n, m)
        The second derivative of each step along vector `index`, d²φ(V, V).
    index : int

    Returns
    -------
    derivative : ndarray, shape (n + 1, m)
        Rows near either end have not converged.

    Examples
    --------
    The map (2x + y², y/2) leaves the parabola x = -4y²/7 invariant.

    >>> import numpy as np
    >>> from diffclv_lite import recursions
    >>> W = recursions.splitting([np.eye(2)] * 41, [[2, 0.5]] * 40, [[2, 0]] * 40, index=1)
    >>> print(round(7 * W[0, 0], 9))
    -8.0
    """
    basis, z, bend = _checks.shaped(
        vectors=(vectors, "n+1 m m"), stretch=(stretch, "n m"), bends=(bends, "n m")
    )
    _check_vectors(basis, z)
    i = _checks.position("index", index, z.shape[1])
    W = np.zeros(basis.shape[:2])
    for sweep in Sweep.both(np.log(z).mean(axis=0), i):
        _, part = sweep.over(basis, z, bend, sweep.first_guess())
        _check_overflow(part)
        W += part
    return W


def space_split(
    jacobians: ArrayLike,
    hessians: ArrayLike,
    forcing: ArrayLike,
    forcing_derivative: ArrayLike,
    vector: ArrayLike,
    derivative: ArrayLike,
    stretch: ArrayLike,
) -> tuple[Array, Array, Array]:
    """Split the effect of a parameter s into a part a V along the unstable vector and a rest v.

    Parameters
    ----------
    jacobians : array_like, shape (n, m, m)
    hessians : array_like, shape (n, m, m)
        The derivative of each Jacobian along V, so that ``hessians[n] @ v`` is d²φ(V, v).
    forcing : array_like, shape (n, m)
        ∂φ/∂s at the start of each step.
    forcing_derivative : array_like, shape (n, m)
        Its derivative along V.
    vector, derivative : array_like, shape (n + 1, m)
        The unstable vector V and its self-derivative W.
    stretch : array_like, shape (n,)

    Returns
    -------
    v : ndarray, shape (n + 1, m)
        The bounded part of the tangent solution, orthogonal to V.
    a, b : ndarray, shape (n + 1,)
        The amount of V taken out on arrival at each point, and its derivative along V.
        The first row of each result is zero.

    Examples
    --------
    >>> import numpy as np
    >>> from diffclv_lite import recursions
    >>> J, V, zero = [np.diag([2, 0.5])] * 60, np.array([[1, 0]] * 61), np.zeros((60, 2))
    >>> v, a, b = recursions.space_split(J, 0 * np.array(J), zero + 1, zero, V, 0 * V, [2] * 60)
    >>> print(v[-1], a[-1], b[-1])
    [0. 2.] 1.0 0.0
    """
    J, hessian, X, X_along_V, V, W, z = _checks.shaped(
        jacobians=(jacobians, "n m m"),
        hessians=(hessians, "n m m"),
        forcing=(forcing, "n m"),
        forcing_derivative=(forcing_derivative, "n m"),
        vector=(vector, "n+1 m"),
        derivative=(derivative, "n+1 m"),
        stretch=(stretch, "n"),
    )
    _check_vectors(V, z)
    v = np.zeros_like(V)
    a = np.zeros(len(V))
    b = np.zeros(len(V))
    now = Curve(NOWHERE, V[:-1], W[:-1], NOWHERE)
    after = Curve(NOWHERE, V[1:], W[1:], NOWHERE)
    rows = Stored(J, hessian_along_V=hessian), StoredForcing(X, X_along_V), now, after, z
    guess = Split(v=v[0], y=v[0])
    scan(_split_step, None, guess, len(z), rows, out=(v[1:], Removed(a[1:], b[1:])))
    _check_overflow(v, b)
    return v, a, b
