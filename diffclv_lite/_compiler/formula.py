"""What the rest of the compiler asks of a recorded function, whichever back end recorded it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

import numpy as np

from .._checks import Array
from .signature import Call

if TYPE_CHECKING:
    from .model import Model

AGREEMENT = 1e-9  # relative; a function and its record round differently, but by far less

Result = TypeVar("Result")
Rule = Callable[..., object]  # (formula, x, p, t, *settings): a new function made of a formula


class KeepsState(ValueError):
    """The user's function carries something from call to call, such as a random key."""


class Example(NamedTuple):
    """A point and a time, and what the user's function gave there."""

    x: Array
    t: float
    value: Array


class Formula(ABC):
    """A function f(x, p, t) of the state, the parameters and the time, which can no longer change.

    A back end is a subclass.
    """

    dim: int  # the length of x
    count: int  # the entries of p that it may read; any further ones are ignored
    outputs: int  # the number of results
    work: int  # roughly how many multiplications would take as long as they do
    smooth: bool  # whether none of its operations can make a jump
    reads_time: bool
    constants: tuple[Array, ...]  # large arrays that it reads, kept out of the compiled code
    backend: str
    examples_wanted: int  # beside x0, at which to try the user's function

    _composed: dict[Hashable, Self]

    # Recording

    @staticmethod
    @abstractmethod
    def try_out(call: Call, x: Array, t: float) -> object:
        """Call the user's function on plain numbers."""

    @staticmethod
    @abstractmethod
    def explain(error: BaseException) -> str:
        """What went wrong in the user's function, and what to write instead."""

    @classmethod
    @abstractmethod
    def of_call(cls, call: Call, numbers: Sequence[float], examples: list[Example]) -> "Formula":
        """Record the user's function."""

    @classmethod
    @abstractmethod
    def of_function(cls, function: Callable[..., object], dim: int, count: int) -> Self:
        """Record a function of (x, p, t) that the library has made."""

    @staticmethod
    @abstractmethod
    def wrap(value: float, period: float) -> float:
        """The remainder in [0, period), with derivative 1."""

    def composed(self, rule: Rule, count: int, *settings: Hashable) -> Self:
        """The record of `rule(self, x, p, t, *settings)`, where p has `count` entries."""
        key = rule, count, settings
        if key not in self._composed:
            function = _Composition(rule, self, settings)
            self._composed[key] = self.of_function(function, self.dim, count)
        return self._composed[key]

    # Evaluating. `directions` holds none, one or two vectors, for the value or a derivative.

    @staticmethod
    def with_callers_settings(job: Callable[[], Result]) -> Callable[[], Result]:
        """A job that evaluates formulas, made ready for another thread."""
        return job

    @abstractmethod
    def __call__(self, x: Array, p: Array, t: float) -> Array:
        """The value, while another formula of the same back end is being recorded."""

    @abstractmethod
    def traced(self, model: "Model", x: Array, directions: list[Array]) -> Array:
        """The model's derivative within a scan that is being recorded. Directions are (m, k)."""

    @abstractmethod
    def at_points(self, model: "Model", x: Array, t: Array, directions: list[Array]) -> Array:
        """The same for n points and times, as (n, k, outputs). The first direction is (n, k, m),
        and the second (n, m).
        """

    def looked_up(self, p: Array, x: Array, times: Array) -> Array:
        """What the formula reads from tables at one point: a row for each time."""
        return np.empty((len(times), 0))


@dataclass(frozen=True)
class _Composition:
    """A rule applied to a formula, in a form that can be pickled."""

    rule: Rule
    formula: Formula
    settings: tuple[Hashable, ...]

    def __call__(self, x: Array, p: Array, t: float) -> object:
        return self.rule(self.formula, x, p, t, *self.settings)
