"""What runs forward in time only: W and g for a curve, a surface and a flow, block by block.

They start from zero. Each `follow` yields a block's path first and its g last.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along, size
from .._equations import curvature, flows, surfaces
from .._resources import together
from .jobs import blocks
from .walker import Walker

Pieces = Iterator[tuple[Any, ...]]


class Rows(NamedTuple):
    """A piece of orbit with n steps: n + 1 rows for each point's values, n for each step's."""

    points: Array
    V: Array
    W: Array
    g: Array
    z: Array
    alpha: Array
    curvature: Array

    @classmethod
    def empty(cls, steps: int, dim: int) -> "Rows":
        return cls(*together(*[(steps + 1, dim)] * 3, (steps + 1,), *[(steps,)] * 3))

    def between(self, start: int, stop: int) -> "Rows":
        at_points = (values[start : stop + 1] for values in self[:4])
        return Rows._make([*at_points, *(values[start:stop] for values in self[4:])])


def check_stretch(R: Array, points: Array) -> None:
    """Refuse to follow a vector that the Jacobian sends to zero."""
    stretch = np.diagonal(R, axis1=1, axis2=2)
    if not all(column.all() for column in stretch.T):
        row, j = np.argwhere(stretch == 0)[0]
        remedy = f"Ask for the first {j} only." if j else "Try another x0 or other parameters."
        raise ValueError(
            f"The Jacobian is singular at x = {points[row]}: it sends covariant vector {j} to "
            f"zero, so that vector has no direction at the next point. {remedy}"
        )


def onward(previous: Array, rows: int) -> Array:
    """Room for a block's rows, the first of which is the last of the block before."""
    block = np.empty((rows, *previous.shape[1:]))
    block[0] = previous[-1]
    return block


def _fill(walker: Walker, rows: Rows) -> Along:
    """Move on by one block, from the W and g in its first row."""
    n, m = len(rows.z), len(walker.x)
    Q, R, bends = rows.V.reshape(-1, 1, m), rows.z.reshape(-1, 1, 1), np.empty((n, m))
    path = walker.depart(rows.points, Q)
    operators = tuple(path.operator(kind, rows.V) for kind in ("step", "first", "second"))
    escaped = path.model.run(curvature.first_vector, operators, (Q, R, *rows[1:]), bends, size(m))
    walker.arrive(path, Q, R, escaped)
    check_stretch(R, rows.points)
    path.finite(bends)
    return path


def follow_curve(walker: Walker, steps: int, label: str | None = None) -> Pieces:
    """Yield the path, V, W, z and g. The next block overwrites them."""
    scratch, W, g = Rows.empty(min(walker.block // 2, steps), len(walker.x)), 0.0, 0.0
    for start, stop in blocks(steps, walker.block // 2, label):
        rows = scratch.between(0, stop - start)
        rows.W[0], rows.g[0] = W, g
        yield _fill(walker, rows), rows.V, rows.W, rows.z, rows.g
        W, g = rows.W[-1], rows.g[-1]


def store_curve(walker: Walker, rows: Rows, lead: int) -> None:
    """Fill `rows` for the first vector, after so many steps in which W and g converge."""
    rows.W[0] = rows.g[0] = 0.0
    for _, _, W, _, g in follow_curve(walker, lead, "spin-up"):
        rows.W[0], rows.g[0] = W[-1], g[-1]
    for start, stop in blocks(len(rows.z), walker.block // 2, "curvature"):
        _fill(walker, rows.between(start, stop))


def follow_surface(walker: Walker, steps: int, label: str | None = None) -> Pieces:
    """Yield the path, the block's first step, Q, R, W and g."""
    u, m = walker.frame.shape
    W, g, work = np.zeros((1, u, u, m)), np.zeros((1, u)), np.empty((u, m))
    for start, path, Q, R in walker.walk(steps, label):
        check_stretch(R, path.points)
        W, g = onward(W, len(Q)), onward(g, len(Q))
        given = path.operator("first"), path.operator("second"), Q, R, W, g, work
        path.model.run(surfaces.surface_projection, *given, size(m), size(u))
        yield path, start, Q, R, W, g


def follow_plane(walker: Walker, steps: int) -> Pieces:
    """Yield the path, the field along it, the loops' operators, F, q, W, z, r and g."""
    m, q, W, g = len(walker.x), walker.frame, 0 * walker.frame, np.zeros(1)
    for _, path, _, _ in walker.keep(0).walk(steps, None, finer=8):
        n, field = len(path.points) - 1, path._replace(model=walker.motion.field)  # type: ignore[arg-type]
        q, W, g = (onward(rows, n + 1) for rows in (q, W, g))
        F, (z, r) = field("step"), np.empty((2, n))
        operators = path.operator("first"), path.operator("second"), field.operator("first")
        path.model.run(flows.plane_projection, operators, F, q, W, g, z, r, np.empty(m), size(m))
        yield path, field, operators, F, q, W, z, r, g
