"""The singular values of a matrix whose rows are held as unit vectors and logarithms."""

import numpy as np

from .._checks import Array
from .._equations.finite_time import LOG_OF_ZERO

ORTHOGONAL = 1e-12  # a cosine below this changes no singular value beyond rounding
MOST_SWEEPS = 50  # a few are enough


@np.errstate(all="ignore")
def log_singular_values(T: Array, logs: Array) -> Array:
    """Of n products at once, largest first. T is (m, m, n) and logs is (m, n), as is the result.

    This is Jacobi's one-sided method: rotating two rows together changes no singular value, and
    once all the rows are orthogonal, their lengths are the singular values.
    """
    T = T.copy()
    logs = logs.copy()
    for _ in range(MOST_SWEEPS):
        rotated = False
        for i, j in _rounds(len(T)):
            overlap = (T[i] * T[j]).sum(axis=1)
            overlap[np.minimum(logs[i], logs[j]) <= LOG_OF_ZERO] = 0.0
            if (np.abs(overlap) > ORTHOGONAL).any():
                _rotate(T, logs, i, j, overlap)
                rotated = True
        if not rotated:
            break
    logs[logs <= LOG_OF_ZERO] = -np.inf
    return -np.sort(-logs, axis=0)  # in falling order, with any NaN last


def _rounds(m: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Every pair of rows once, in rounds whose pairs share no row and so can be rotated at once."""
    i, j = np.triu_indices(m, 1)
    round_of_pair = (i + j) % m
    return [(i[round_of_pair == r], j[round_of_pair == r]) for r in np.unique(round_of_pair)]


def _rotate(T: Array, logs: Array, i: np.ndarray, j: np.ndarray, overlap: Array) -> None:
    """Make the rows i and j orthogonal, in place. The longer one ends up in row i.

    `overlap` is the product of their unit vectors.
    """
    in_order = logs[i] >= logs[j]
    long = np.where(in_order[:, None], T[i], T[j])
    short = np.where(in_order[:, None], T[j], T[i])
    log_long = np.maximum(logs[i], logs[j])
    log_short = np.minimum(logs[i], logs[j])

    # Let r be the short length over the long one, and rotate by the angle whose tangent is r t.
    # Unlike that tangent, t does not underflow. Setting new_long · new_short = 0 below gives
    #     overlap r² t² + (1 - r²) t - overlap = 0.
    r_squared = np.exp(2 * (log_short - log_long))
    root = np.sqrt((1 - r_squared) ** 2 + 4 * r_squared * overlap**2)
    t = np.where(overlap == 0, 0.0, 2 * overlap / (1 - r_squared + root))
    cos_rotation = 1 / np.sqrt(1 + r_squared * t**2)

    # The rotated rows, each divided by its old length and by that cosine.
    new_long = long + (r_squared * t)[:, None] * short
    new_short = short - t[:, None] * long
    for rows, vectors, log in (i, new_long, log_long), (j, new_short, log_short):
        length = np.linalg.norm(vectors, axis=1)
        T[rows] = vectors / np.where(length == 0, 1.0, length)[:, None]
        logs[rows] = np.maximum(log + np.log(cos_rotation * length), LOG_OF_ZERO)
