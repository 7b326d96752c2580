"""What a user's function takes: the state, perhaps the time, and parameters."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import is_number

Function = Callable[..., Any]
TIME = ("t", "time")
MOST_ENTRIES = 64  # a larger array is recorded as constants, so that its zeros cost nothing


def name_of(function: Function) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def is_parameter(value: Any) -> bool:
    """Whether `value` is a real number, or a tuple, list or array of them."""
    if isinstance(value, tuple | list) or getattr(value, "ndim", 0) > 0:
        with suppress(ValueError):  # a ragged list
            return np.size(value) > 0 and np.asarray(value).dtype.kind in "biuf"
    return is_number(value)


def read(function: Function) -> tuple[int | None, dict[str, Any]]:
    """The position of the time among the arguments, if it is one, and the parameters' defaults."""
    if not callable(function):
        raise TypeError(f"Expected a function of the state, such as f(x), but got {function!r}.")
    if isinstance(function, np.ufunc):
        return None, {}
    signature = inspect.signature(function)
    arguments = list(signature.parameters.values())
    required = [a.name in TIME for a in arguments[:2] if a.default is a.empty]
    clock = required.index(True) if sorted(required) == [False, True] else None
    try:
        signature.bind(*range(1 + (clock is not None)))
    except TypeError:
        raise TypeError(
            f"{name_of(function)}{signature} must take the whole state as its only required "
            "argument, with a default for each parameter: def f(x, a=1.4). If it depends on the "
            "time, call that t or time: def f(t, x, a=1.4)."
        ) from None
    named = [a for a in arguments[1:] if a.kind != a.POSITIONAL_ONLY]
    return clock, {a.name: a.default for a in named if is_parameter(a.default)}


def entries(params: dict[str, Any]) -> dict[tuple[str, int], float]:
    """The numbers that compiled code reads as it runs, in order, by name and place."""
    found: dict[tuple[str, int], float] = {}
    for name, value in params.items():
        if is_number(value):  # the usual case, spared NumPy's overhead
            found[name, 0] = float(value)
        elif np.size(value) <= MOST_ENTRIES:
            found |= {(name, i): float(a) for i, a in enumerate(np.ravel(value))}
    return found


@dataclass(frozen=True)
class Call:
    """A function as a formula of (x, p, t). The `frozen` parameters are not taken from p."""

    function: Function
    clock: int | None
    params: dict[str, Any]
    frozen: set[str]

    def __call__(self, x: Any, p: Any, t: Any) -> Any:
        given = dict(self.params)
        for name in given.keys() - self.frozen:
            value, start = given[name], list(entries(self.params)).index((name, 0))
            part = p[start : start + np.size(value)].reshape(np.shape(value)).copy()[()]
            given[name] = type(value)(part) if isinstance(value, tuple | list) else part
        first = (x,) if self.clock is None else (x, t) if self.clock else (t, x)
        return self.function(*first, **given)
