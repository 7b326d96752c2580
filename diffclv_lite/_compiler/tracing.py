"""From a user's function to a record of it, checked against the function itself."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .advice import explain
from .model import Formula, Model
from .program import TooLarge
from .signature import Call, Function, entries, name_of, read

Example = tuple[Array, float, Array]  # a state, a time and the function's value there


@np.errstate(all="ignore")
def _value(backend: type[Model], call: Call, x: Array, t: float, size: int) -> Array:
    """The function's `size` results, however it packs them."""
    name = name_of(call.function)
    try:
        results = backend.sample(call, x, t)
    except (ArithmeticError, IndexError, ValueError) as error:
        raise ValueError(
            f"{name} fails at x0, which has {len(x)} coordinates: {error}. Check the length of x0 "
            "and the values of the parameters."
        ) from error
    except TypeError as error:
        raise TypeError(f"{name} fails on the array x0: {explain(error)}") from error
    if any(result is None for result in results):
        raise TypeError(f"{name} returned None in place of a number. Is a return missing?")
    if len(results) != size:
        raise ValueError(
            f"{name} must return {size} number{'s' * (size > 1)}, but at x0 it returned "
            f"{len(results)}. Check the function's result and the length of x0."
        )
    if any(isinstance(result, complex) for result in results):
        raise TypeError(f"{name} must return real numbers. Return z.real and z.imag, not z.")
    return _checks.array(f"{name}(x0)", [1.0 * result for result in results])


class Witness(NamedTuple):
    """A function, and what it gave when it was recorded."""

    backend: type[Model]
    call: Call
    examples: list[Example]

    @np.errstate(all="ignore")
    def changed(self, **params: Any) -> bool:
        """Whether it now gives something else. One that can no longer run has no new meaning."""
        call = replace(self.call, params=self.call.params | params)
        for x, t, value in self.examples:
            with suppress(Exception):
                now = self.backend.sample(call, x, t)
                if now != value.tolist() and abs(now - value).max() > 1e-12 * abs(value).max():
                    return True
        return False


def record(
    backend: type[Model], function: Function, x0: Array, params: dict[str, Any], size: int
) -> tuple[Formula, set[str], Witness]:
    """Record a function with `size` results; also name the parameters frozen into the record.

    A parameter is frozen if it is a large array, or needed as a plain number, as in `range(N)`.
    """
    function = getattr(function, "py_func", function)  # a Numba function cannot take symbols
    call = Call(function, read(function)[0], params, set(params))
    examples = [(x0, 0.0, _value(backend, call, x0, 0.0, size))]
    for shift in np.random.default_rng(0).standard_normal((max(1, 8 // backend.haste), len(x0))):
        with suppress(Exception):
            x, t = x0 + shift * np.where(x0 == 0, 1.0, x0), abs(shift[0])
            examples.append((x, t, _value(backend, call, x, t, size)))

    def attempt(frozen: set[str]) -> tuple[Formula, set[str], Witness]:
        formula = backend.write_down(replace(call, frozen=frozen), examples)
        return formula, frozen, Witness(backend, call, examples)

    free = dict.fromkeys(name for name, _ in entries(params))
    try:
        return attempt(params.keys() - free)
    except (TypeError, ValueError) as error:
        if not free or isinstance(error, TooLarge):
            raise
    found = attempt(set(params))
    for name in free:
        with suppress(TypeError, ValueError):
            found = attempt(found[1] - {name})
    return found
