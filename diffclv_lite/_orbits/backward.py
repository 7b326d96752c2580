"""What needs a pass backward in time: covariant vectors, and the self-derivative of any of them.

That pass needs every R of the forward pass. Instead of keeping them, a block can keep the state
at its start and repeat its forward pass on demand, which gives the same bits in little memory.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along, size
from .._equations import curvature, frames
from .forward import Rows, check_stretch
from .jobs import blocks, watch
from .walker import Walker


def pull_back(points: Array, Q: Array, R: Array, C: Array, stretch: Array) -> Array:
    """Turn a block's frames into covariant vectors, and carry C from its end to its start."""
    check_stretch(R, points)
    frames.ginelli(Q, R, C, stretch, size(Q.shape[2]), size(Q.shape[1]))
    return stretch


class Block(NamedTuple):
    """A piece of the orbit, remembered by its first state."""

    start: Walker
    steps: int

    def vectors(self, C: Array) -> tuple[Along, Array, Array]:
        """The block's path, covariant vectors and stretches, given C at its end."""
        points, Q, R = self.start.buffers(self.steps)
        path = replace(self.start).fill(points, Q, R)
        return path, Q, pull_back(points, Q, R, C, np.empty(R.shape[:2]))


def mark_blocks(walker: Walker, steps: int, label: str) -> list[Block]:
    """Walk on, and return blocks that can be visited again."""
    marked = []
    for start, stop in blocks(steps, walker.block, label):
        marked.append(Block(replace(walker), stop - start))
        walker.skip(stop - start, None)
    return marked


@np.errstate(over="ignore", invalid="ignore")
def sweep(
    basis: Array, z: Array, bends: Array, i: int, forward: Array, onward: bool, carried: Array
) -> Array:
    """The part of W that is found forward in time if `onward`, and otherwise the rest.

    `basis[n, j]` is covariant vector j, and its coordinate runs forward if `forward[j]`. The
    coordinates start from `carried`, which is left holding those at the far end.
    """
    try:
        h = np.linalg.solve(basis[1:].swapaxes(1, 2), bends[:, :, None])[:, :, 0].copy()
    except np.linalg.LinAlgError:
        raise ValueError(
            "The covariant vectors are parallel to within rounding at some point, so they are no "
            "basis there. A repeated exponent can cause this. The first vector needs no basis."
        ) from None
    w = np.zeros(basis.shape[:2])
    w[0 if onward else -1] = carried
    for j in np.flatnonzero(forward == onward):
        if j != i:
            curvature.splitting(h, z, w, i, j, onward)
    carried[:] = w[-1 if onward else 0]
    W = np.einsum("nj,njm->nm", w, basis)
    V = basis[:, i]
    return W - np.einsum("nm,nm->n", W, V)[:, None] * V


@np.errstate(over="ignore", invalid="ignore")
def split(walker: Walker, rows: Rows, i: int, forward: Array, margin: int, auto: bool) -> None:
    """Fill `rows` for vector i. Coordinate j of W is found forward in time if `forward[j]`."""
    m, first = len(walker.x), walker.elapsed + margin
    # The vectors must converge on the way back before the coordinates can begin to.
    pieces = margin, len(rows.z), 2 * margin if auto else margin
    route = [block for steps in pieces for block in mark_blocks(walker, steps, "forward pass")]
    C, ends = np.eye(m), []
    rows.W[:] = 0.0
    for onward, label in (False, "backward pass"), (True, "forward pass"):
        carried = np.zeros(m)
        for block in watch(route if onward else route[::-1], label):
            if not onward:  # the second visit will need C at the block's end again
                ends.append(C.copy())
            path, basis, z = block.vectors(ends.pop() if onward else C)
            V = np.ascontiguousarray(basis[:, i])
            bends = path.finite(path("second", V, V))[:-1]
            W = sweep(basis, z, bends, i, forward, onward, carried)
            if 0 <= (start := block.start.elapsed - first) < len(rows.z):
                part = rows.between(start, start + block.steps)
                part.points[:], part.V[:], part.z[:] = path.points, V, z[:, i]
                part.W[:-1] += W[:-1]
                if onward:  # W is now whole, and the differential expansion equation gives alpha
                    bent = bends + path("first", part.W)[:-1]
                    part.alpha[:] = -np.einsum("nm,nm->n", bent, V[1:]) / part.z**2
                    part.curvature[:] = np.linalg.norm(part.W[:-1], axis=1)
