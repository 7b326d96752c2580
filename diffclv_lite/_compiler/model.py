"""What the compiler offers to the library above it, whichever back end does the work."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from .._checks import Array, all_finite
from .machine import Operator, loop, multiply

# "step", "first" (dφ u) or "second" (d²φ(u, v)); or ("step" or "first", i) for the
# derivative of that one with respect to parameter i.
Kind = str | tuple[str, int]

# A function of the state, the parameters and the time, on a back end's own kind of arrays.
Formula = Callable[..., Any]


class Model:
    """A formula with numbers for its parameters. Each derivative is compiled when first needed.

    A back end is a subclass that gives the attributes below.
    """

    outputs: int  # the number of results
    work: int  # roughly how many operations they take
    smooth: bool  # whether none of those operations can make a jump
    haste = 1  # where every step is slow, side tasks take so many times fewer
    sample: Callable[..., Any]  # (call, x, t): the results of a user's function, in a flat list
    write_down: Callable[..., Formula]  # (call, examples): its record, which it no longer affects
    wrap: Callable[..., Any]  # (value, period): the remainder in [0, period), with derivative 1
    compile: Callable[..., tuple[Any, Any]]  # (kind): an Operator's code, and what keeps it alive
    repeat: Callable[..., None]  # (states, steps): iterate the formula on each of LANES columns

    def __init__(self, formula: Formula, dim: int, params: Any) -> None:
        self.formula, self.dim, self.params = formula, dim, np.array(params, dtype=float)
        self.compiled: dict[Kind, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.formula, self.dim, self.params)

    def with_params(self, params: Any) -> Self:
        """A model with other numbers, which shares this one's code."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), params=np.array(params, dtype=float))
        return other

    def code(self, kind: Kind) -> Any:
        if kind not in self.compiled:
            self.compiled.setdefault(kind, self.compile(kind))  # another thread may be first
        return self.compiled[kind][0]

    def run(self, loop: Callable[..., Any], *args: Any) -> Any:
        """Run a loop that calls this model's operators."""
        return loop(*args)

    def at(self, points: Array, times: Any = None) -> "Along":
        """The model at each point. `times` is a column, and needed only if the formula reads it."""
        return Along(self, points, points if times is None else times)


@loop
def _evaluate(operator: Operator, u: Array, out: Array, count: int) -> None:
    for n in range(len(out)):
        multiply(operator, n, u[n], out[n], count)


class Along(NamedTuple):
    """A model at each of some points."""

    model: Model
    points: Array
    times: Array

    def operator(self, kind: Kind, v: Array | None = None) -> Operator:
        """The step or one of its derivatives, in the form that the loops take."""
        model, points, times = self
        return Operator(model.code(kind), model.params, points, times, points if v is None else v)

    def __call__(self, kind: Kind, u: Array | None = None, v: Array | None = None) -> Array:
        """The step or one of its derivatives, as an array. `u` is (n, m), or (n, k, m)."""
        u = self.points if u is None else u
        out = np.empty((*u.shape[:-1], self.model.outputs))
        self.model.run(_evaluate, self.operator(kind, v), u, out, u.shape[1] if u.ndim == 3 else 1)
        return out

    def finite(self, values: Array, owner: str = "A derivative of the system") -> Array:
        """Return values computed at these points, after checking that they exist."""
        if not all_finite(values):
            x = self.points[np.argwhere(~np.isfinite(values))[0, 0]]
            raise ValueError(
                f"{owner} is infinite or undefined at x = {x}, as the slope of sqrt(x) is at 0. "
                "Start elsewhere, or smooth the function there."
            )
        return values
