"""One step of a system: all that the analyses know of it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .. import _compiler
from .._checks import Array
from .._compiler import Along, Formula, Function, Model
from .definition import Definition, Periods

TRANSIENT_TIME = 100  # allowed for reaching the attractor
FEWEST_TRANSIENT_STEPS = 2**10
MOST_TRANSIENT_STEPS = 2**20


class Budget(IntEnum):
    """Operations that a side task may take, named for the time that they need on one core."""

    MICROSECONDS = 2**17
    A_MILLISECOND = 2**22
    MILLISECONDS = 2**24
    A_BLINK = 2**27
    HALF_A_SECOND = 2**31
    A_SECOND = 2**32
    SECONDS = 2**34


# The ways of making a step from the user's function f. The last entry of p is the time step.


def _map_step(f: Formula, x: Array, p: Array, t: float, periods: Periods) -> list[float]:
    image = f(x, p, t)
    return [f.wrap(value, period) if period else value for value, period in zip(image, periods)]


def _midpoint_step(f: Formula, x: Array, p: Array, t: float) -> Array:
    dt = p[-1]
    k1 = f(x, p, t)
    k2 = f(x + dt / 2 * k1, p, t + dt / 2)
    return x + dt * k2


def _rk4_step(f: Formula, x: Array, p: Array, t: float) -> Array:
    dt = p[-1]
    k1 = f(x, p, t)
    k2 = f(x + dt / 2 * k1, p, t + dt / 2)
    k3 = f(x + dt / 2 * k2, p, t + dt / 2)
    k4 = f(x + dt * k3, p, t + dt)
    return x + dt / 6 * (k1 + 2 * (k2 + k3) + k4)


SCHEMES = {"rk2": _midpoint_step, "rk4": _rk4_step}


def _of_scaled(f: Formula, y: Array, p: Array, t: float, units: tuple[float, ...]) -> Array:
    return f(y * np.array(units), p, t)


def _in_units(f: Formula, y: Array, p: Array, t: float, units: tuple[float, ...]) -> Array:
    return _of_scaled(f, y, p, t, units) * (1 / np.array(units))


class Clock(NamedTuple):
    start: float
    dt: float

    def time(self, step: Array) -> Array:
        return self.start + step * self.dt


class Motion(NamedTuple):
    """A system's step, ready to be iterated."""

    step: Model
    field: Model | None  # a flow's right-hand side
    clock: Clock
    x0: Array
    periods: Periods
    takes_time: bool
    integrator: bool  # whether this is a map that stands for a flow
    units: tuple[float, ...] = ()  # in which the coordinates are measured, if not the user's own

    @property
    def dim(self) -> int:
        return len(self.x0)

    @property
    def dt(self) -> float:
        return self.clock.dt

    @property
    def forced(self) -> bool:
        return self.step.formula.reads_time

    @property
    def transient(self) -> int:
        """Steps allowed for reaching the attractor."""
        steps = TRANSIENT_TIME / abs(self.dt)
        return int(min(max(steps, FEWEST_TRANSIENT_STEPS), MOST_TRANSIENT_STEPS))

    @property
    def neutral(self) -> int:
        """How many exponents are sure to be zero: one, for a flow that is not forced."""
        return 1 if self.field and not self.forced else 0

    @property
    def remedy(self) -> str:
        """What to try if the orbit escapes."""
        shorter = f"a dt smaller than {abs(self.dt):g}, " if self.field else ""
        return f"Try {shorter}an x0 nearer the attractor, or other parameters."

    def affordable(self, budget: Budget, *, fewest: int, most: int) -> int:
        """How many steps a side task may take: `most`, unless the system is large."""
        return int(min(max(budget // self.step.formula.work, fewest), most))

    def along(self, points: Array, steps: Array) -> Along:
        """The step at points that an orbit has reached after so many steps."""
        return Along(self.step, points, self.clock.time(steps))

    def with_numbers(self, p: Array) -> "Motion":
        field = self.field.with_params(p) if self.field else None
        return self._replace(step=self.step.with_params(p), field=field)

    def with_clock(self, clock: Clock) -> "Motion":
        """The same system from another time, and if it is a flow, with another time step."""
        return self.with_numbers(np.append(self.step.params[:-1], clock.dt))._replace(clock=clock)

    def in_units(self, units: Array) -> "Motion":
        """The motion of x / units. If they are powers of two, no bit of an orbit changes."""
        scales = tuple(units.tolist())

        def scaled(model: Model) -> Model:
            formula = model.formula.composed(_in_units, len(model.params), scales)
            return Model.of(formula, model.params)

        return self._replace(
            step=scaled(self.step),
            field=scaled(self.field) if self.field else None,
            x0=self.x0 / units,
            periods=tuple(period and period / unit for period, unit in zip(self.periods, scales)),
            units=scales,
        )

    def in_users_units(self, x: Array) -> Array:
        return x * self.units if self.units else x

    def observe(self, observable: Function, x: Array) -> Model:
        """The model of an observable, which must exist at x."""
        time_position, params = _compiler.read(observable)
        if time_position is not None and not self.takes_time:
            raise TypeError("The observable may take the time only if the system does.")
        backend = type(self.step.formula)
        recording = _compiler.record_observable(backend, observable, self.in_users_units(x))
        numbers = _compiler.numbers_of(params, recording.places)
        formula = recording.formula
        if self.units:
            formula = formula.composed(_of_scaled, len(numbers), self.units)
        return Model.of(formula, numbers)


def motion_from(definition: Definition) -> Motion:
    """Make the step. A formula keeps what is composed from it, so this is quick the second time."""
    function = definition.recording.formula
    p = np.array(definition.numbers, dtype=float)
    field = None
    if definition.method != "map":
        step = function.composed(SCHEMES[definition.method], len(p))
        field = Model.of(function, p)
    elif any(definition.periods):
        step = function.composed(_map_step, len(p), definition.periods)
    else:
        step = function
    return Motion(
        step=Model.of(step, p),
        field=field,
        clock=Clock(0.0, definition.dt),
        x0=definition.x0,
        periods=definition.periods,
        takes_time=definition.takes_time,
        integrator=definition.integrator,
    )
