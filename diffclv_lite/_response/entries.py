"""The entries of the response's matrix: which numbers are varied, and what to call them."""

from typing import NamedTuple

import numpy as np

from .. import _checks, _compiler
from .._checks import Array, ArrayLike
from .._compiler import Function, Model
from .._compiler.signature import Params, sequence_like
from .._systems import Definition

Shape = tuple[int, ...]


def observable_shape(observable: Model) -> Shape:
    count = observable.formula.outputs
    return () if count == 1 else (count,)


def as_given(values: Array, shape: Shape) -> Array | float:
    """In the shape that the user's arguments had, and as a float if they were single."""
    return np.reshape(values, shape) if shape else float(np.ravel(values)[0])


class Entry(NamedTuple):
    """One number among the parameters."""

    name: str
    position: Shape  # within that parameter; () if it is a single number
    value: float
    place: int | None  # in the array p; None if the function needs it as a plain number

    @property
    def label(self) -> str:
        return f"{self.name}{list(self.position)}" if self.position else self.name


class Entries(NamedTuple):
    definition: Definition  # in which all of them can be varied
    entries: list[Entry]
    shape: Shape

    @classmethod
    def of(cls, definition: Definition, observable: Function, parameter: object) -> "Entries":
        several = isinstance(parameter, (list, tuple))
        given = list(parameter) if isinstance(parameter, (list, tuple)) else [parameter]
        names = [_checks.parameter(name, definition.params) for name in given]
        if not names or len(set(names)) < len(names):
            raise ValueError(f"parameter must list one or more names, each once, not {names}.")
        for name in names:
            _check_can_vary(name, definition.params[name], observable)

        if large := tuple(name for name in names if name not in definition.recording.places):
            definition = definition.recorded_again(however_large=large)
        entries = [entry for name in names for entry in _entries_of(definition, name)]
        shape = (len(entries),) if several else np.shape(definition.params[names[0]])
        return cls(definition, entries, shape)

    def steps_from(self, delta: ArrayLike | None) -> Array | None:
        """The user's delta, as a step for each entry."""
        if delta is None:
            return None
        if np.isscalar(delta):
            return np.full(len(self.entries), _checks.positive("delta", delta))
        steps = _checks.array("delta", delta)
        if np.ndim(delta) == 0:
            steps = np.full(self.shape, steps[0])
        if steps.shape != self.shape or steps.min() <= 0:
            raise ValueError(
                f"delta must be positive: one number, or an array of the parameter's shape "
                f"{self.shape}, not {delta!r:.60}."
            )
        return steps.ravel()

    def shifted(self, shifts: Array) -> Params:
        """The values of the parameters concerned, with each entry moved by its shift."""
        values: Params = {}
        for entry, shift in zip(self.entries, shifts):
            if shift != 0:
                original = self.definition.params[entry.name]
                array = values.setdefault(entry.name, np.array(original, dtype=float))
                array[entry.position] += shift
        return {name: _like(self.definition.params[name], array) for name, array in values.items()}

    @staticmethod
    def of_observable(i: int, count: int) -> str:
        return f" of observable {i}" if count > 1 else ""

    def names(self, observables: int) -> np.ndarray:
        """For each entry of the matrix, words to follow "the value" in a message; none if alone."""
        of = [self.of_observable(i, observables) for i in range(observables)]
        in_ = [f" in {entry.label}" for entry in self.entries] if self.shape else [""]
        return np.array([[first + second for second in in_] for first in of])


def _check_can_vary(name: str, value: ArrayLike, observable: Function) -> None:
    if not np.isfinite(value).all():
        raise ValueError(f"{name} is infinite, so it has no response. Vary its reciprocal instead.")
    if name in _compiler.read(observable).params:
        raise ValueError(
            f"The observable has its own parameter {name}, which would be held fixed. Rename "
            "it. If it is the system's, add the average of the observable's derivative with "
            "respect to it to the result."
        )


def _entries_of(definition: Definition, name: str) -> list[Entry]:
    values = np.asarray(definition.params[name], dtype=float)
    first = definition.recording.places[name].start
    frozen = name in definition.recording.frozen
    return [
        Entry(name, index, float(values[index]), None if frozen else first + k)
        for k, index in enumerate(np.ndindex(values.shape))
    ]


def _like(original: object, array: Array) -> object:
    if isinstance(original, (tuple, list)):
        return sequence_like(original, array.tolist())
    return array if array.ndim else float(array)
