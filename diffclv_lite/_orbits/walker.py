"""A recursion's state, moved along an orbit one block of steps at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from .._checks import Array
from .._compiler import Along, Model, scan, trees
from .._equations import Derivatives
from .._equations.frames import Frame, Point, next_frame, next_point
from .._errors import DivergenceError
from .._systems import Clock, Motion
from .jobs import blocks

ESCAPED = 1e100  # a coordinate beyond this has left for infinity
BLOCK_NUMBERS = 2**18  # so that a block fits in the processor's cache
BLOCK_WORK = 2**29  # operations, so that a block takes a fraction of a second
SHORTEST_BLOCK = 32  # steps
STORED_BLOCK = 2**17


class HasPoint(Protocol):
    @property
    def x(self) -> Array: ...


State = TypeVar("State", bound=HasPoint)
Facts = TypeVar("Facts")
Other = TypeVar("Other", bound=HasPoint)
OtherFacts = TypeVar("OtherFacts")
Recursion = Callable[[Derivatives, State], tuple[State, Facts]]


class Rows(NamedTuple, Generic[State, Facts]):
    """A piece of an orbit. Row n holds the state before step n, and the facts about that step."""

    states: State
    facts: Facts


class Block(NamedTuple, Generic[State, Facts]):
    first: int  # the step at which it starts, counting the spin-up
    states: State
    facts: Facts

    def check_finite(self, values: Array, motion: Motion) -> None:
        """Refuse values that do not exist, and name their point in the user's own units."""
        motion.step.along(motion.in_users_units(self.states.x)).finite(values)

    def along(self, motion: Motion) -> Along:
        points = self.states.x
        return motion.along(points, self.first + np.arange(len(points)))


def _timed_step(
    given: tuple[Recursion, Model, Clock], counted: tuple[Array, State], _: None
) -> tuple[tuple[Array, State], Rows]:
    """A recursion in the form that `scan` takes. The steps are counted, to tell the time."""
    recursion, phi, clock = given
    n, now = counted
    after, facts = recursion(phi.at_time(clock.time(n)), now)
    return (n + 1, after), Rows(now, facts)


@dataclass
class Walker(Generic[State, Facts]):
    """Where a run has got to. The state is replaced as it moves, and never written to."""

    motion: Motion
    recursion: Recursion[State, Facts]
    state: State
    elapsed: int = 0  # steps

    @staticmethod
    def at(motion: Motion, x: Array, elapsed: int = 0) -> "Walker[Point, None]":
        return Walker(motion, next_point, Point(x), elapsed)

    def copy(self) -> Self:
        return replace(self)

    def following(
        self, recursion: Recursion[Other, OtherFacts], state: Other
    ) -> "Walker[Other, OtherFacts]":
        """A walker at the same moment, for another recursion."""
        return Walker(self.motion, recursion, state, self.elapsed)

    def bare(self) -> "Walker[Point, None]":
        """A walker at the same point, with no vectors."""
        return self.following(next_point, Point(self.state.x))

    def with_frame(self, Q: Array) -> "Walker[Frame, Array]":
        return self.following(next_frame, Frame(self.state.x, Q))

    def with_random_frame(self, count: int, rng: np.random.Generator) -> "Walker[Frame, Array]":
        Q, _ = np.linalg.qr(rng.standard_normal((self.motion.dim, count)))
        return self.with_frame(Q)

    @cached_property
    def vectors(self) -> int:
        """About how many vectors the state holds beside its point."""
        return trees.size(self.state) // self.motion.dim - 1

    @property
    def work(self) -> int:
        """Roughly how many operations one step takes, for the derivatives and for the QR."""
        k = self.vectors
        return self.motion.step.formula.work * (1 + 2 * k) + self.motion.dim * k**2

    @property
    def block_length(self) -> int:
        k = self.vectors
        numbers = self.motion.dim * (1 + k) + k**2
        return max(SHORTEST_BLOCK, min(BLOCK_NUMBERS // numbers, BLOCK_WORK // self.work))

    @property
    def stored_block_length(self) -> int:
        """For rows that go straight into a result, and so need not fit in the cache."""
        return max(self.block_length, min(STORED_BLOCK, BLOCK_WORK // self.work))

    def advance(self, steps: int, out: Rows[State, Facts] | None = None) -> Block[State, Facts]:
        """Move on by one block."""
        given = self.recursion, self.motion.step, self.motion.clock
        counted = float(self.elapsed), self.state
        (_, state), rows = scan(_timed_step, given, counted, steps, out=out)  # type: ignore[misc,arg-type]
        if not np.abs(state.x).max() < ESCAPED:
            raise self._escape(np.vstack([rows.states.x, state.x]))
        block = Block(self.elapsed, rows.states, rows.facts)
        self.state = state
        self.elapsed += steps
        return block

    def walk(
        self, steps: int, label: str | None = None, out: Rows[State, Facts] | None = None
    ) -> Iterator[Block[State, Facts]]:
        """Move on, and yield each block. Unless they go to `out`, the next block overwrites it."""
        scratch = None
        length = self.block_length if out is None else self.stored_block_length
        for start, stop in blocks(steps, length, label):
            if out is not None:
                yield self.advance(stop - start, trees.index(out, slice(start, stop)))
            else:
                block = self.advance(stop - start, trees.index(scratch, slice(stop - start)))
                scratch = Rows(block.states, block.facts)
                yield block

    def skip(self, steps: int, label: str | None = "spin-up") -> Self:
        for _ in self.walk(steps, label):
            pass
        return self

    def look_ahead(self, steps: int, count: int) -> Along:
        """At least `count` points, spread evenly over the steps ahead. The walker stays put."""
        stride = max(1, steps // count)
        pieces = []
        for block in self.bare().walk(max(steps, count)):
            offset = (self.elapsed - block.first) % stride
            pieces.append(block.states.x[offset::stride].copy())
        points = np.concatenate(pieces)
        return self.motion.along(points, self.elapsed + stride * np.arange(len(points)))

    def _escape(self, points: Array) -> DivergenceError:
        """The error for a block that ends out of bounds."""
        row = max(1, int(np.argmin((np.abs(points) < ESCAPED).all(axis=1))))
        step = self.elapsed + row
        fate = "left for infinity"
        if np.isnan(points[row]).any():
            fate += ", or reached a point where the function is undefined,"
        last = np.array2string(
            self.motion.in_users_units(points[row - 1]), precision=3, threshold=8
        )
        return DivergenceError(
            f"The orbit {fate} at step {step:,}, counting the spin-up; its last point was {last}. "
            f"{self.motion.remedy}",
            step,
        )


def check_bounded(x: Array, steps: int, motion: Motion) -> None:
    """For orbits that move side by side, and keep no record of where they escaped."""
    if not np.abs(x).max() < ESCAPED:
        raise DivergenceError(
            f"An orbit left for infinity, or the function's domain, by step {steps:,}. "
            f"{motion.remedy}",
            steps,
        )
