"""What the user said about a system, and how that changes with the parameters."""

import copy
import math
from typing import NamedTuple

import numpy as np

from .. import _checks, _compiler
from .._checks import Array, ArrayLike
from .._compiler import TIME, Function, Model, Recording
from .._compiler.signature import Params
from .._errors import warn

Periods = tuple[float | None, ...]

TRIAL_TIMES = 0.7 * 3.0 ** np.arange(12)  # over many scales, and none a whole number of periods


class Definition(NamedTuple):
    name: str
    function: Function | None  # None if it was left out of a pickle
    recording: Recording
    params: Params
    x0: Array
    dt: float
    method: str  # "map", "rk2" or "rk4"
    periods: Periods
    takes_time: bool
    integrator: bool  # whether this is a map that was given a dt, and so stands for a flow
    dt_is_parameter: bool  # whether the parameter named dt is that time step

    @classmethod
    def of(
        cls,
        function: Function,
        x0: Array,
        dt: float,
        method: str,
        backend: str,
        periods: Periods = (),
        integrator: bool = False,
    ) -> "Definition":
        time_position, params = _compiler.read(function)
        recording = _compiler.record(_compiler.formula_type(backend), function, x0, params, len(x0))
        definition = cls(
            name=_compiler.name_of(function),
            function=function,
            recording=recording,
            params=copy.deepcopy(params),
            x0=x0,
            dt=dt,
            method=method,
            periods=periods,
            takes_time=time_position is not None,
            integrator=integrator,
            dt_is_parameter=integrator and np.array_equal(params.get("dt", 0.0), dt),
        )
        if not definition.takes_time:
            definition._warn_of_time_with_a_default()
        return definition

    @property
    def numbers(self) -> list[float]:
        """The array p of the system's formulas: the parameters' entries, and then dt."""
        return [*_compiler.numbers_of(self.params, self.recording.places), self.dt]

    def with_params(self, values: Params) -> "Definition":
        outdated = [name for name, value in values.items() if self._outdated_by(name, value)]
        values = {name: _own_copy(value) for name, value in values.items()}
        params = self.params | values
        dt = _checks.positive("dt", params["dt"]) if self.dt_is_parameter else self.dt
        changed = self._replace(params=params, dt=dt)

        if outdated:
            if self.function is None:
                raise ValueError(
                    f"Changing {min(outdated)} needs the function, which is not pickled."
                )
            if self._differs_from_record({}):
                warn(f"{self.name} has changed since it was recorded, and is recorded anew.")
            return changed.recorded_again()
        if source := self.recording.source:
            recording = self.recording._replace(source=source.with_params(values))
            return changed._replace(recording=recording)
        return changed

    def recorded_again(self, however_large: tuple[str, ...] = ()) -> "Definition":
        """With a new record of the function, in which those arrays are not frozen."""
        if self.function is None:
            raise ValueError(
                f"Changing {however_large[0]} needs the function, which is not pickled."
            )
        backend = type(self.recording.formula)
        size = len(self.x0)
        recording = _compiler.record(
            backend, self.function, self.x0, self.params, size, however_large
        )
        return self._replace(recording=recording)

    def _outdated_by(self, name: str, value: ArrayLike) -> bool:
        """Check a parameter's new value, and say whether the function must be recorded again."""
        old = self.params[_checks.parameter(name, self.params)]
        shape = _shape(old)
        if not _compiler.is_parameter(value) or len(_shape(value)) != len(shape):
            wanted = f"an array with {len(shape)} axes" if shape else "a real number"
            raise TypeError(f"The parameter {name} must be {wanted}, not {value!r:.60}.")
        if _has_nan(value):
            raise ValueError(f"The parameter {name} must be a number, not NaN.")
        if _shape(value) != shape:
            return True
        return name in self.recording.frozen and not np.array_equal(value, old)

    def _differs_from_record(self, values: Params) -> bool:
        """Whether the function, given these values, disagrees with its record around x0."""
        source = self.recording.source
        if source is None:
            return False
        record = Model.of(self.recording.formula, self.numbers).along(*source.example_points)
        return source.with_params(values).mismatch(record) is not None

    def _warn_of_time_with_a_default(self) -> None:
        for name in self.params.keys() & TIME:
            later = (np.add(self.params[name], shift) for shift in TRIAL_TIMES)
            if any(self._differs_from_record({name: time}) for time in later):
                warn(
                    f"{name} has a default, so it is a parameter and never changes. If it is the "
                    f"time, drop the default: def f(x, {name}). If it is not, rename it."
                )


def _shape(value: ArrayLike) -> tuple[int, ...]:
    return () if isinstance(value, float) else np.shape(value)  # a sweep sets floats, and often


def _has_nan(value: ArrayLike) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return bool(np.isnan(np.asarray(value, dtype=float)).any())


def _own_copy(value: object) -> object:
    return value if _checks.is_number(value) else copy.deepcopy(value)
