"""A point and a frame of tangent vectors, moved along an orbit one block at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._checks import Array, ArrayLike
from .._compiler import Along, size
from .._equations import frames
from .._errors import DivergenceError
from .._resources import together
from ..dynamics import Motion
from .jobs import blocks

Piece = tuple[int, Along, Array, Array]


@dataclass
class Walker:
    """Where a run has got to. `x` and `frame` are replaced as it moves, never written to."""

    motion: Motion
    x: Array
    frame: Array  # (k, m), orthonormal rows; k may be 0
    elapsed: int = 0

    @property
    def work(self) -> int:
        """Roughly how many operations one step takes."""
        k, m = self.frame.shape
        return self.motion.model.work * (1 + 2 * k) + m * k**2

    @property
    def block(self) -> int:
        """Steps in a block: few enough to fit in the cache and to take a fraction of a second."""
        k, m = self.frame.shape
        return max(32, min(2**18 // (m + k * m + k * k), 2**27 // self.work))

    def keep(self, count: int) -> Self:
        """A copy with the first `count` vectors, each turned so that its largest entry is > 0."""
        frame = self.frame[:count]
        largest = frame[np.arange(count), np.abs(frame).argmax(axis=1)]
        return replace(self, frame=frame * np.sign(largest)[:, None])

    def with_random_frame(self, count: int, rng: np.random.Generator) -> Self:
        return replace(self, frame=np.linalg.qr(rng.standard_normal((len(self.x), count)))[0].T)

    def buffers(self, steps: int) -> list[Array]:
        """Room for the points, the frames Q and the triangular factors R of so many steps."""
        k, m = self.frame.shape
        return [*together((steps + 1, m), (steps + 1, k, m)), np.empty((steps, k, k))]

    def depart(self, points: Array, Q: Array) -> Along:
        """Write the present state in the first row of a block that is about to be filled."""
        points[0], Q[0] = self.x, self.frame
        return self.path(points)

    def path(self, points: Array, stride: int = 1) -> Along:
        """The model at points that lie `stride` steps apart, from the present one on."""
        if not self.motion.forced:
            return self.motion.model.at(points)
        steps = self.elapsed + stride * np.arange(len(points))
        return self.motion.model.at(points, self.motion.dt * steps[:, None])

    def arrive(self, path: Along, Q: Array, R: Array, escaped: int) -> Along:
        """Take up the last state of a block, unless the loop stopped at the row `escaped`."""
        if escaped:
            step, before, after = self.elapsed + escaped, *path.points[escaped - 1 : escaped + 1]
            lost = ", or reached a point where the function is undefined," * any(np.isnan(after))
            raise DivergenceError(
                f"The orbit left for infinity{lost} at step {step:,}, counting the spin-up; its "
                f"last point was {np.array2string(before, precision=3, threshold=8)}. "
                f"{self.motion.remedy}",
                step,
            )
        path.finite(R)
        self.x, self.frame = path.points[-1].copy(), Q[-1].copy()
        self.elapsed += len(R)
        return path

    def fill(self, points: Array, Q: Array, R: Array) -> Along:
        """Move on by len(R) steps, writing them down. The present state is the first row."""
        path, (k, m) = self.depart(points, Q), map(size, self.frame.shape)
        step = path.operator("step")
        if k:
            R[:] = 0.0
            escaped = path.model.run(
                frames.orbit_and_frame, step, path.operator("first"), Q, R, m, k
            )
        else:
            escaped = path.model.run(frames.orbit, step, points, m, 0, len(R))
        return self.arrive(path, Q, R, escaped)

    def store(self, steps: int, label: str | None = None) -> tuple[Array, Array, Array]:
        """Move on, and return all the points, frames and factors on the way."""
        points, Q, R = self.buffers(steps)
        self.depart(points, Q)
        for start, stop in blocks(steps, self.block, label):
            self.fill(points[start : stop + 1], Q[start : stop + 1], R[start:stop])
        return points, Q, R

    def walk(self, steps: int, label: str | None, finer: int = 1) -> Iterator[Piece]:
        """Yield each block's first step, path, Q and R. The next block overwrites them.

        Blocks are `finer` times shorter for a caller that keeps much more for each step.
        """
        length = max(32, self.block // finer)
        points, Q, R = self.buffers(min(steps, length))
        for start, stop in blocks(steps, length, label):
            n = stop - start
            yield start, self.fill(points[: n + 1], Q[: n + 1], R[:n]), Q[: n + 1], R[:n]

    def skip(self, steps: int, label: str | None = "spin-up") -> Self:
        for _ in self.walk(steps, label):
            pass
        return self

    def sample(self, steps: int, count: int) -> Along:
        """At least `count` points, spread evenly over the steps ahead. The walker stays put."""
        stride, walk = max(1, steps // count), self.keep(0).walk(max(steps, count), None)
        pieces = [path.points[-start % stride : -1 : stride].copy() for start, path, _, _ in walk]
        return self.path(np.concatenate(pieces), stride)

    def growth(self, edges: ArrayLike, label: str | None) -> Array:
        """Walk to the last edge; return the sums of log R[j, j] from each edge to the next."""
        marks = np.asarray(edges, dtype=np.int64)
        sums = np.zeros((len(marks) - 1, len(self.frame)))
        for start, _, _, R in self.walk(int(marks[-1]), label):
            low = np.searchsorted(marks, start, side="right") - 1
            high = np.searchsorted(marks, start + len(R))
            frames.add_logarithms(R, marks[low : high + 1] - start, sums[low:high])
        return sums


def near_start(motion: Motion, nudge: Array) -> Array:
    """The system's own x0, nudged in units of each coordinate's size or range, the less."""
    x0 = motion.x0
    sizes = extent = np.abs(x0)
    with suppress(DivergenceError):
        extent = np.ptp(Walker(motion, x0, np.empty((0, len(x0)))).store(255)[0], axis=0)
    scales = np.where(sizes * extent > 0, np.minimum(sizes, extent), np.maximum(sizes, extent))
    scales = np.maximum(scales, 1e-8 * sizes)  # or the nudge would be lost in rounding
    return x0 + nudge * np.where(scales > 0, scales, scales.max() or 1.0)
