"""The stretches of a frame's vectors: checking them, and summing their logarithms."""

import numpy as np

from .._checks import Array, ArrayLike
from .._equations.frames import Frame
from .._systems import Motion
from .sampling import Sampler
from .walker import Block, Walker

FACTORS = 128  # stretches in one product
SAFE_LOGARITHM = 650  # of a product that has neither overflowed nor lost digits


def diagonal(R: Array) -> Array:
    """The stretches in a stack of triangular factors, as (n, k)."""
    return R.diagonal(axis1=1, axis2=2)


def leading(Q: Array, count: int) -> Array:
    """The first vectors of a frame, each turned so that its largest entry is positive."""
    vectors = Q[:, :count]
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(count)]
    return vectors * np.sign(largest)


def check_stretches(stretch: Array, block: Block, motion: Motion) -> None:
    """Refuse to follow a vector that the Jacobian sends to zero or to infinity."""
    if all(0 < column.min() and column.max() < np.inf for column in stretch.T):
        return
    block.check_finite(stretch, motion)
    row, j = np.argwhere(stretch == 0)[0]
    remedy = "Try another x0 or other parameters."
    if j > 0:
        remedy = (
            f"Ask for the first {j} only, by count or index. If the coordinates differ in size by "
            "many powers of ten, rounding may be the cause: rescale them."
        )
    raise ValueError(
        f"The Jacobian is singular at x = {motion.in_users_units(block.states.x[row])}: it sends "
        f"covariant vector {j} to zero, so that vector has no direction at the next point. {remedy}"
    )


def _sums_of_logarithms(stretch: Array, starts: Array) -> Array:
    """From each start to the next. If it is safe, many factors share one logarithm."""
    begins_a_product = np.zeros(len(stretch), dtype=bool)
    begins_a_product[::FACTORS] = True
    begins_a_product[starts] = True
    cuts = np.flatnonzero(begins_a_product)
    logarithms = np.log(np.multiply.reduceat(stretch.T, cuts, axis=1))
    if np.abs(logarithms).max() < SAFE_LOGARITHM:
        return np.add.reduceat(logarithms, cuts.searchsorted(starts), axis=1).T
    return np.add.reduceat(np.log(stretch.T), starts, axis=1).T


class BatchSums:
    """The sums of log stretch in a run's batches, each of which runs from one edge to the next.

    The edges are counted from the run's first step.
    """

    def __init__(self, motion: Motion, first: int, edges: ArrayLike, count: int) -> None:
        self.motion = motion
        self.edges = first + np.asarray(edges, dtype=np.int64)
        self.steps = int(self.edges[-1] - first)
        self.sums = np.zeros((len(self.edges) - 1, count))

    def add_growth(self, block: Block, stretch: Array) -> Array:
        """Add a block's stretches (n, k) to the sums. Return the sums that it has changed."""
        first = self.edges.searchsorted(block.first, side="right") - 1
        last = self.edges.searchsorted(block.first + len(stretch))
        starts = np.maximum(self.edges[first:last] - block.first, 0)
        changed = self.sums[first:last]
        with np.errstate(all="ignore"):  # a singular Jacobian gives -inf
            changed += _sums_of_logarithms(stretch, starts)
        if not changed.max() < np.inf:
            block.check_finite(stretch, self.motion)
        return changed


class Log(BatchSums):
    """What is kept of a run as its blocks go by: those sums, and a sample of its points."""

    def __init__(self, motion: Motion, first: int, edges: ArrayLike, count: int) -> None:
        super().__init__(motion, first, edges, count)
        self.sampler = Sampler(motion, self.steps)

    def add(self, block: Block, vectors: Array, stretch: Array) -> None:
        """Take note of a block whose vectors (n, m, k) are needed, so that none may vanish."""
        if not self.add_growth(block, stretch).min() > -np.inf:
            check_stretches(stretch, block, self.motion)
        self.sampler.add(block.first, block.states.x, vectors)


def growth(walker: Walker[Frame, Array], edges: ArrayLike, label: str | None) -> Array:
    """Walk to the last edge, and return the sums of log R[j, j] from each edge to the next."""
    batches = BatchSums(walker.motion, walker.elapsed, edges, walker.state.Q.shape[1])
    for block in walker.walk(batches.steps, label):
        batches.add_growth(block, diagonal(block.facts))
    return batches.sums
