"""What a user's function takes: the state, perhaps the time, and parameters."""

import inspect
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import is_number

Function = Callable[..., Any]
Params = dict[str, Any]  # by name: numbers, and tuples, lists or arrays of them
Places = dict[str, slice]  # where each parameter stands in the flat array p

TIME = ("t", "time")
MOST_ENTRIES = 64  # a larger array is recorded as constants, so that its zeros cost nothing


class Signature(NamedTuple):
    time_position: int | None  # among the arguments: 0 in f(t, x), 1 in f(x, t), None in f(x)
    params: Params  # with their defaults


def name_of(function: Function) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def is_parameter(value: object) -> bool:
    """Whether `value` is a real number, or a tuple, list or array of them."""
    if isinstance(value, (tuple, list)) or getattr(value, "ndim", 0) > 0:
        with suppress(ValueError):  # a ragged list
            array = np.asarray(value)
            return array.size > 0 and array.dtype.kind in "biuf"
    return is_number(value)


def read(function: Function) -> Signature:
    """Find the time and the parameters among a function's arguments."""
    if not callable(function):
        raise TypeError(f"Expected a function of the state, such as f(x), but got {function!r}.")
    if isinstance(function, np.ufunc):
        return Signature(None, {})
    signature = inspect.signature(function)
    arguments = list(signature.parameters.values())

    is_time = [argument.name in TIME for argument in arguments[:2] if _is_required(argument)]
    takes_time = len(is_time) == 2 and is_time.count(True) == 1
    try:
        signature.bind(*(["state", "time"] if takes_time else ["state"]))
    except TypeError:
        raise TypeError(_too_many_arguments(function, signature, takes_time)) from None

    named = [argument for argument in arguments[1:] if argument.kind != argument.POSITIONAL_ONLY]
    params = {argument.name: argument.default for argument in named}
    params = {name: default for name, default in params.items() if is_parameter(default)}
    return Signature(is_time.index(True) if takes_time else None, params)


def _is_required(argument: inspect.Parameter) -> bool:
    return argument.default is argument.empty


def _too_many_arguments(function: Function, signature: inspect.Signature, takes_time: bool) -> str:
    name = name_of(function)
    message = (
        f"{name}{signature} must take the whole state as its only required argument, with a "
        "default for each parameter: def f(x, a=1.4). If it depends on the time, call that t or "
        "time: def f(t, x, a=1.4)."
    )
    others = list(signature.parameters.values())[2 if takes_time else 1 :]
    if values := ", ".join(f"{argument.name}=..." for argument in filter(_is_required, others)):
        message += (
            " To pass what SciPy would take as args=, leave the function as it is and give "
            f"functools.partial({name}, {values})."
        )
    return message


def places_of(params: Params, however_large: Collection[str] = ()) -> Places:
    """Lay out the parameters that compiled code reads as it runs, one after another."""
    places = {}
    start = 0
    for name, value in params.items():
        size = np.size(value)
        if size <= MOST_ENTRIES or name in however_large:
            places[name] = slice(start, start + size)
            start += size
    return places


def numbers_of(params: Params, places: Places) -> list[float]:
    """The parameters' entries, in that layout."""
    numbers: list[float] = []
    for name in places:
        value = params[name]
        numbers += [value] if is_number(value) else np.ravel(value).tolist()
    return numbers


def sequence_like(original: tuple | list, values: Iterable[object]) -> tuple | list:
    """The values as a list, a tuple or a named tuple, whichever the original is."""
    make = getattr(original, "_make", type(original))
    return make(values)


@dataclass(frozen=True)
class Call:
    """A user's function in the form f(x, p, t). Parameters with no place in p keep their values."""

    function: Function
    time_position: int | None
    params: Params
    places: Places

    def __call__(self, x: Any, p: Any, t: Any) -> Any:
        given = dict(self.params)
        for name, place in self.places.items():
            default = self.params[name]
            value = p[place].reshape(np.shape(default)).copy()[()]  # [()] unwraps a lone number
            given[name] = (
                sequence_like(default, value) if isinstance(default, (tuple, list)) else value
            )
        leading = [x]
        if self.time_position is not None:
            leading.insert(self.time_position, t)
        return self.function(*leading, **given)
