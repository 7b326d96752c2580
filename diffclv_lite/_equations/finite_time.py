"""Singular values of a product of Jacobians, however many decades they span.

The QR iteration turns the product into Q R_n ... R_1, which has the singular values of the
triangular factor. Its rows would soon overflow, so each is held as a unit vector and a logarithm.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler.arrays import namespace, unit
from . import Derivatives
from .frames import Frame, next_frame

LOG_OF_ZERO = -1e300  # unlike -inf, it can be subtracted from itself


class Product(NamedTuple):
    """A point and the product so far, Q times a triangle whose row i is exp(logs[i]) T[i]."""

    x: Array
    Q: Array
    T: Array
    logs: Array


def next_product(phi: Derivatives, now: Product) -> tuple[Product, Array]:
    """Multiply by one more Jacobian. Its factor R is returned too."""
    xp = namespace(now.x)
    (x, Q), R = next_frame(phi, Frame(now.x, now.Q))
    T = xp.triu(now.T)

    rows: list[Array] = []
    logs: list[Array] = []
    longest = now.logs[-1]
    for i in reversed(range(len(T))):
        # The new row i mixes the old rows from i on, and is measured against the longest of them.
        longest = xp.where(now.logs[i] > longest, now.logs[i], longest)
        shares = xp.exp(now.logs[i:] - longest)
        row, length = unit((R[i, i:] * shares) @ T[i:, i:])
        rows.insert(0, xp.concatenate([np.zeros(i), row]))
        logs.insert(0, xp.where(length == 0, LOG_OF_ZERO, longest + xp.log(length)))
    return Product(x, Q, xp.stack(rows), xp.stack(logs)), R
