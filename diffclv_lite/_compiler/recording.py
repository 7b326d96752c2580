"""From a user's function to a record of it, and whether the two still agree."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from importlib import import_module
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .formula import AGREEMENT, Example, Formula, KeepsState
from .model import Along
from .program import TooLarge
from .signature import Call, Function, Params, Places, name_of, numbers_of, places_of, read
from .tape_formula import TapeFormula, flat

NEAR_ZERO = 1e-3  # of a result's usual size: where it crosses zero, it is judged as if this large
TINY_MOVE = 1e-9  # relative; rounding within the function is like a far smaller move of the point
SAFETY = 2  # times what such a move changes, since across a jump it changes just as much

NOISE_ADVICE = (
    "Noise is not supported: the function must depend on the state, the time and its parameters "
    "alone, with no random numbers or counters."
)


def formula_type(backend: str) -> type[Formula]:
    if backend == "numpy":
        return TapeFormula
    if backend == "jax":
        return import_module(".jax_formula", __package__).JaxFormula
    raise ValueError(f'backend must be "numpy" or "jax", not {backend!r}.')


class Mismatch(Enum):
    """Why a function no longer gives what its record gives."""

    NOISE = auto()  # it gives another value at every call
    CHANGED = auto()  # it reads a variable that has changed


class Source(NamedTuple):
    """A user's function, and what it gave when it was recorded."""

    backend: type[Formula]
    call: Call  # with every parameter as a plain value
    examples: list[Example]

    @property
    def name(self) -> str:
        return name_of(self.call.function)

    @property
    def example_points(self) -> tuple[Array, Array]:
        """And their times."""
        points, times, _ = zip(*self.examples)
        return np.array(points), np.array(times)

    def with_params(self, values: Params) -> "Source":
        call = self.call
        changed = Call(call.function, call.time_position, call.params | values, {})
        return Source(self.backend, changed, self.examples)

    def _values(self, record: Along) -> Array:
        """What the function gives now; NaN where it fails, which says nothing of its meaning."""
        values = np.full((len(record.points), len(self.examples[0].value)), np.nan)
        for row, (x, t) in enumerate(zip(record.points, record.times)):
            try:
                values[row] = flat(self.backend.try_out(self.call, x, t))
            except KeepsState:
                raise
            except Exception:
                continue
        return values

    @np.errstate(all="ignore")
    def mismatch(self, record: Along) -> Mismatch | None:
        """Compare the function with its record, at the record's points and times."""
        try:
            values = self._values(record)
        except KeepsState:
            return Mismatch.NOISE
        expected = record.value()
        usual_size = np.abs([example.value for example in self.examples]).max(axis=0)
        tolerance = AGREEMENT * (np.abs(expected) + NEAR_ZERO * usual_size)
        differs = np.abs(values - expected) > tolerance
        if not differs.any():
            return None

        # Beside a jump or where terms cancel, rounding alone can make a large difference.
        for factor in 1 - TINY_MOVE, 1 + TINY_MOVE:
            nearby = record._replace(points=factor * record.points, times=factor * record.times)
            differs &= np.abs(values - expected) > SAFETY * np.abs(nearby.value() - expected)
        if not differs.any():
            return None
        repeatable = np.array_equal(values, self._values(record), equal_nan=True)
        return Mismatch.CHANGED if repeatable else Mismatch.NOISE


class Recording(NamedTuple):
    formula: Formula
    places: Places  # of the parameters in p
    frozen: frozenset[str]  # parameters whose values are part of the record, which ignores p's
    source: Source | None  # None if the record came from a pickle


@np.errstate(all="ignore")
def _value(backend: type[Formula], call: Call, x: Array, t: float) -> Array:
    """The function's results as a flat array, or an error that says what is wrong with them."""
    name = name_of(call.function)
    try:
        results = flat(backend.try_out(call, x, t))
    except (ArithmeticError, IndexError, ValueError) as error:
        raise ValueError(
            f"{name} fails at x0, which has {len(x)} coordinates: {error}. Check the length of x0 "
            "and the values of the parameters."
        ) from error
    except TypeError as error:
        raise TypeError(f"{name} fails on the array x0: {backend.explain(error)}") from error
    if any(result is None for result in results):
        raise TypeError(f"{name} returned None in place of a number. Is a return missing?")
    if any(isinstance(result, (dict, set, str)) for result in results):
        raise TypeError(
            f"{name} must return numbers, alone or in a list or array, not {results[0]!r:.60}."
        )
    if any(isinstance(result, complex) for result in results):
        raise TypeError(f"{name} must return real numbers. Return z.real and z.imag, not z.")
    return _checks.array(f"{name}(x0)", [1.0 * result for result in results])  # type: ignore[operator]


def _examples(backend: type[Formula], call: Call, x0: Array, size: int | None) -> list[Example]:
    """Try the function at x0, where it must work, and at some points around, where it may not."""
    name = name_of(call.function)
    value = _value(backend, call, x0, 0.0)
    if len(value) == 0 or size not in (None, len(value)):
        wanted = "1 number" if size in (None, 1) else f"{size} numbers"
        raise ValueError(
            f"{name} must return {wanted}, but at x0 it returned {len(value)}. Check the "
            "function's result and the length of x0."
        )
    if not np.array_equal(value, _value(backend, call, x0, 0.0)):
        raise ValueError(f"{name} gives two different values at x0. {NOISE_ADVICE}")

    examples = [Example(x0, 0.0, value)]
    reach = np.where(x0 == 0, 1.0, x0)
    for shift in np.random.default_rng(0).standard_normal((backend.examples_wanted, len(x0))):
        x = x0 + shift * reach
        t = abs(shift[0])
        with suppress(Exception):
            examples.append(Example(x, t, _value(backend, call, x, t).reshape(value.shape)))
    return examples


def record(
    backend: type[Formula],
    function: Function,
    x0: Array,
    params: Params,
    size: int | None,
    however_large: Collection[str] = (),
) -> Recording:
    """Record a function that has `size` results, or any number if that is None.

    A parameter is frozen into the record if the function needs it as a plain number, as in
    `range(N)`, or if it is a large array that `however_large` does not name.
    """
    function = getattr(function, "py_func", function)  # a Numba function cannot take symbols
    call = Call(function, read(function).time_position, params, {})
    source = Source(backend, call, _examples(backend, call, x0, size))
    places = places_of(params, however_large)
    numbers = numbers_of(params, places)

    def attempt(free: set[str]) -> Recording:
        symbolic = replace(call, places={name: places[name] for name in free})
        formula = backend.of_call(symbolic, numbers, source.examples)
        return Recording(formula, places, frozenset(params.keys() - free), source)

    try:
        return attempt(set(places))
    except (TypeError, ValueError) as error:
        if not places or isinstance(error, TooLarge):
            raise

    # Some parameter is needed as a plain number. Freeze them all, and free those that can be.
    recording = attempt(set())
    for name in places:
        with suppress(TypeError, ValueError):
            free = params.keys() - recording.frozen
            recording = attempt(free | {name})
    return recording


def record_observable(backend: type[Formula], observable: Function, x: Array) -> Recording:
    """Record a function for use beside a system. One in plain NumPy suits either back end."""
    params = read(observable).params
    try:
        return record(TapeFormula, observable, x, params, size=None)
    except (TypeError, ValueError):
        if backend is TapeFormula:
            raise
    return record(backend, observable, x, params, size=None)
